// Decides what to compact. Nothing here touches a file.
//
// Each level aims at a tenth of the size of the one below, counted up from the last level's real size. So the last
// level holds some 90% of the keys, which bounds the space that dead versions take and keeps the filter budget stable.

import { type Bytes, compareKeys } from '../../bytes/bytes.ts'
import { firstWhere } from '../../bytes/entry.ts'
import { type Table, tableFor } from '../../table/table.ts'
import { type Levels, sum } from '../tree/view.ts'

export const LEVEL_RATIO = 10
/** Level 0 is compacted when it has this many tables. */
export const LEVEL0_TRIGGER = 4
/** Writers wait while it has this many. */
export const LEVEL0_LIMIT = 12

/** Inclusive. Null is no bound. */
export interface KeyRange {
  smallest: Bytes | null
  largest: Bytes | null
}

export interface Plan {
  /** The tables to merge, by level. The output goes to the last of these levels. */
  inputs: Levels
  isBottom: boolean
}

const bytesOf = (tables: readonly Table[]): number => sum(tables, (table) => table.bytes)

export function targetBytes(levels: Levels, level: number): number {
  return bytesOf(levels[levels.length - 1]) / LEVEL_RATIO ** (levels.length - 1 - level)
}

/** The compaction of the level that is furthest over its target, or null if none is. */
export function planNext(levels: Levels): Plan | null {
  const last = levels[levels.length - 1]
  // A tombstone is small, but stands for the space that it will free.
  const entryBytes = bytesOf(last) / (sum(last, (table) => table.index.entries) || 1)
  const weigh = (table: Table): number => table.bytes + table.index.tombstones * entryBytes

  let worst = { level: 0, pressure: levels[0].length / LEVEL0_TRIGGER }
  for (let level = 1; level < levels.length - 1; level++) {
    const pressure = sum(levels[level], weigh) / targetBytes(levels, level)
    if (pressure > worst.pressure) worst = { level, pressure }
  }
  return worst.pressure < 1 ? null : planLevel(levels, worst.level, weigh)
}

/**
 * A seek reads a block in every sorted run, and no filter can help it. Once seeks have wasted enough reads to pay for
 * moving the uppermost tables down, that move is made. So a store that is only scanned ends up as one run.
 */
export function planForSeeks(levels: Levels, extraReads: number): Plan | null {
  const level = levels.findIndex((tables) => tables.length > 0)
  if (level === -1 || level === levels.length - 1) return null
  const plan = planLevel(levels, level, (table) => table.bytes)
  return priceInReads(plan) <= extraReads ? plan : null
}

/** A user waits for a seek and not for the worker, so a wasted read pays for four blocks of compaction. */
export const priceInReads = (plan: Plan): number => sum(plan.inputs.flat(), (table) => table.index.blockCount) / 4

function planLevel(levels: Levels, level: number, weigh: (table: Table) => number): Plan {
  if (level === 0) return gather(levels, 0, levels[0], 1)

  // Moves down the table that makes the level below rewrite the least for what it carries.
  const costs = levels[level].map((table) => bytesOf(overlappingInRun(levels[level + 1], table)) / weigh(table))
  const cheapest = costs.reduce((best, cost, i) => (cost < costs[best] ? i : best), 0)
  return gather(levels, level, [levels[level][cheapest]], level + 1)
}

/** Merges everything in the range, from all levels, into the last. */
export function planRange(levels: Levels, range: KeyRange): Plan | null {
  const first = levels.findIndex((tables) => overlapping(tables, range).length > 0)
  if (first === -1) return null
  // A table may leave level 0 only together with all the older ones.
  return gather(levels, first, first === 0 ? levels[0] : overlapping(levels[first], range), levels.length - 1, range)
}

/** Adds to `tables`, level by level, all that they overlap: newer data must never end up below older. */
function gather(levels: Levels, from: number, tables: readonly Table[], to: number, asked?: KeyRange): Plan {
  const inputs = levels.slice(0, to + 1).map((_, level) => (level === from ? tables : []))
  let range = widen(asked ?? tables[0].index, tables)
  for (let level = from + 1; level <= to; level++) {
    inputs[level] = overlapping(levels[level], range)
    range = widen(range, inputs[level])
  }
  return { inputs, isBottom: levels.slice(to + 1).every((deeper) => overlapping(deeper, range).length === 0) }
}

function widen(range: KeyRange, tables: readonly Table[]): KeyRange {
  let { smallest, largest } = range
  for (const { index } of tables) {
    if (smallest !== null && compareKeys(index.smallest, smallest) < 0) smallest = index.smallest
    if (largest !== null && compareKeys(index.largest, largest) > 0) largest = index.largest
  }
  return { smallest, largest }
}

/** The same for a sorted run, by binary search: this is asked once for each table of the level above. */
function overlappingInRun(run: readonly Table[], { index }: Table): readonly Table[] {
  const end = firstWhere(run.length, (i) => compareKeys(run[i].index.smallest, index.largest) > 0)
  return run.slice(tableFor(run, index.smallest), end)
}

export function overlapping(tables: readonly Table[], { smallest, largest }: KeyRange): Table[] {
  return tables.filter(
    ({ index }) =>
      (smallest === null || compareKeys(index.largest, smallest) >= 0) &&
      (largest === null || compareKeys(index.smallest, largest) <= 0),
  )
}

/** The levels once the plan's inputs have given way to `outputs`. */
export function afterCompaction(levels: Levels, { inputs }: Plan, outputs: Table[], writeBufferSize: number): Levels {
  const replaced = new Set(inputs.flat())
  const result = levels.map((tables) => tables.filter((table) => !replaced.has(table)))
  const target = inputs.length - 1
  result[target] = [...result[target], ...outputs].sort((a, b) => compareKeys(a.index.smallest, b.index.smallest))

  // The tree grows and shrinks at the top, so that level 1 is about as large as what level 0 pours into it.
  const level1Bytes = LEVEL0_TRIGGER * writeBufferSize
  while (result.length > 2 && result[result.length - 1].length === 0) result.pop()
  while (result.length > 2 && result[1].length === 0 && targetBytes(result, 2) < level1Bytes / 2) result.splice(1, 1)
  while (targetBytes(result, 1) > level1Bytes) result.splice(1, 0, [])
  return result
}
