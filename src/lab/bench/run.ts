// Measures a grid of real stores. One store is written for each number of tables, and its filters are then rebuilt for
// each choice of filter. So the rows of one store differ in nothing but their filters.

import { Bench } from 'tinybench'
import type { BloomLevel } from '../../index.ts'
import type { Comparison } from '../chart.ts'
import { sortedRuns } from '../costs.ts'
import { type Announce, announcer, costOf, type LookupCost, lookUp } from '../measure.ts'
import { freeScratchBytes, type Reopen, withScratchStore } from '../scratch.ts'
import { sum } from '../sums.ts'
import { amount, count } from '../units.ts'
import {
  checkEnoughKeys,
  checkFinishes,
  checkFits,
  describeFilter,
  type FilterChoice,
  filterChoices,
  type Grid,
  type Load,
  type Tables,
} from './grid.ts'
import { GENERATED_KEYS, type KeyList, sampleOf, withSortedKeys } from './key-list.ts'
import { type Contents, keysToLookUp, type Lookups, writeStore } from './layout.ts'
import { type Prediction, predict } from './predict.ts'

export interface BenchOptions {
  grid: Grid
  /** The user's own keys, in chunks. Without them, keys are generated. */
  keys?: AsyncIterable<string[]> | undefined
  /** The number of keys to store. */
  size: number
  /** Whether fewer keys than `size` will do. */
  sizeIsLimit: boolean
  valueSize: number
  seed: number
  /** How long each kind of lookup is timed in each cell. */
  timeMs: number
  onProgress?: (text: string) => void
  onNote?: (text: string) => void
}

/** One store with one filter. Programs read these fields. */
export interface BenchRow extends FilterChoice {
  tables: Tables
  keys: number
  filterBytes: number
  falsePositiveRate: Comparison
  absent: LookupCost
  present: LookupCost
}

export interface Cell {
  row: BenchRow
  prediction: Prediction
}

export interface BenchRun {
  seed: number
  valueSize: number
  hasOwnKeys: boolean
  cells: Cell[]
}

/** Counting this many wasted reads puts the standard error of a rate at 1%. */
const WASTED_READS = 10_000
const MIN_ABSENT_LOOKUPS = 2000
const ROUND_MICROSECONDS = 2000

export async function runBench(options: BenchOptions): Promise<BenchRun> {
  const { grid, size, valueSize, seed, onNote } = options
  const { choices, leftOut } = filterChoices(grid)
  const check = (load: Load): string[] => {
    const duration = checkFinishes(grid.tables, choices, load)
    checkFits(load, freeScratchBytes())
    return [checkEnoughKeys(grid.tables, choices, load), duration].filter((remark) => remark !== undefined)
  }
  // A file may take long to read, so what can be refused without it is refused first.
  if (!options.sizeIsLimit) check({ keys: size, entryBytes: valueSize })

  const measureGrid = async (available: KeyList): Promise<BenchRun> => {
    const contents = contentsOf(available, options)
    for (const remark of [...leftOut, ...check(contents.load)]) onNote?.(remark)
    const cells: Cell[] = []
    for (const tables of grid.tables) {
      const announce: Announce = (text) =>
        announcer(options, `[${cells.length + 1}/${grid.tables.length * choices.length}] --tables ${tables}: `)(text)
      await withScratchStore(async (reopen) => {
        const db = await writeStore(reopen, tables, contents, announce)
        if (tables === 'auto') onNote?.(describeTree(db))
        const lookups = keysToLookUp(db, tables, contents.keys, seed)
        for (const choice of choices) {
          await announce(describeFilter(choice))
          cells.push(
            await measureCell(reopen, { ...choice, tables, keys: contents.keys.length }, lookups, options.timeMs),
          )
        }
      })
    }
    return { seed, valueSize, hasOwnKeys: options.keys !== undefined, cells }
  }
  if (options.keys === undefined) return measureGrid(GENERATED_KEYS)
  return withSortedKeys(options.keys, announcer(options), measureGrid)
}

function describeTree(db: BloomLevel): string {
  const { tables } = db.stats()
  return `Compaction made ${amount(tables.length, 'table')} in ${amount(sortedRuns(tables), 'sorted run')}.`
}

function contentsOf(available: KeyList, { size, sizeIsLimit, valueSize, seed, onNote }: BenchOptions): Contents {
  if (available.length < size && !sizeIsLimit) {
    throw new RangeError(
      `Too few keys: --size asks for ${count(size)}, and the number of distinct keys is ${count(available.length)}. ` +
        'Leave --size out to use them all.',
    )
  }
  if (available !== GENERATED_KEYS && available.length > size && sizeIsLimit) {
    onNote?.(
      `Using a sample of ${count(size)} of the ${count(available.length)} distinct keys. Use --size to store more.`,
    )
  }
  const keys = sampleOf(available, Math.min(size, available.length), seed)
  return { keys, value: 'v'.repeat(valueSize), load: { keys: keys.length, entryBytes: keys.meanBytes + valueSize } }
}

async function measureCell(
  reopen: Reopen,
  cell: FilterChoice & Pick<BenchRow, 'tables' | 'keys'>,
  lookups: Lookups,
  timeMs: number,
): Promise<Cell> {
  const { filter: type, bitsPerKey, overfill } = cell
  let db = await reopen({ filter: false })
  const keysPerFile = cell.keys / db.stats().tables.length
  const sizing = { bitsPerKey, capacity: overfill === 1 ? undefined : Math.max(1, Math.round(keysPerFile / overfill)) }
  // The tables are written without filters, and that choice is always measured first.
  if (type !== 'none') {
    db = await reopen({ filter: { type, ...sizing, allocation: 'uniform' } })
    await db.rebuildFilters()
  }

  const prediction = predict(db, sizing, lookups.absent(MIN_ABSENT_LOOKUPS))
  const absentKeys = lookups.absent(Math.max(MIN_ABSENT_LOOKUPS, WASTED_READS / prediction.absentReads))
  const [absent, present] = [lookUp(db, absentKeys), lookUp(db, lookups.present)]
  if (absent.found !== 0 || present.found !== 1) throw new Error('The store gave a wrong answer to a lookup.')
  const row = {
    ...cell,
    filterBytes: sum(db.stats().tables, (table) => Math.ceil((table.filter?.bits ?? 0) / 8)),
    falsePositiveRate: { predicted: prediction.falsePositiveRate, measured: absent.falsePositiveRate },
    absent: timed(db, absentKeys, absent, timeMs),
    present: timed(db, lookups.present, present, timeMs),
  }
  return { row, prediction }
}

/**
 * Replaces the rough time of a counting pass with tinybench's. Its bookkeeping would outweigh one lookup, so it times
 * rounds of many. The median round counts, which leaves out the pauses that other programs cause.
 */
function timed(db: BloomLevel, keys: readonly string[], counted: LookupCost, timeMs: number): LookupCost {
  const lookups = Math.ceil(ROUND_MICROSECONDS / Math.max(counted.microseconds, 0.1))
  let next = 0
  const round = (): void => {
    for (let i = 0; i < lookups; i++) db.getSync(keys[next++ % keys.length])
  }
  const bench = new Bench({ time: timeMs, warmupTime: timeMs / 5, iterations: 5, warmupIterations: 1, throws: true })
  const [{ result }] = bench.add('lookups', round, { async: false }).runSync()
  if (result.state !== 'completed') throw new Error(`The timing ended as "${result.state}".`)
  return { ...costOf(counted), microseconds: (result.latency.p50 * 1000) / lookups }
}
