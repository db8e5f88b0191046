import { expect, test } from 'vitest'
import { benchCharts } from '../../src/lab/bench/charts.ts'
import { checkFits } from '../../src/lab/bench/grid.ts'
import { GENERATED_KEYS, sampleOf, withSortedKeys } from '../../src/lab/bench/key-list.ts'
import { runBench } from '../../src/lab/bench/run.ts'
import { headline } from '../../src/lab/bench/summary.ts'
import { blockedRate } from '../../src/lab/theory.ts'
import { bench, countsOf, expectNear } from './bench-checks.js'

const all = (keys) => Array.from({ length: keys.length }, (_, i) => keys.at(i))

test('reads grow with the tables and with overfill as the formulas predict, and the charts show both', async () => {
  const run = await bench({ tables: [1, 4], bitsPerKey: [0, 4], overfill: [1, 2] }, { size: 8000 })
  const rows = run.cells.map(({ row }) => row)
  expect(rows.map(({ tables, filter, overfill, filterBytes }) => [tables, filter, overfill, filterBytes])).toEqual([
    [1, 'none', 1, 0],
    [1, 'bloom', 1, 4000],
    [1, 'bloom', 2, 2000],
    [4, 'none', 1, 0],
    [4, 'bloom', 1, 4000],
    [4, 'bloom', 2, 2000],
  ])
  for (const { tables, filter, overfill, falsePositiveRate, absent, present } of rows) {
    const rate = filter === 'none' ? 1 : { 1: 0.146_9, 2: 0.468_9 }[overfill]
    expectNear(falsePositiveRate.predicted, rate, 0.002)
    expectNear(falsePositiveRate.measured, rate, filter === 'none' ? 0 : 0.05)
    expect(absent.blockReads).toBeCloseTo(tables * falsePositiveRate.measured, 9)
    expectNear(present.blockReads, 1 + (rate * (tables - 1)) / 2, filter === 'none' ? 0.001 : 0.03)
    expectNear(absent.bytesRead / absent.blockReads, 4096, 0.05)
  }
  expect(run.cells.map(({ prediction }) => prediction.presentReads).at(3)).toBeCloseTo(2.5, 9)
  expect(headline(run)).toMatch(
    /^In 4 overlapping tables, an absent key costs 4.00 block reads without filters, and 0.[56]/,
  )

  const [absent, , overfilled, rate] = benchCharts(run).map(({ chart }) => chart)
  expect(absent.series.map(({ name }) => name)).toEqual(['no filter', 'Bloom, 4 bits per key'])
  expect(absent.series[0].measured.flat()).toEqual([1, 1, 4, 4])
  expect(overfilled.series[2].measured.flat()).toEqual([1, rows[2].absent.blockReads, 4, rows[5].absent.blockReads])
  expect(rate.series[0].measured).toEqual(rows.slice(4).map((row) => [row.overfill, row.falsePositiveRate.measured]))
  expect(rate.series[0].theory.at(-1)[1]).toBeCloseTo(rows[5].falsePositiveRate.predicted, 9)
})

test('the same seed gives the same counts, also in the tree that compaction makes, and another seed gives others', async () => {
  const counts = async (seed) =>
    countsOf(await bench({ tables: ['auto'], bitsPerKey: [2] }, { size: 4000, valueSize: 1000, seed }))
  const first = await counts(5)
  expect(first[0]).toMatchObject({ tables: 'auto', keys: 4000 })
  expectNear(first[0].falsePositiveRate.measured, first[0].falsePositiveRate.predicted, 0.08)
  expect(await counts(5)).toEqual(first)
  expect(await counts(6)).not.toEqual(first)
})

test('keys from chunks are listed once each, in the order of their bytes', async () => {
  const numbers = Array.from({ length: 5000 }, (_, i) => `key ${(i * 7919) % 5000}`)
  const given = ['😀', '\uff21', 'é', 'a\tb', 'a', ...numbers]
  const chunks = (async function* () {
    yield* [given, [], numbers.slice(100, 200)]
  })()
  const sorted = given.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
  await withSortedKeys(
    chunks,
    async () => {},
    async (keys) => {
      expect(all(keys)).toEqual(sorted)
      expect(all(sampleOf(keys, keys.length, 3))).toEqual(sorted)
      expect(new Set(all(sampleOf(keys, keys.length - 1, 3))).size).toBe(keys.length - 1)
    },
  )
})

test('a sample is sorted, distinct, spread from end to end, and set by its seed', () => {
  const sample = all(sampleOf(GENERATED_KEYS, 1000, 1))
  expect([...new Set(sample)].sort()).toEqual(sample)
  expect([sample[0].slice(0, 7), sample[999].slice(0, 7)]).toEqual(['user:00', 'user:ff'])
  expect(all(sampleOf(GENERATED_KEYS, 1000, 2))).not.toEqual(sample)
})

test('the formula for a blocked filter rises to 1 as the filter is overfilled', () => {
  const rates = [1, 5, 10, 20, 100, 1000].map((overfill) => blockedRate(51_200, 6, 5120 * overfill))
  expectNear(rates[0], 0.009_57, 0.01)
  expect(rates[2]).toBeGreaterThan(0.97)
  for (const rate of rates.slice(3)) expectNear(rate, 1, 0.001)
})

test('a grid that is too large is refused before any key of a file is read', async () => {
  const keys = { [Symbol.asyncIterator]: () => expect.unreachable() }
  const grid = { tables: [1, 2], bitsPerKey: [10], overfill: [1], filter: ['bloom'] }
  await expect(runBench({ grid, keys, size: 1e8, valueSize: 10_000, seed: 1 })).rejects.toThrow('too large to finish')
})

test('a store that the disk has no room for is refused', () => {
  expect(() => checkFits({ keys: 1e6, entryBytes: 1000 }, 1e9)).toThrow(/needs about 1.5 GB, .* has 1.0 GB free/)
  expect(() => checkFits({ keys: 1e6, entryBytes: 1000 }, 2e9)).not.toThrow()
})
