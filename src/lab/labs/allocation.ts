// Allocation: one tree of several levels has its filters rebuilt, with the same bits for every key and with more for
// the small runs (Monkey: Dayan, Athanassoulis and Idreos, 2017). The argument is at the top of
// src/engine/compaction/filter-budget.ts.

import type { BloomLevel, FilterOptions } from '../../index.ts'
import { type Comparison, caseChart, curve, series } from '../chart.ts'
import type { Experiment, RunLab } from '../experiment.ts'
import { filterBitsPerKey, insideEveryTable, lookUp } from '../measure.ts'
import { type Reopen, withScratchStore, writeTable } from '../scratch.ts'
import { sum } from '../sums.ts'
import { entropy, idealRate } from '../theory.ts'
import { count, decimal } from '../units.ts'

const BUDGETS = [4, 6, 8, 10, 12, 14]
const USUAL_BUDGET = 10
const OLD_KEYS = 90_000
/** Compaction turns these flushes into a level. */
const MERGED_FLUSHES = [1750, 1750, 1750, 1750]
const LEVEL0_FLUSHES = [700, 175, 175]

/** Here every sorted run is one table. */
type RunRow = { level: number; keys: number; bitsPerKey: number; falsePositiveRate: Comparison }
type BudgetRow = { bitsPerKey: number; uniform: Comparison; perLevel: Comparison; memoryRatio: number }

export const run: RunLab = (keys, announce) =>
  withScratchStore(async (reopen) => {
    await announce('growing a tree')
    const tree = await growTree(reopen, keys.present)
    const absent = insideEveryTable(tree, keys.absent)
    const sizes = tree.stats().tables.map((table) => table.entries)
    // The wasted reads are the sum of the runs' rates. Per level, that is one filter's rate times e^H.
    const theory = {
      uniform: (bits: number) => idealRate(bits) * sizes.length,
      perLevel: (bits: number) => idealRate(bits) * Math.exp(entropy(sizes)),
    }

    const measure = async (filter: FilterOptions, predicted: number) => {
      await announce(`${filter.bitsPerKey} bits per key, ${filter.allocation}`)
      const db = await reopen({ filter })
      await db.rebuildFilters()
      const { blockReads } = lookUp(db, absent.slice(0, 4000 / predicted))
      return { reads: { predicted, measured: blockReads }, bits: filterBitsPerKey(db), runs: runRows(db, predicted) }
    }
    const rows: BudgetRow[] = []
    let runs: RunRow[] = []
    for (const bitsPerKey of BUDGETS) {
      const uniform = await measure({ bitsPerKey, allocation: 'uniform' }, theory.uniform(bitsPerKey))
      const perLevel = await measure({ bitsPerKey, allocation: 'per-level' }, theory.perLevel(bitsPerKey))
      const memoryRatio = perLevel.bits / uniform.bits
      rows.push({ bitsPerKey, uniform: uniform.reads, perLevel: perLevel.reads, memoryRatio })
      if (bitsPerKey === USUAL_BUDGET) runs = perLevel.runs
    }
    return [budgets(rows, sizes, theory), levels(runs)]
  })

/** Few, large flushes make the shape that a long run of writes would: each run a fraction of the one below. */
async function growTree(reopen: Reopen, keys: string[]): Promise<BloomLevel> {
  let written = 0
  const flush = async (db: BloomLevel, sizes: number[]): Promise<BloomLevel> => {
    for (const size of sizes) {
      await writeTable(db, keys.slice(written, written + size))
      written += size
    }
    return db
  }
  const [oldest] = (await flush(await reopen({}), [OLD_KEYS])).stats().tables
  // The depth of a tree follows from its size over the write buffer's.
  const compacting = await reopen({ autoCompact: true, writeBufferSize: Math.round(oldest.bytes / 20) })
  await compacting.compactRange()
  await flush(compacting, MERGED_FLUSHES)
  return flush(await reopen({}), LEVEL0_FLUSHES)
}

/** With per-level bits, each run is predicted to waste reads in proportion to its size. */
function runRows(db: BloomLevel, predictedReads: number): RunRow[] {
  const { tables } = db.stats()
  const total = sum(tables, (table) => table.entries)
  return tables.map(({ level, entries, filter }) => {
    const { bits = 0, falsePositives = 0, rejections = 0 } = filter ?? {}
    const measured = falsePositives / (falsePositives + rejections)
    const falsePositiveRate = { predicted: (predictedReads * entries) / total, measured }
    return { level, keys: entries, bitsPerKey: bits / entries, falsePositiveRate }
  })
}

function budgets(
  rows: BudgetRow[],
  sizes: number[],
  theory: Record<'uniform' | 'perLevel', (bits: number) => number>,
): Experiment {
  const usual = rows[BUDGETS.indexOf(USUAL_BUDGET)]
  const line = (formula: (bits: number) => number) => curve(BUDGETS[0], BUDGETS[BUDGETS.length - 1], formula)
  return {
    name: 'equal-memory',
    title: 'Uniform against per-level bits, at equal memory',
    setup:
      `One tree with ${sizes.length} sorted runs, of ${count(Math.min(...sizes))} to ${count(Math.max(...sizes))} ` +
      'keys, is measured with both allocations. Reads are per absent key. "memory" is the size of the per-level ' +
      'filters relative to the uniform ones.',
    prompt: 'Can the same memory, divided unevenly, waste fewer reads? By how much?',
    finding:
      `At the same memory, wasted reads fall ${decimal(usual.uniform.measured / usual.perLevel.measured)}-fold when ` +
      'the small runs get more bits per key, and the largest run gets slightly fewer.',
    rows,
    columns: [
      { key: 'bitsPerKey', label: 'bits', unit: 'count' },
      { key: 'uniform', label: 'reads, uniform', unit: 'reads', bar: true },
      { key: 'perLevel', label: 'reads, per level', unit: 'reads', bar: true },
      { key: 'memoryRatio', label: 'memory', unit: 'percent' },
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Mean bits per key', unit: 'count' },
      y: { label: 'Block reads for one absent key', unit: 'reads', log: true },
      series: [
        series('per level', rows, (row) => [row.bitsPerKey, row.perLevel], line(theory.perLevel)),
        series('uniform', rows, (row) => [row.bitsPerKey, row.uniform], line(theory.uniform)),
      ],
    },
  }
}

function levels(rows: RunRow[]): Experiment {
  const [smallest, largest] = [rows[0], rows[rows.length - 1]]
  return {
    name: 'levels',
    title: 'Where the bits go',
    setup: `The same tree has per-level filters, with an average of ${USUAL_BUDGET} bits per key.`,
    prompt: 'Which runs get more than 10 bits per key, and which get fewer?',
    finding:
      `The last level gives up ${decimal(USUAL_BUDGET - largest.bitsPerKey)} bits per key. That frees enough memory to ` +
      `give level ${smallest.level} ${decimal(smallest.bitsPerKey)} bits per key, so the small runs have almost no false positives.`,
    rows,
    columns: [
      { key: 'level', label: 'level', unit: 'count' },
      { key: 'keys', label: 'keys', unit: 'count' },
      { key: 'bitsPerKey', label: 'bits per key', unit: 'decimal', bar: true },
      { key: 'falsePositiveRate', label: 'false positives', unit: 'percent' },
    ],
    chart: caseChart({ label: 'Bits per key', unit: 'decimal' }, rows, (row) => [
      `level ${row.level}: ${count(row.keys)} keys`,
      row.bitsPerKey,
    ]),
  }
}
