// Low rates and hash collisions, which take millions of keys to see.

import { describe, expect, test } from 'vitest'
import { hashBytes } from '../../src/filters/hash.ts'
import { BinaryFuseFilter, BlockedBloomFilter, BloomFilter, ScalableBloomFilter } from '../../src/filters/index.ts'
import { filled, keyFamilies, observedRate, pooledRate, take } from './measure.js'
import { missOfFormula } from './miss-of-formula.js'

const { counters } = keyFamilies
const keys = take(counters, 0, 100_000)

describe('the observed rate', () => {
  const cases = Object.keys(keyFamilies).flatMap((family) => [0.01, 0.001].map((rate) => [family, rate]))
  test.each(cases)('on %s is within a tenth of the formula at %f', (family, rate) => {
    expect(missOfFormula({ capacity: 2000, falsePositiveRate: rate }, keyFamilies[family])).toBeLessThan(0.1)
  })

  test('is within a tenth of the formula in a filter of 20 keys, where textbook double hashing is not', () => {
    expect(missOfFormula({ capacity: 20, falsePositiveRate: 0.001 }, counters, 1000)).toBeLessThan(0.1)
  })

  test('of filters for one key is the rate asked for', () => {
    const create = () => new BloomFilter({ capacity: 1, falsePositiveRate: 1e-4 })
    const observed = pooledRate(create, counters, 3e6, 3000)
    expect(observed).toBeGreaterThan(0.6e-4)
    expect(observed).toBeLessThan(1.1e-4)
  })

  test('of a half-full filter that was sized for 1% is 0.025%', () => {
    const filter = filled(new BloomFilter({ capacity: 20_000, falsePositiveRate: 0.01 }), take(counters, 0, 10_000))
    expect(filter.fillRatio).toBeCloseTo(0.306, 2)
    expect(Math.abs(filter.expectedFalsePositiveRate / 0.00025 - 1)).toBeLessThan(0.04)
    expect(Math.abs(observedRate(filter, counters, 10_000, 8e6) / 0.00025 - 1)).toBeLessThan(0.1)
  })
})

test('the hash keeps apart a million keys that differ only in the high bits of their words', () => {
  const count = 2 ** 20
  const hashes = new Int32Array(2 * count)
  const key = new Uint8Array(20)
  for (let i = 0; i < count; i++) {
    for (let word = 0; word < 5; word++) key[4 * word + 3] = (i >> (4 * word)) << 4
    hashBytes(key, 0, key.length, hashes, 2 * i)
  }
  const repeats = (values) => values.sort().filter((value, i) => value === values[i - 1]).length
  // Chance gives each half n² / 2³³ = 128 collisions.
  for (const half of [0, 1]) expect(repeats(hashes.filter((_, i) => i % 2 === half))).toBeLessThan(170)
  expect(repeats(new BigInt64Array(hashes.buffer))).toBe(0)
})

test('a blocked filter has a rate of at most 1% at 10 bits per key, and knows it', () => {
  const filter = filled(new BlockedBloomFilter({ bits: 10 * keys.length, capacity: keys.length }), keys)
  const observed = observedRate(filter, counters, keys.length, 1e6)
  expect(observed).toBeLessThanOrEqual(0.01)
  expect(Math.abs(observed / filter.expectedFalsePositiveRate - 1)).toBeLessThan(0.04)
})

test('a fuse filter of 100,000 keys has a rate of at most 0.42% in at most 9.1 bits per key', () => {
  const filter = BinaryFuseFilter.from(keys)
  expect(filter.bits / keys.length).toBeLessThanOrEqual(9.1)
  expect(observedRate(filter, counters, keys.length, 1e6)).toBeLessThanOrEqual(0.0042)
})

test.each([
  [100, 0.01],
  [10, 0.001],
])('a scalable filter that starts with room for %i stays under %f after growing 1,000-fold', (capacity, rate) => {
  const filter = filled(new ScalableBloomFilter({ capacity, falsePositiveRate: rate }), keys.slice(0, 1000 * capacity))
  const observed = observedRate(filter, counters, keys.length, 500 / rate)
  expect(observed).toBeLessThan(rate)
  expect(Math.abs(observed - filter.expectedFalsePositiveRate)).toBeLessThan(0.12 * rate)
})
