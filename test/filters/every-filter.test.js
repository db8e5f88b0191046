import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import * as library from '../../src/filters/index.ts'
import { filled, keyFamilies, take } from './measure.js'

const { BinaryFuseFilter, BlockedBloomFilter, BloomFilter, CountingBloomFilter, ScalableBloomFilter } = library
const growing = [BloomFilter, BlockedBloomFilter, CountingBloomFilter, ScalableBloomFilter]

const anyKey = fc.oneof(fc.string({ unit: 'binary' }), fc.string(), fc.uint8Array(), fc.double(), fc.nat(20))
const anyKeys = fc.array(anyKey, { maxLength: 200, size: 'max' })
const anySize = fc.record({
  capacity: fc.integer({ min: 1, max: 300 }),
  falsePositiveRate: fc.constantFrom(0.999, 0.5, 0.1, 0.01, 1e-6, 1e-15),
})

function expectToHold(filter, keys) {
  const copy = filter.constructor.fromBytes(filter.toBytes())
  expect(filter.constructor.fromJSON(JSON.parse(JSON.stringify(filter))).toBytes()).toEqual(filter.toBytes())
  expect(keys.filter((key) => !filter.has(key) || !copy.has(key))).toEqual([])
  for (const name of ['bits', 'hashes', 'capacity', 'count', 'estimatedCount', 'expectedFalsePositiveRate']) {
    expect(copy[name]).toBe(filter[name])
  }
}

test('the entry point exports the filters and formulas, and nothing else', () => {
  expect(Object.keys(library).sort()).toEqual([
    ...[BinaryFuseFilter, ...growing].map((Class) => Class.name).sort(),
    ...['approximateFalsePositiveRate', 'falsePositiveRate', 'murmur3', 'optimalBits', 'optimalHashes'],
  ])
})

describe.each(growing)('$name', (Class) => {
  const sized = { capacity: 100, falsePositiveRate: 0.01 }

  test('has no false negative at any load, before or after a trip through bytes', () => {
    const holds = fc.property(anySize, anyKeys, (size, keys) => expectToHold(filled(new Class(size), keys), keys))
    fc.assert(holds, { seed: 1 })
  })

  test('is as new after clear', () => {
    const filter = filled(new Class(sized), take(keyFamilies.counters, 0, 500))
    expect(filter.expectedFalsePositiveRate).toBeGreaterThan(0)
    filter.clear()
    expect(filter).toMatchObject({ count: 0, estimatedCount: 0, fillRatio: 0, expectedFalsePositiveRate: 0 })
    expect(filter.toBytes()).toEqual(new Class(sized).toBytes())
  })

  test.each([
    [20_000, 0.01],
    [5000, 0.01],
    [10_000, 0.5],
  ])(
    'sized for %i keys at %d, estimates 10,000 distinct keys within 3%, repeats aside',
    (capacity, falsePositiveRate) => {
      const keys = take(keyFamilies.counters, 0, 10_000)
      const filter = filled(new Class({ capacity, falsePositiveRate }), keys)
      const { estimatedCount } = filter
      expect(Math.abs(estimatedCount - 10_000)).toBeLessThan(300)
      expect(filled(filter, keys).estimatedCount).toBe(estimatedCount)
    },
  )

  test('estimates a few keys exactly', () => {
    expect([['a'], ['a', 'b', 'a']].map((keys) => filled(new Class(sized), keys).estimatedCount)).toEqual([1, 2])
  })

  test('takes Buffers, and bytes from another realm', () => {
    const filter = filled(new Class(sized), ['a'])
    expect([filter.has(Buffer.from('a')), filter.has(runInNewContext('Uint8Array.of(97)'))]).toEqual([true, true])
  })

  test('refuses what is not a key', () => {
    const filter = new Class(sized)
    for (const key of [undefined, null, {}, [1], 1n, true, new Uint16Array(1), new ArrayBuffer(1)]) {
      expect(() => filter.add(key)).toThrow(/^key must be/)
      expect(() => filter.has(key)).toThrow(TypeError)
    }
    expect(filter.count).toBe(0)
  })

  test.each([
    [undefined, TypeError, 'options'],
    [{}, TypeError, 'falsePositiveRate'],
    [{ capacity: 10 }, TypeError, 'falsePositiveRate'],
    [{ falsePositiveRate: 0.1 }, TypeError, 'capacity'],
    [{ ...sized, capacity: '10' }, TypeError, 'capacity'],
    ...[0, -1, 1.5, Number.NaN, 1e12, 2 ** 53 - 1].map((capacity) => [{ ...sized, capacity }, RangeError, 'capacity']),
    ...[0, 1, Number.NaN, 1e-30].map((rate) => [
      { ...sized, falsePositiveRate: rate },
      RangeError,
      'falsePositiveRate',
    ]),
  ])('refuses the options %j', (options, ErrorClass, name) => {
    expect(() => new Class(options)).toThrow(ErrorClass)
    expect(() => new Class(options)).toThrow(name)
  })
})

test('a fuse filter has no false negative, before or after a trip through bytes', () => {
  const holds = fc.property(anyKeys, fc.integer({ min: 1, max: 32 }), (keys, fingerprintBits) =>
    expectToHold(BinaryFuseFilter.from(keys, { fingerprintBits }), keys),
  )
  fc.assert(holds, { seed: 1 })
})

test('a counting filter has no false negative after deletions, even with full counters', () => {
  const holds = fc.property(anySize, anyKeys, anyKeys, (size, kept, deleted) => {
    const filter = filled(new CountingBloomFilter(size), [...deleted, ...kept])
    for (const key of deleted) filter.delete(key)
    expectToHold(filter, kept)
  })
  fc.assert(holds, { seed: 1 })
})

test('the estimate follows unions, deletions and growth, and has no bound once every bit is set', () => {
  const sized = { capacity: 10_000, falsePositiveRate: 0.01 }
  const keys = take(keyFamilies.counters, 0, 10_000)
  const [one, other] = [keys.slice(0, 7000), keys.slice(3000)].map((some) => filled(new BloomFilter(sized), some))
  const counting = filled(new CountingBloomFilter(sized), keys)
  for (const key of keys.slice(5000)) counting.delete(key)
  // At this rate, a third of the keys test positive before they are added.
  const grown = filled(new ScalableBloomFilter({ capacity: 100, falsePositiveRate: 0.9 }), keys)
  for (const share of [
    one.union(other).estimatedCount / 10_000,
    counting.estimatedCount / 5000,
    grown.estimatedCount / 10_000,
  ]) {
    expect(Math.abs(share - 1)).toBeLessThan(0.03)
  }
  expect(grown.count).toBeLessThan(8000)
  expect(filled(new BloomFilter({ bits: 1, hashes: 1 }), ['a']).estimatedCount).toBe(Number.POSITIVE_INFINITY)
})

test('a filter of many kilobytes survives JSON', () => {
  const filter = filled(new BloomFilter({ bits: 300_001, hashes: 3 }), take(keyFamilies.counters, 0, 20_000))
  expect(filter.toJSON().base64).toBe(Buffer.from(filter.toBytes()).toString('base64'))
  expect(BloomFilter.fromJSON(filter.toJSON()).toJSON()).toEqual(filter.toJSON())
})

test('other mistakes are refused by name', () => {
  const sized = { capacity: 10, falsePositiveRate: 0.1 }
  const hashFunctions = [() => 1]
  const bloom = (options) => new BloomFilter({ bits: 512, hashes: 1, ...options })
  const mistakes = [
    [() => bloom({ bits: 2 ** 32 + 1 }), RangeError, 'bits'],
    [() => bloom({ hashes: 129 }), RangeError, 'hashes'],
    [() => bloom({ hashes: undefined }), TypeError, 'hashes'],
    [() => bloom(sized), TypeError, 'bits'],
    [() => bloom({ hashFunctions: [1] }), TypeError, 'hashFunctions'],
    [() => bloom({ hashFunctions: [] }), RangeError, 'hashFunctions'],
    [() => bloom({ hashFunctions, hashes: 2 }), RangeError, 'hashFunctions'],
    [() => JSON.stringify(bloom({ hashFunctions })), Error, 'hashFunctions'],
    [() => BloomFilter.fromJSON(JSON.stringify(bloom())), TypeError, 'JSON.parse'],
    [() => BloomFilter.fromJSON(null), TypeError, 'toJSON'],
    [() => bloom().bit(512), RangeError, 'index'],
    [() => bloom().union(bloom({ bits: 511 })), RangeError, 'same bits and hashes'],
    [() => bloom().union(bloom({ hashFunctions })), RangeError, 'same hashFunctions'],
    [() => bloom().union(new BlockedBloomFilter({ bits: 512, hashes: 1 })), TypeError, 'BloomFilter'],
    [() => new BlockedBloomFilter({ ...sized, hashFunctions }), TypeError, 'hashFunctions'],
    [() => new ScalableBloomFilter({ ...sized, hashFunctions }), TypeError, 'hashFunctions'],
    [() => new CountingBloomFilter({ ...sized, counterBits: 5 }), RangeError, 'counterBits'],
    [() => new CountingBloomFilter({ bits: 10, hashes: 2 }), TypeError, 'counters'],
    [() => new BinaryFuseFilter(sized), TypeError, 'BinaryFuseFilter.from'],
    [() => BinaryFuseFilter.from('word'), TypeError, 'keys'],
    [() => BinaryFuseFilter.from([null]), TypeError, 'key'],
    [() => BinaryFuseFilter.from([], { fingerprintBits: 33 }), RangeError, 'fingerprintBits'],
    [() => library.optimalBits(10, 0), RangeError, 'rate'],
    [() => library.optimalHashes(10, 0), RangeError, 'count'],
    [() => library.falsePositiveRate({ bits: 10, hashes: 1 }), TypeError, 'count'],
  ]
  for (const [mistake, ErrorClass, name] of mistakes) {
    expect(mistake, String(mistake)).toThrow(ErrorClass)
    expect(mistake, String(mistake)).toThrow(name)
  }
})
