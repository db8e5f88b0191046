// The grid that `bench` measures: every combination of a number of tables and a filter, and the limits on its size.

import type { FilterStats } from '../../index.ts'
import { ENTRY_OVERHEAD_BYTES } from '../scratch.ts'
import { sum } from '../sums.ts'
import { count, decimal } from '../units.ts'

export type FilterKind = FilterStats['type'] | 'none'
/** A number of overlapping tables, or the tree that compaction makes. */
export type Tables = number | 'auto'

export interface Grid {
  tables: Tables[]
  /** 0 is no filter. */
  bitsPerKey: number[]
  /** The keys that a filter holds, divided by its capacity. */
  overfill: number[]
  filter: FilterKind[]
}

export interface FilterChoice {
  filter: FilterKind
  bitsPerKey: number
  overfill: number
}

/** How much each store of the grid holds. */
export interface Load {
  keys: number
  /** The mean size of a key and its value together. */
  entryBytes: number
}

const NO_FILTER: FilterChoice = { filter: 'none', bitsPerKey: 0, overfill: 1 }
/** With fewer, the tables' key ranges would hardly overlap. */
const MIN_TABLE_KEYS = 10
/** Below this capacity, random variation takes a filter's rate well away from the formula's. */
const SMALL_CAPACITY = 100
/** A flush holds all its entries in memory, so a larger table is written as several files. */
const MAX_FILE_BYTES = 32 << 20
const MAX_SECONDS = 3600
const LONG_RUN_SECONDS = 120

/** The filters that each store is measured with, and a remark for each kind of combination that is left out. */
export function filterChoices(grid: Grid): { choices: FilterChoice[]; leftOut: string[] } {
  const all = grid.filter.flatMap((filter) =>
    grid.bitsPerKey.flatMap((bitsPerKey) => grid.overfill.map((overfill) => ({ filter, bitsPerKey, overfill }))),
  )
  const hasNoFilter = ({ filter, bitsPerKey }: FilterChoice) => filter === 'none' || bitsPerKey === 0
  const isResizedFuse = ({ filter, overfill }: FilterChoice) => filter === 'fuse' && overfill !== 1
  const unfiltered = all.filter(hasNoFilter)
  const filtered = all.filter((choice) => !hasNoFilter(choice))
  const choices = [...(unfiltered.length > 0 ? [NO_FILTER] : []), ...filtered.filter((each) => !isResizedFuse(each))]
  const fuseReason = 'A fuse filter is built for exactly the keys that it holds, so it cannot be overfilled.'
  if (choices.length === 0) throw new RangeError(`Nothing is left to measure. ${fuseReason} Add 1 to --overfill.`)

  const leftOut = []
  if (filtered.some(isResizedFuse)) leftOut.push(`${fuseReason} It is measured only at an overfill of 1.`)
  if (unfiltered.some(({ overfill }) => overfill !== 1)) {
    leftOut.push('A store without a filter has nothing to overfill, so it gets one row for each number of tables.')
  }
  return { choices, leftOut }
}

export const describeKind = (kind: FilterKind): string => (kind === 'bloom' ? 'Bloom' : kind)
export const describeSize = (bitsPerKey: number): string => `${bitsPerKey} ${bitsPerKey === 1 ? 'bit' : 'bits'} per key`

export function describeFilter({ filter, bitsPerKey, overfill }: FilterChoice): string {
  if (filter === 'none') return 'no filter'
  return `${describeKind(filter)}, ${describeSize(bitsPerKey)}${overfill === 1 ? '' : `, ${overfill}× capacity`}`
}

/** How many entries take so many bytes of a memtable. */
export function entriesIn(bytes: number, { entryBytes }: Load): number {
  return Math.max(1, Math.floor(bytes / (entryBytes + ENTRY_OVERHEAD_BYTES)))
}

export function filesPerTable(tables: number, load: Load): number {
  return Math.ceil(load.keys / tables / entriesIn(MAX_FILE_BYTES, load))
}

/** The size of compaction's tables is not known beforehand, so `auto` is taken as one table. */
export const overlapping = (tables: Tables): number => (tables === 'auto' ? 1 : tables)

/** Refuses too few keys for the grid. Returns a remark if they are enough, but make the filters very small. */
export function checkEnoughKeys(tableCounts: Tables[], choices: FilterChoice[], load: Load): string | undefined {
  const tables = Math.max(...tableCounts.map(overlapping))
  const overfill = Math.max(...choices.map((choice) => choice.overfill))
  const needed = tables * Math.ceil(Math.max(MIN_TABLE_KEYS, overfill))
  if (load.keys < needed) {
    const purpose = `--tables ${tables}${overfill > MIN_TABLE_KEYS ? ` with --overfill ${overfill}` : ''}`
    throw new RangeError(
      `Too few keys: ${purpose} needs at least ${count(needed)} distinct keys, and this run has ${count(load.keys)}. ` +
        'Give more keys, or a smaller grid.',
    )
  }
  const capacity = load.keys / tables / filesPerTable(tables, load) / overfill
  if (capacity >= SMALL_CAPACITY || choices.every(({ filter }) => filter === 'none')) return undefined
  return `Some filters are sized for fewer than ${SMALL_CAPACITY} keys, so their rates may differ from the formula.`
}

/** Refuses a store that would not fit on the disk. Rewriting its tables takes somewhat more than their own size. */
export function checkFits({ keys, entryBytes }: Load, freeBytes: number): void {
  const bytes = 1.5 * keys * entryBytes
  if (bytes <= freeBytes) return
  throw new RangeError(
    `The grid is too large to finish: a store needs about ${decimal(bytes / 1e9)} GB, and the temporary directory has ` +
      `${decimal(freeBytes / 1e9)} GB free. Give a smaller --size or --value-size, or set TMPDIR to a larger disk.`,
  )
}

/** Refuses a grid that would run for hours. Returns a remark if it would run for minutes. */
export function checkFinishes(tableCounts: Tables[], choices: FilterChoice[], load: Load): string | undefined {
  const seconds = sum(tableCounts, (tables) => estimatedSeconds(tables, choices.length, load))
  if (seconds <= LONG_RUN_SECONDS) return undefined
  if (seconds <= MAX_SECONDS) return `By a rough estimate, this run will take ${count(seconds / 60)} minutes.`
  throw new RangeError(
    `The grid is too large to finish: ${count(tableCounts.length * choices.length)} stores of ${count(load.keys)} ` +
      `keys would take an estimated ${decimal(seconds / 3600)} hours, and the limit is one hour. ` +
      'Give shorter lists, or a smaller --size or --value-size.',
  )
}

/** A rough model, fitted to runs on two cores. Each filter costs one rewrite of the store, and then its lookups. */
function estimatedSeconds(tables: Tables, filters: number, load: Load): number {
  const files = overlapping(tables) * filesPerTable(overlapping(tables), load)
  const rewrite = load.keys * (4e-7 + load.entryBytes * 3e-9) + files * 0.005
  const lookups = 0.4 + overlapping(tables) * 0.005 + load.entryBytes * 2e-5
  const rewritesToLoad = tables === 'auto' ? 20 : 5
  return rewritesToLoad * rewrite + filters * (rewrite + lookups)
}
