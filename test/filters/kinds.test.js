import { describe, expect, test } from 'vitest'
import { hashKey } from '../../src/filters/hash.ts'
import { BloomFilter, CountingBloomFilter } from '../../src/filters/index.ts'
import { buildFilter, readFilter } from '../../src/filters/kinds.ts'
import { filled, keyFamilies, observedRate, take } from './measure.js'

const { counters } = keyFamilies
const keys = take(counters, 0, 30_000)
const hashes = Int32Array.from(keys.flatMap((key) => [...hashKey(key)]))

describe.each(['bloom', 'blocked', 'scalable', 'fuse'])("a table's %s filter", (type) => {
  const sizes = [0.1, 7.5, 64].map((bitsPerKey) => ({ bitsPerKey }))
  const rates = [0.999, 1e-15].map((falsePositiveRate) => ({ falsePositiveRate }))

  test.each([...sizes, ...rates])('with %j holds its keys, however few, and is read back', (size) => {
    for (const count of [1, 2, 17, 3000]) {
      const filter = readFilter(buildFilter({ type, ...size }, hashes, count).toBytes())
      expect(filter).toMatchObject({ type, count, capacity: count })
      expect(keys.slice(0, count).every((key) => filter.hasHash(...hashKey(key)))).toBe(true)
    }
  })

  test('predicts its own rate', () => {
    const filter = buildFilter({ type, bitsPerKey: 7 }, hashes, keys.length)
    const expected = filter.expectedFalsePositiveRate
    const observed = observedRate(filter, counters, keys.length, Math.ceil(2000 / expected))
    expect(Math.abs(observed / expected - 1)).toBeLessThan(0.1)
  })

  test('survives keys with the same hash', () => {
    const filter = buildFilter({ type, bitsPerKey: 10 }, Int32Array.of(5, 6, 0, 0, 5, 6, 5, 7, 0, 0), 5)
    expect([filter.hasHash(5, 6), filter.hasHash(5, 7), filter.hasHash(0, 0)]).toEqual([true, true, true])
  })
})

test.each(['bloom', 'blocked', 'scalable'])('the probes of a %s filter tell the story of its answer', (type) => {
  const filter = buildFilter({ type, falsePositiveRate: 0.1, capacity: 200 }, hashes, 500)
  for (const key of keys.slice(0, 1000)) {
    const [h1, h2] = hashKey(key)
    const probes = filter.probes(h1, h2)
    const positions = filter.hashPositions(h1, h2)
    expect(probes.every(({ bit, set }) => filter.bit(bit) === set)).toBe(true)
    expect(probes.at(-1).set).toBe(filter.hasHash(h1, h2))
    expect(positions.every((bit) => filter.bit(bit))).toBe(filter.hasHash(h1, h2))
    if (filter.hasHash(h1, h2)) expect(probes.slice(-positions.length).map(({ bit }) => bit)).toEqual(positions)
    else expect(probes.filter(({ set }) => !set)).toHaveLength(filter.stages ?? 1)
  }
})

test("a fuse filter has no probes, and shows where a key's four slots start", () => {
  const filter = buildFilter({ type: 'fuse', falsePositiveRate: 2 ** -7 }, hashes, 1000)
  const starts = filter.hashPositions(1, 2)
  expect(filter.probes(1, 2)).toEqual([])
  expect(new Set(starts).size).toBe(4)
  expect(starts.every((bit) => bit % 7 === 0 && bit < filter.bits)).toBe(true)
})

test('a classic filter built from hashes is the one that the library builds from the keys', () => {
  const expected = filled(new BloomFilter({ capacity: 100, falsePositiveRate: 0.01 }), keys.slice(0, 300))
  const filter = buildFilter({ type: 'bloom', falsePositiveRate: 0.01, capacity: 100 }, hashes, 300)
  expect(filter.toBytes()).toEqual(expected.toBytes())
})

test('fractions of a bit per key count', () => {
  expect(buildFilter({ type: 'bloom', bitsPerKey: 7.25 }, hashes, 1001)).toMatchObject({ bits: 7258, hashes: 5 })
  expect(buildFilter({ type: 'blocked', bitsPerKey: 7.25 }, hashes, 1001).bits).toBe(15 * 512)
})

test('a capacity that is too small overfills a classic filter, and makes a scalable one grow', () => {
  const spec = { bitsPerKey: 10, capacity: 1000 }
  expect(buildFilter({ type: 'bloom', ...spec }, hashes, 10_000).expectedFalsePositiveRate).toBeGreaterThan(0.98)
  const scalable = buildFilter({ type: 'scalable', ...spec }, hashes, 10_000)
  expect(scalable.expectedFalsePositiveRate).toBeLessThan(0.0082)
  expect(scalable.capacity).toBe(15_000)
})

test('a fuse filter takes the widest fingerprint that fits, or the narrowest that meets the rate', () => {
  const widthFor = (size) => buildFilter({ type: 'fuse', ...size }, hashes, keys.length).fingerprintBits
  expect([0.1, 9.4, 9.45, 10.7, 64].map((bitsPerKey) => widthFor({ bitsPerKey }))).toEqual([1, 7, 8, 9, 32])
  expect([0.9, 0.01, 2 ** -8, 0.0039].map((falsePositiveRate) => widthFor({ falsePositiveRate }))).toEqual([1, 7, 8, 9])
})

test('a counting filter is not a filter for a table', () => {
  expect(() => readFilter(new CountingBloomFilter({ counters: 8, hashes: 1 }).toBytes())).toThrow('counting')
})
