// Runs labs, and holds their measurements to their theory, their theory to known values, and the guide to their output.
// The seed is fixed, and each bound is a few standard deviations of its sample.

import { beforeAll, describe, expect, test } from 'vitest'
import { labScreen } from '../../src/cli/lab-output/lab.ts'
import { LABS, runLabs } from '../../src/lab/catalog.ts'
import { workspace } from './command.js'
import { expectFiguresFrom, labsOf, SECTIONS } from './guide.js'

export const QUICK_LABS = ['write-amplification', 'crash']

/** For each lab, a function that declares its tests. */
const CHECKS = {}

/** Without `keys`, the labs generate theirs, as they do in the guide. */
export function describeLabs(names, keys) {
  let labs
  const labNamed = (name) => labs.find((lab) => lab.name === name)
  beforeAll(async () => {
    labs = (
      await runLabs(
        LABS.filter(({ name }) => names.includes(name)),
        { keys },
      )
    ).labs
  })

  describe.each(names)('%s', (name) => {
    CHECKS[name]((experiment) => {
      const { rows } = labNamed(name).experiments.find((each) => each.name === experiment)
      expect(rows.length).toBeGreaterThan(1)
      return rows
    })

    test('it fits 80 columns, with a bar in each table and no figure missing', () => {
      const screen = labScreen(labNamed(name))
      expect(screen.split('\n').filter((line) => line.length > 80)).toEqual([])
      expect(screen).not.toMatch(/NaN|undefined|Infinity/)
      expect(screen.split('→').filter((part) => part.includes('████'))).toHaveLength(labNamed(name).experiments.length)
    })
  })

  const sections = SECTIONS.filter((section) => keys === undefined && names.includes(labsOf(section)[0]))
  for (const section of sections) {
    test(`the guide's figures in "${section.title}" are those that its commands print`, async () => {
      const outputs = section.commands.map(async (words) =>
        words[0] === 'lab' ? labScreen(labNamed(words[1])) : (await workspace().run(...words)).stdout,
      )
      expectFiguresFrom((await Promise.all(outputs)).join('\n'), section)
    })
  }
}

/** Within `share` of the prediction, or within `slack` of it where the sample has only a few events. */
function expectAgreement({ predicted, measured }, share, slack = 0) {
  const message = `${measured} was measured, and ${predicted} predicted`
  expect(Math.abs(measured - predicted), message).toBeLessThanOrEqual(share * predicted + slack)
}

const predictions = (rows, key, digits) => rows.map((row) => Number(row[key].predicted.toPrecision(digits)))
const lowest = (rows, key) => rows.reduce((best, row) => (row[key].measured < best[key].measured ? row : best))

CHECKS['read-amplification'] = (rowsOf) => {
  test('an absent key costs a read a table without filters, and a false positive a table with them', () => {
    const rows = rowsOf('absent-keys')
    for (const { tables, withoutFilters, withFilters } of rows) {
      expect(withoutFilters.measured).toBe(tables)
      expectAgreement(withFilters, 0.04, 0.001)
    }
    expect(rows.at(-1).tables).toBe(20)
    expect(rows.at(-1).withFilters.measured).toBeLessThan(0.18)
  })

  test('a stored key costs half the tables without filters, and about one read with them', () => {
    for (const { withoutFilters, withFilters } of rowsOf('present-keys')) {
      expectAgreement(withoutFilters, 0.01)
      expectAgreement(withFilters, 0.025)
    }
  })

  test('after compaction a lookup costs at most one read', () => {
    const [absent, present] = rowsOf('compaction').filter((row) => row.stage === 'after')
    for (const reads of [absent.withoutFilters, present.withoutFilters, present.withFilters]) {
      expect(reads).toEqual({ predicted: 1, measured: 1 })
    }
    expectAgreement(absent.withFilters, 0.15)
  })
}

CHECKS.overfill = (rowsOf) => {
  test('fill, rate and reads climb with the load as the formula says', () => {
    const rows = rowsOf('load')
    expect(predictions(rows, 'fillRatio', 3)).toEqual([0.306, 0.518, 0.666, 0.768, 0.888, 0.974, 0.999])
    expect(predictions(rows, 'falsePositiveRate', 2)).toEqual([0.00025, 0.01, 0.058, 0.16, 0.44, 0.83, 1])
    for (const { fillRatio, falsePositiveRate, blockReads } of rows) {
      expectAgreement(fillRatio, 0.01)
      expectAgreement(falsePositiveRate, 0.05, 0.00004)
      expect(blockReads).toBeCloseTo(10 * falsePositiveRate.measured, 6)
    }
  })

  test('rebuilding at the right size, or as scalable filters, brings the rate back', () => {
    const [overfilled, rightSize, scalable] = rowsOf('remedies')
    for (const row of [overfilled, rightSize, scalable]) expectAgreement(row.falsePositiveRate, 0.06)
    expect(rightSize.bitsPerKey).toBeCloseTo(9.585, 2)
    expect(scalable.falsePositiveRate.measured).toBeLessThan(0.01)
  })
}

CHECKS.sizing = (rowsOf) => {
  test('the rate follows the formula from 2 to 20 bits per key', () => {
    for (const row of rowsOf('bits-per-key')) expectAgreement(row.falsePositiveRate, 0.1, 0.00002)
  })

  test('the lowest rate is at or next to k = (m/n) ln 2', () => {
    const rows = rowsOf('hashes')
    for (const row of rows) for (const rate of [row.atSixBits, row.atTenBits]) expectAgreement(rate, 0.1)
    expect(Math.abs(lowest(rows, 'atSixBits').hashes - 4)).toBeLessThanOrEqual(1)
    expect(Math.abs(lowest(rows, 'atTenBits').hashes - 7)).toBeLessThanOrEqual(1)
  })

  test('doubling the bits squares the rate', () => {
    const rows = rowsOf('doubling')
    expect(predictions(rows, 'falsePositiveRate', 2)).toEqual([0.01, 0.005, 0.00025, 0.0001])
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.1, 0.00002)
  })
}

CHECKS.hashing = (rowsOf) => {
  test('double hashing is as good as k hashes, but for the plain sum in a tiny filter', () => {
    const [independent, plain, scrambled] = rowsOf('double-hashing')
    for (const row of [independent, plain, scrambled]) expectAgreement(row.largeFilter, 0.1)
    for (const row of [independent, scrambled]) expectAgreement(row.tinyFilter, 0.3)
    expect(plain.tinyFilter.measured).toBeGreaterThan(3 * plain.tinyFilter.predicted)
  })

  test('every hash function gives the predicted rate', () => {
    const rows = rowsOf('hash-functions')
    expect(rows.map((row) => row.hash)).toEqual(['bloom-level', 'MurmurHash3', 'xxHash64', 'MD5', 'SHA-256'])
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.1)
  })

  test('correlated hashes give ten times the rate, and more', () => {
    const rows = rowsOf('correlated-hashes')
    expect(predictions(rows, 'falsePositiveRate', 2)).toEqual([0.01, 0.099, 0.23])
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.03, 0.0007)
  })

  test('a narrow hash raises the rate, unless m divides its range', () => {
    const rows = rowsOf('modulo-bias')
    for (const { bits, narrowHash, wideHash } of rows) {
      expectAgreement(narrowHash, 0.13)
      expectAgreement(wideHash, 0.13)
      if (65_536 % bits === 0) expect(narrowHash.measured).toBe(wideHash.measured)
    }
    const worst = rows.find((row) => row.bits === 44_000)
    expect(worst.narrowHash.measured / worst.wideHash.measured).toBeGreaterThan(1.25)
  })
}

CHECKS.deletion = (rowsOf) => {
  test('clearing bits loses kept keys, and counting loses none', () => {
    for (const { clearingBits, counting } of rowsOf('clearing-bits')) {
      expectAgreement(clearingBits, 0.02, 0.005)
      expect(counting.measured).toBe(0)
    }
  })

  test('a full counter loses keys only if it is counted down', () => {
    for (const { lostIfCountedDown, lingeringIfStuck, lostIfStuck } of rowsOf('overflow')) {
      expectAgreement(lostIfCountedDown, 0.04, 0.006)
      expectAgreement(lingeringIfStuck, 0.25, 0.0007)
      expect(lostIfStuck).toBe(0)
    }
  })

  test('a tombstone hides its key and costs a read, until compaction drops both', () => {
    const rows = rowsOf('tombstones')
    expect(rows.map((row) => row.entries)).toEqual([20_000, 30_000, 10_000])
    expect(rows.map((row) => row.found)).toEqual([1, 0, 0])
    for (const row of rows) expectAgreement(row.blockReads, 0, 0.003)
  })
}

CHECKS.filters = (rowsOf) => {
  test('each kind has its predicted rate, and the distance from the bound that its design gives it', () => {
    const bounds = { classic: [0.44, 0.45], blocked: [0.44, 0.6], fuse: [0.1, 0.14] }
    for (const { kind, overLowerBound, falsePositiveRate } of rowsOf('lower-bound')) {
      expectAgreement(falsePositiveRate, 0.06, 0.0002)
      expect(overLowerBound).toBeGreaterThan(bounds[kind][0])
      expect(overLowerBound).toBeLessThan(bounds[kind][1])
    }
  })

  test('all five kinds meet a target of 1%, and the fuse filter is the smallest', () => {
    const rows = rowsOf('kinds')
    for (const { falsePositiveRate } of rows) {
      expect(falsePositiveRate.predicted).toBeLessThan(0.0101)
      expectAgreement(falsePositiveRate, 0.1)
    }
    const bySize = rows.toSorted((a, b) => a.bitsPerKey - b.bitsPerKey).map((row) => row.kind)
    expect(bySize).toEqual(['fuse', 'classic', 'blocked', 'scalable', 'counting'])
  })
}

CHECKS.allocation = (rowsOf) => {
  test('at equal memory, per-level bits waste under half the reads', () => {
    for (const { uniform, perLevel, memoryRatio } of rowsOf('equal-memory')) {
      expect(memoryRatio).toBeCloseTo(1, 2)
      expectAgreement(uniform, 0.15)
      expectAgreement(perLevel, 0.1, 0.0002)
      expect(perLevel.measured).toBeLessThan(uniform.measured / 2)
    }
  })

  test('the tree has three levels or more, and the rate of each run is in proportion to its size', () => {
    const rows = rowsOf('levels')
    expect(new Set(rows.map((row) => row.level)).size).toBeGreaterThanOrEqual(3)
    for (const row of rows) expectAgreement(row.falsePositiveRate, 0.12, 0.0001)
  })
}

CHECKS.crash = (rowsOf) => {
  test('a kill loses nothing, a torn record its whole batch, and a loss of power only what was not synced', () => {
    const rows = rowsOf('killed-writer')
    expect(rows.map((row) => row.survivors.measured)).toEqual([10_000, 9900, 7000, 4000])
    expect(rows.map((row) => row.replayed)).toEqual([6000, 5900, 3000, 0])
    for (const row of rows) expectAgreement(row.survivors, 0)
  })

  test('a flipped bit gives a wrong answer only where no checksum catches it', () => {
    const [checkedBlock, blindBlock, checkedFilter, blindFilter] = rowsOf('flipped-bit')
    expectAgreement(checkedBlock.errors, 0.15)
    for (const row of [blindBlock, checkedFilter, blindFilter]) expect(row.errors.measured).toBe(0)
    expect([checkedBlock, blindBlock, checkedFilter].map((row) => row.wrongAnswers.measured)).toEqual([0, 1, 0])
    expectAgreement(blindFilter.wrongAnswers, 0.25)
  })
}

CHECKS['range-scans'] = (rowsOf) => {
  test('key filters help only a lookup, and prefix filters a scan of one prefix too', () => {
    const [key, prefix, range] = rowsOf('nothing-there')
    for (const reads of [key.keyFilters, key.prefixFilters, prefix.prefixFilters]) expectAgreement(reads, 0.2)
    for (const reads of [prefix.keyFilters, range.keyFilters, range.prefixFilters]) expectAgreement(reads, 0)
  })

  test('with prefix filters a scan reads the tables that have the prefix, and few others', () => {
    for (const { keyFilters, prefixFilters } of rowsOf('spread')) {
      // Where a prefix's first key opens a block, the index may lead to the block before it.
      expectAgreement(keyFilters, 0.005)
      expectAgreement(prefixFilters, 0.02, 0.07)
    }
  })
}

CHECKS['write-amplification'] = (rowsOf) => {
  test('compaction trades bytes written for space, about as the textbook says', () => {
    const rows = rowsOf('costs')
    expect(predictions(rows, 'writes', 3)).toEqual([2, 8.33, 8, 15.5])
    for (const { writes, space } of rows) {
      expectAgreement(writes, 0.25)
      expectAgreement(space, 0.15)
    }
    const spaces = rows.map((row) => row.space.measured)
    expect(spaces).toEqual(spaces.toSorted((a, b) => b - a))
  })

  test('with filters, the store that never merges reads less than the most eager one does without', () => {
    const rows = rowsOf('lookups')
    for (const { runs, withoutFilters, withFilters } of rows) {
      expect(withoutFilters.measured).toBeLessThanOrEqual(runs)
      expectAgreement(withoutFilters, 0.03)
      expectAgreement(withFilters, 0.2)
    }
    expect(rows[0].withFilters.measured).toBeLessThan(rows.at(-1).withoutFilters.measured)
  })

  test('rising keys are written to the log and one table, and never again', () => {
    const [random, rising] = rowsOf('order')
    expectAgreement(random.writes, 0.2)
    // The files' own overhead depends on the keys, and is the same for a store that never merges.
    expect(rising.writes.measured).toBeGreaterThan(2)
    expect(rising.writes.measured).toBeLessThanOrEqual(rowsOf('costs')[0].writes.measured)
  })
}
