// Runs each lab once, on real words, and holds its measurements to its theory and its theory to known values.
// The seed is fixed, and each bound is a few standard deviations of its sample.

import { readFileSync } from 'node:fs'
import { beforeAll, describe, expect, test } from 'vitest'
import wordsFile from 'word-list'
import { labScreen } from '../../src/cli/lab-output/lab.ts'
import { LABS, runLabs } from '../../src/lab/catalog.ts'

let labs
beforeAll(async () => {
  labs = (await runLabs(LABS, { keys: readFileSync(wordsFile, 'utf8').trim().split('\n'), seed: 1 })).labs
})

function rowsOf(lab, experiment) {
  const { rows } = labs.find(({ name }) => name === lab).experiments.find(({ name }) => name === experiment)
  expect(rows.length).toBeGreaterThan(1)
  return rows
}

/** Within `share` of the prediction, or within `slack` of it where the sample has only a few events. */
function expectAgreement({ predicted, measured }, share, slack = 0) {
  const message = `${measured} was measured, and ${predicted} predicted`
  expect(Math.abs(measured - predicted), message).toBeLessThanOrEqual(share * predicted + slack)
}

const predictions = (rows, key, digits) => rows.map((row) => Number(row[key].predicted.toPrecision(digits)))
const lowest = (rows, key) => rows.reduce((best, row) => (row[key].measured < best[key].measured ? row : best))

describe('read-amplification', () => {
  test('an absent key costs a read a table without filters, and a false positive a table with them', () => {
    const rows = rowsOf('read-amplification', 'absent-keys')
    for (const { tables, withoutFilters, withFilters } of rows) {
      expect(withoutFilters.measured).toBe(tables)
      expectAgreement(withFilters, 0.04, 0.001)
    }
    expect(rows.at(-1).tables).toBe(20)
    expect(rows.at(-1).withFilters.measured).toBeLessThan(0.18)
  })

  test('a stored key costs half the tables without filters, and about one read with them', () => {
    for (const { withoutFilters, withFilters } of rowsOf('read-amplification', 'present-keys')) {
      expectAgreement(withoutFilters, 0.01)
      expectAgreement(withFilters, 0.025)
    }
  })

  test('after compaction a lookup costs at most one read', () => {
    const [absent, present] = rowsOf('read-amplification', 'compaction').filter((row) => row.stage === 'after')
    for (const reads of [absent.withoutFilters, present.withoutFilters, present.withFilters]) {
      expect(reads).toEqual({ predicted: 1, measured: 1 })
    }
    expectAgreement(absent.withFilters, 0.15)
  })
})

describe('overfill', () => {
  test('fill, rate and reads climb with the load as the formula says', () => {
    const rows = rowsOf('overfill', 'load')
    expect(predictions(rows, 'fillRatio', 3)).toEqual([0.306, 0.518, 0.666, 0.768, 0.888, 0.974, 0.999])
    expect(predictions(rows, 'falsePositiveRate', 2)).toEqual([0.00025, 0.01, 0.058, 0.16, 0.44, 0.83, 1])
    for (const { fillRatio, falsePositiveRate, blockReads } of rows) {
      expectAgreement(fillRatio, 0.01)
      expectAgreement(falsePositiveRate, 0.05, 0.00004)
      expect(blockReads).toBeCloseTo(10 * falsePositiveRate.measured, 6)
    }
  })

  test('rebuilding at the right size, or as scalable filters, brings the rate back', () => {
    const [overfilled, rightSize, scalable] = rowsOf('overfill', 'remedies')
    for (const row of [overfilled, rightSize, scalable]) expectAgreement(row.falsePositiveRate, 0.06)
    expect(rightSize.bitsPerKey).toBeCloseTo(9.585, 2)
    expect(scalable.falsePositiveRate.measured).toBeLessThan(0.01)
  })
})

describe('sizing', () => {
  test('the rate follows the formula from 2 to 20 bits a key', () => {
    for (const row of rowsOf('sizing', 'bits-per-key')) expectAgreement(row.falsePositiveRate, 0.1, 0.00002)
  })

  test('the lowest rate is at or next to k = (m/n) ln 2', () => {
    const rows = rowsOf('sizing', 'hashes')
    for (const row of rows) for (const rate of [row.atSixBits, row.atTenBits]) expectAgreement(rate, 0.1)
    expect(Math.abs(lowest(rows, 'atSixBits').hashes - 4)).toBeLessThanOrEqual(1)
    expect(Math.abs(lowest(rows, 'atTenBits').hashes - 7)).toBeLessThanOrEqual(1)
  })

  test('doubling the bits squares the rate', () => {
    const rows = rowsOf('sizing', 'doubling')
    expect(predictions(rows, 'falsePositiveRate', 2)).toEqual([0.01, 0.005, 0.00025, 0.0001])
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.1, 0.00002)
  })
})

describe('hashing', () => {
  test('double hashing is as good as k hashes, but for the plain sum in a tiny filter', () => {
    const [independent, plain, scrambled] = rowsOf('hashing', 'double-hashing')
    for (const row of [independent, plain, scrambled]) expectAgreement(row.largeFilter, 0.1)
    for (const row of [independent, scrambled]) expectAgreement(row.tinyFilter, 0.3)
    expect(plain.tinyFilter.measured).toBeGreaterThan(3 * plain.tinyFilter.predicted)
  })

  test('every hash function gives the predicted rate', () => {
    const rows = rowsOf('hashing', 'hash-functions')
    expect(rows.map((row) => row.hash)).toEqual(['bloom-level', 'MurmurHash3', 'xxHash64', 'MD5', 'SHA-256'])
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.1)
  })

  test('correlated hashes give ten times the rate, and more', () => {
    const rows = rowsOf('hashing', 'correlated-hashes')
    expect(predictions(rows, 'falsePositiveRate', 2)).toEqual([0.01, 0.099, 0.23])
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.03, 0.0007)
  })

  test('a narrow hash raises the rate, unless m divides its range', () => {
    const rows = rowsOf('hashing', 'modulo-bias')
    for (const { bits, narrowHash, wideHash } of rows) {
      expectAgreement(narrowHash, 0.13)
      expectAgreement(wideHash, 0.13)
      if (65_536 % bits === 0) expect(narrowHash.measured).toBe(wideHash.measured)
    }
    const worst = rows.find((row) => row.bits === 44_000)
    expect(worst.narrowHash.measured / worst.wideHash.measured).toBeGreaterThan(1.25)
  })
})

describe('deletion', () => {
  test('clearing bits loses kept keys, and counting loses none', () => {
    for (const { clearingBits, counting } of rowsOf('deletion', 'clearing-bits')) {
      expectAgreement(clearingBits, 0.02, 0.005)
      expect(counting.measured).toBe(0)
    }
  })

  test('a full counter loses keys only if it is counted down', () => {
    for (const { lostIfCountedDown, lingeringIfStuck, lostIfStuck } of rowsOf('deletion', 'overflow')) {
      expectAgreement(lostIfCountedDown, 0.04, 0.006)
      expectAgreement(lingeringIfStuck, 0.25, 0.0007)
      expect(lostIfStuck).toBe(0)
    }
  })

  test('a tombstone hides its key and costs a read, until compaction drops both', () => {
    const rows = rowsOf('deletion', 'tombstones')
    expect(rows.map((row) => row.entries)).toEqual([20_000, 30_000, 10_000])
    expect(rows.map((row) => row.found)).toEqual([1, 0, 0])
    for (const row of rows) expectAgreement(row.blockReads, 0, 0.003)
  })
})

describe('filters', () => {
  test('each kind has its predicted rate, and the distance from the bound that its design gives it', () => {
    const bounds = { classic: [0.44, 0.45], blocked: [0.44, 0.6], fuse: [0.1, 0.14] }
    for (const { kind, overLowerBound, falsePositiveRate } of rowsOf('filters', 'lower-bound')) {
      expectAgreement(falsePositiveRate, 0.06, 0.0002)
      expect(overLowerBound).toBeGreaterThan(bounds[kind][0])
      expect(overLowerBound).toBeLessThan(bounds[kind][1])
    }
  })

  test('all five kinds meet a target of 1%, and the fuse filter is the smallest', () => {
    const rows = rowsOf('filters', 'kinds')
    for (const { falsePositiveRate } of rows) {
      expect(falsePositiveRate.predicted).toBeLessThan(0.0101)
      expectAgreement(falsePositiveRate, 0.1)
    }
    const bySize = rows.toSorted((a, b) => a.bitsPerKey - b.bitsPerKey).map((row) => row.kind)
    expect(bySize).toEqual(['fuse', 'classic', 'blocked', 'scalable', 'counting'])
  })
})

describe('allocation', () => {
  test('at equal memory, per-level bits waste under half the reads', () => {
    for (const { uniform, perLevel, memoryRatio } of rowsOf('allocation', 'equal-memory')) {
      expect(memoryRatio).toBeCloseTo(1, 2)
      expectAgreement(uniform, 0.15)
      expectAgreement(perLevel, 0.1, 0.0002)
      expect(perLevel.measured).toBeLessThan(uniform.measured / 2)
    }
  })

  test('the tree has three levels or more, and the rate of each run is in proportion to its size', () => {
    const rows = rowsOf('allocation', 'levels')
    expect(new Set(rows.map((row) => row.level)).size).toBeGreaterThanOrEqual(3)
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.12, 0.0001)
  })
})

test('every lab fits 80 columns, with a bar in each table and no figure missing', () => {
  for (const lab of labs) {
    const screen = labScreen(lab)
    expect(screen.split('\n').filter((line) => line.length > 80)).toEqual([])
    expect(screen).not.toMatch(/NaN|undefined|Infinity/)
    expect(screen.split('→').filter((part) => part.includes('████'))).toHaveLength(lab.experiments.length)
  }
})
