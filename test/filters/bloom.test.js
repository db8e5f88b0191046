import { createHash } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { position } from '../../src/filters/double-hashing.ts'
import {
  approximateFalsePositiveRate,
  BlockedBloomFilter,
  BloomFilter,
  CountingBloomFilter,
  falsePositiveRate,
  murmur3,
  optimalBits,
  optimalHashes,
} from '../../src/filters/index.ts'
import { filled, keyFamilies, observedRate, take } from './measure.js'
import { missOfFormula } from './miss-of-formula.js'

const { counters } = keyFamilies
const bitsOf = (filter) => Array.from({ length: filter.bits }, (_, i) => Number(filter.bit(i))).join(' ')

describe('sizing', () => {
  test.each([
    [10, 0.01, 96, 7],
    [100, 1e-9, 4314, 30],
    [1000, 0.01, 9586, 7],
    [1e6, 0.01, 9_585_059, 7],
    [1e6, 0.001, 14_377_588, 10],
    [1e7, 0.01, 95_850_584, 7],
  ])('%i keys at %f take %i bits and %i hashes', (capacity, rate, bits, hashes) => {
    expect([optimalBits(capacity, rate), optimalHashes(bits, capacity)]).toEqual([bits, hashes])
    expect(new BloomFilter({ capacity, falsePositiveRate: rate })).toMatchObject({ bits, hashes, capacity })
  })

  test.each([0.1, 0.01, 1e-4, 1e-9, 1e-15])('no tiny filter is more than a tenth over a rate of %f', (rate) => {
    /** The mean of fill^k over every number of bits that the keys may set. */
    const meanRate = ({ bits, hashes, capacity }) => {
      const chanceOfFill = new Float64Array(bits + 2)
      chanceOfFill[0] = 1
      for (let drawn = 0; drawn < hashes * capacity; drawn++) {
        for (let set = drawn; set >= 0; set--) {
          chanceOfFill[set + 1] += chanceOfFill[set] * (1 - set / bits)
          chanceOfFill[set] *= set / bits
        }
      }
      return chanceOfFill.reduce((sum, chance, set) => sum + chance * (set / bits) ** hashes, 0)
    }
    for (const capacity of [1, 2, 3, 5, 7, 12, 31, 56, 100]) {
      const filter = new BloomFilter({ capacity, falsePositiveRate: rate })
      expect(meanRate(filter) / rate).toBeLessThan(1.1)
      expect(filter.bits - optimalBits(capacity, rate)).toBeLessThan(20)
      expect(new CountingBloomFilter({ capacity, falsePositiveRate: rate }).counters).toBe(filter.bits)
    }
  })

  test('a million keys at 1% are 1.14 MiB as bytes', () => {
    const bytes = new BloomFilter({ capacity: 1e6, falsePositiveRate: 0.01 }).toBytes()
    expect(bytes.length / 2 ** 20).toBeCloseTo(1.14, 2)
  })

  test('whichever of hashes and capacity is missing follows from the other', () => {
    expect(new BloomFilter({ bits: 9586, capacity: 1000 }).hashes).toBe(7)
    expect(new BloomFilter({ bits: 9586, hashes: 7 }).capacity).toBe(949)
    expect(new BloomFilter({ bits: 10, capacity: 1000 }).hashes).toBe(1)
  })

  test('the exact rate is above the approximate one, and they meet in large filters', () => {
    const small = { bits: 10, hashes: 2, count: 2 }
    expect(falsePositiveRate(small)).toBeCloseTo(0.118267, 6)
    expect(approximateFalsePositiveRate(small)).toBeCloseTo(0.108689, 6)
    const large = { bits: 1e15, hashes: 7, count: 1e14 }
    expect(falsePositiveRate(large)).toBeCloseTo(approximateFalsePositiveRate(large), 12)
    expect([0, 1].map((count) => falsePositiveRate({ bits: 1, hashes: 1, count }))).toEqual([0, 1])
  })
})

describe("a user's hash functions", () => {
  test('give the five-bit worked example', () => {
    const filter = new BloomFilter({ bits: 5, hashFunctions: [(x) => x % 5, (x) => (2 * x + 3) % 5] })
    filter.add(9)
    expect(bitsOf(filter)).toBe('0 1 0 0 1')
    filter.add(11)
    expect(bitsOf(filter)).toBe('1 1 0 0 1')
    expect([9, 11, 15, 16].map((key) => filter.has(key))).toEqual([true, true, false, true])
  })

  test('are taken modulo the bits, even if negative or BigInts', () => {
    const hashFunctions = [485051, 32841, 912584, -3, -10, 2n ** 64n + 1n, -3n].map((hash) => () => hash)
    expect(new BloomFilter({ bits: 10, hashFunctions }).positions('any')).toEqual([1, 1, 4, 7, 0, 7, 7])
  })

  test.each([
    ['MurmurHash3', (seed) => (key) => murmur3(key, seed)],
    ['SHA-256', (seed) => (key) => createHash('sha256').update(`${seed} ${key}`).digest().readBigUInt64LE()],
  ])('reach the predicted rate with seeded %s', (_, seeded) => {
    const filter = new BloomFilter({ capacity: 5000, falsePositiveRate: 0.1, hashFunctions: [1, 2, 3].map(seeded) })
    filled(filter, take(counters, 0, 5000))
    expect(Math.abs(observedRate(filter, counters, 5000, 10_000) / 0.1 - 1)).toBeLessThan(0.1)
  })

  test('change nothing when one returns no integer', () => {
    const filter = new BloomFilter({ bits: 8, hashFunctions: [() => 1, (x) => x % 8] })
    expect(() => filter.add('word')).toThrow('hashFunctions[1] must return an integer, not NaN')
    expect(filter).toMatchObject({ fillRatio: 0, count: 0 })
    expect(() => filter.toBytes()).toThrow(/hashFunctions/)
  })
})

describe('the observed rate', () => {
  const cases = Object.keys(keyFamilies).map((family) => [family, 0.1])
  test.each([...cases, ['counters', 0.01]])('on %s is within a tenth of the formula at %f', (family, rate) => {
    expect(missOfFormula({ capacity: 2000, falsePositiveRate: rate }, keyFamilies[family])).toBeLessThan(0.1)
  })

  test.each([
    [1, 0.518, 0.01004],
    [1.5, 0.666, 0.0579],
    [2, 0.768, 0.1575],
    [3, 0.888, 0.436],
    [5, 0.974, 0.832],
    [10, 0.9993, 0.9953],
  ])('at %f times capacity has a fill of %f and a rate of %f', (load, fill, rate) => {
    const keys = take(counters, 0, load * 20_000)
    const filter = filled(new BloomFilter({ capacity: 20_000, falsePositiveRate: 0.01 }), keys)
    expect(filter.fillRatio).toBeCloseTo(fill, 2)
    expect(Math.abs(filter.expectedFalsePositiveRate / rate - 1)).toBeLessThan(0.04)
    const observed = observedRate(filter, counters, keys.length, Math.ceil(2000 / rate))
    expect(Math.abs(observed / rate - 1)).toBeLessThan(0.1)
    expect(keys.every((key) => filter.has(key))).toBe(true)
  })
})

describe.each([BloomFilter, BlockedBloomFilter])('$name', (Class) => {
  const create = () => new Class({ capacity: 1000, falsePositiveRate: 0.01 })

  test('sets the bits at the positions of a key, and no others', () => {
    const filter = filled(create(), ['ada'])
    const set = Array.from({ length: filter.bits }, (_, i) => i).filter((i) => filter.bit(i))
    expect(new Set(set)).toEqual(new Set(filter.positions('ada')))
    expect(filter.fillRatio).toBe(set.length / filter.bits)
  })

  test('after a union is the filter of both sets of keys', () => {
    const [ours, theirs] = [0, 400].map((start) => filled(create(), take(counters, start, 400)))
    const both = filled(create(), take(counters, 0, 800))
    expect(ours.expectedFalsePositiveRate).toBeLessThan(both.expectedFalsePositiveRate)
    expect(ours.union(theirs)).toBe(ours)
    expect(ours.toBytes()).toEqual(both.toBytes())
    expect(ours.expectedFalsePositiveRate).toBe(both.expectedFalsePositiveRate)
    expect(theirs.count).toBe(400)
  })

  test('works with indices above 2³¹', () => {
    const keys = take(counters, 0, 100)
    const filter = filled(new Class({ bits: 2 ** 32, hashes: 4 }), keys)
    const positions = keys.flatMap((key) => filter.positions(key))
    expect(positions.filter((bit) => bit >= 2 ** 31).length).toBeGreaterThan(120)
    expect(positions.every((bit) => filter.bit(bit))).toBe(true)
    expect(keys.every((key) => filter.has(key))).toBe(true)
    expect(observedRate(filter, counters, 100, 100)).toBe(0)
  })
})

test('positions stay even when the size is close to 2³²', () => {
  // From 32 bits alone, every third position of this size would be hit twice as often as the others.
  const thirds = [0, 0, 0]
  for (let i = 0; i < 30_000; i++) thirds[position(murmur3(i, 1) | 0, murmur3(i, 2) | 0, 0, 3 * 2 ** 30) % 3]++
  for (const hits of thirds) expect(Math.abs(hits - 10_000)).toBeLessThan(400)
})
