import { describe, expect, test } from 'vitest'
import {
  BinaryFuseFilter,
  BlockedBloomFilter,
  BloomFilter,
  CountingBloomFilter,
  ScalableBloomFilter,
} from '../../src/filters/index.ts'
import { filled, keyFamilies, observedRate, take } from './measure.js'

const { counters } = keyFamilies
const keys = take(counters, 0, 100_000)

describe('a blocked filter', () => {
  test.each([0.3, 0.01, 0.0001])('sized for %f has that rate', (rate) => {
    const filter = filled(new BlockedBloomFilter({ capacity: keys.length, falsePositiveRate: rate }), keys)
    expect(Math.abs(filter.expectedFalsePositiveRate / rate - 1)).toBeLessThan(0.08)
  })

  test('keeps the bits of a key in one block, and has whole blocks', () => {
    const filter = new BlockedBloomFilter({ bits: 5000, hashes: 8 })
    expect(filter.bits).toBe(5120)
    for (const key of keys.slice(0, 100)) expect(new Set(filter.positions(key).map((bit) => bit >> 9)).size).toBe(1)
  })
})

describe.each([4, 8])('a filter of %i-bit counters', (counterBits) => {
  const sized = { capacity: 2000, falsePositiveRate: 0.01 }
  const create = () => new CountingBloomFilter({ ...sized, counterBits })

  test('answers as a classic filter does', () => {
    const [counting, classic] = [create(), new BloomFilter(sized)].map((filter) => filled(filter, keys.slice(0, 2000)))
    expect(keys.filter((key) => counting.has(key))).toEqual(keys.filter((key) => classic.has(key)))
    expect(counting.expectedFalsePositiveRate).toBe(classic.expectedFalsePositiveRate)
    expect(counting.bits).toBe(counterBits * classic.bits)
  })

  test('after deletions is as if those keys had never been added', () => {
    const filter = filled(create(), keys.slice(0, 2000))
    expect(keys.slice(1000, 2000).every((key) => filter.delete(key))).toBe(true)
    const rest = filled(create(), keys.slice(0, 1000))
    expect(filter.toBytes()).toEqual(rest.toBytes())
    expect(filter.fillRatio).toBe(rest.fillRatio)
  })

  test('is not changed by deleting a key that it rejects', () => {
    const filter = filled(create(), keys.slice(0, 2000))
    const before = filter.toBytes()
    const rejected = keys.slice(0, 4000).filter((key) => !filter.has(key))
    expect(rejected.some((key) => filter.delete(key))).toBe(false)
    expect(filter.toBytes()).toEqual(before)
  })

  test('leaves a full counter at its maximum, and its neighbours alone', () => {
    const filter = new CountingBloomFilter({ counters: 4, counterBits, hashFunctions: [(x) => x] })
    for (let i = 0; i < 300; i++) filter.add(2)
    for (let i = 0; i < 300; i++) filter.delete(2)
    expect([0, 1, 2, 3].map((i) => filter.counter(i))).toEqual([0, 0, 2 ** counterBits - 1, 0])
  })

  test('does not count below zero when a false positive is deleted', () => {
    const filter = new CountingBloomFilter({ counters: 2, counterBits, hashFunctions: [() => 0, (x) => x] })
    filter.add(1)
    expect(filter.delete(0)).toBe(true)
    expect([filter.counter(0), filter.counter(1), filter.fillRatio]).toEqual([0, 1, 0.5])
  })
})

describe('a scalable filter', () => {
  test.each([
    [100, 0.1],
    [1, 0.01],
  ])('that starts with room for %i stays under %f after growing 1,000-fold', (capacity, rate) => {
    const added = keys.slice(0, 1000 * capacity)
    const filter = filled(new ScalableBloomFilter({ capacity, falsePositiveRate: rate }), added)
    const observed = observedRate(filter, counters, keys.length, 500 / rate)
    expect(filter.stages).toBe(10)
    expect(observed).toBeLessThan(rate)
    expect(Math.abs(observed - filter.expectedFalsePositiveRate)).toBeLessThan(0.12 * rate)
  })

  test('does not grow when the same keys are added again', () => {
    const filter = new ScalableBloomFilter({ capacity: 10, falsePositiveRate: 0.01 })
    for (let round = 0; round < 5; round++) filled(filter, keys.slice(0, 10))
    expect(filter).toMatchObject({ stages: 1, count: 10, capacity: 10 })
  })

  test('goes on growing in the same way after a trip through bytes', () => {
    const filter = filled(new ScalableBloomFilter({ capacity: 10, falsePositiveRate: 0.01 }), keys.slice(0, 100))
    const copy = ScalableBloomFilter.fromBytes(filter.toBytes())
    expect(filled(copy, keys.slice(100, 1000)).toBytes()).toEqual(filled(filter, keys.slice(100, 1000)).toBytes())
  })
})

describe('a binary fuse filter', () => {
  test('holds its keys at every width, and each bit halves its rate', () => {
    const some = keys.slice(0, 2000)
    for (let fingerprintBits = 1; fingerprintBits <= 32; fingerprintBits++) {
      const filter = BinaryFuseFilter.from(some, { fingerprintBits })
      expect(some.every((key) => filter.has(key))).toBe(true)
      const expected = 40_000 * filter.expectedFalsePositiveRate
      const positives = 40_000 * observedRate(filter, counters, some.length, 40_000)
      expect(Math.abs(positives - expected)).toBeLessThan(4 * Math.sqrt(expected) + 1)
    }
  })

  test('can be built of any small number of keys', () => {
    for (let count = 1; count <= 200; count++) {
      const some = keys.slice(count, 2 * count)
      const filter = BinaryFuseFilter.from(some)
      expect(some.every((key) => filter.has(key))).toBe(true)
    }
  })

  test('takes any iterable, and ignores repeats', () => {
    expect(BinaryFuseFilter.from(new Set([1, '1', Uint8Array.of(0x31), 2]).values()).count).toBe(2)
  })

  test('of no keys rejects everything', () => {
    const filter = BinaryFuseFilter.from([], { fingerprintBits: 1 })
    expect([observedRate(filter, counters, 0, 100), filter.expectedFalsePositiveRate]).toEqual([0, 0])
  })
})
