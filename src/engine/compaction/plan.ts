// A plan says what a flush or a compaction merges, and where its output goes. Nothing here touches a file.

import { firstWhere } from '../../bytes/entry.ts'
import { hull, intersect, isBelow, type Range } from '../../bytes/range.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import { type Table, tableFor } from '../../table/table.ts'
import { type Levels, levelOf } from '../tree/levels.ts'

export type Reason = 'flush' | 'size' | 'seeks' | 'cleared' | 'dead versions' | 'tiny tables' | 'asked' | 'filters'

export interface Plan {
  reason: Reason
  memtables: readonly Memtable[]
  /** The tables to merge, by level. The output goes to the last of these levels. */
  inputs: Levels
  /** Tables of that level which lie among the inputs, but perhaps hold none of their keys. If so they stay as they are. */
  bystanders: readonly Table[]
  /** All the keys that it may write. Null for a flush to level 0, which may overlap anything. */
  range: Range | null
  /** No older version of these keys lies anywhere else. */
  isBottom: boolean
}

export const targetOf = ({ inputs }: Plan): number => inputs.length - 1

/** Keys that overlap no table and none of the `busy` ranges skip the levels. Any others go to level 0. */
export function planFlush(levels: Levels, memtables: readonly Memtable[], busy: readonly Range[]): Plan {
  const range = memtables.length === 1 ? memtables[0].range() : null
  const isBottom = range !== null && ![...busy, ...levels.flat().map(rangeOf)].some((taken) => intersect(taken, range))
  const inputs = isBottom ? levels.map(() => []) : [[]]
  return { reason: 'flush', memtables, inputs, bystanders: [], range: isBottom ? range : null, isBottom }
}

/** Adds to `tables`, level by level, all that they overlap: newer data must never end up below older. */
export function gather(reason: Reason, levels: Levels, tables: readonly Table[], to: number, asked?: Range): Plan {
  const from = levelOf(levels, tables[0])
  const inputs = levels.slice(0, to + 1).map((_, level) => (level === from ? tables : []))
  let range = tables.map(rangeOf).reduce(hull, asked ?? tables[0].range)
  for (let level = from + 1; level <= to; level++) {
    inputs[level] = overlappingInRun(levels[level], range)
    range = inputs[level].map(rangeOf).reduce(hull, range)
  }
  // Several streams of rising keys span the whole store, and yet touch only one table each.
  const above = inputs.slice(0, to).flat()
  const isTouched = (table: Table): boolean => asked !== undefined || to === from || above.some(reachesInto(table))
  const touched = new Set(inputs[to].filter(isTouched))
  const bystanders = inputs[to].filter((table) => !touched.has(table))
  const isBottom = to > 0 && levels.slice(to + 1).every((deeper) => overlappingInRun(deeper, range).length === 0)
  return { reason, memtables: [], inputs: inputs.with(to, [...touched]), bystanders, range, isBottom }
}

/** Rewrites neighbours of one level in their place. */
export function inPlace(reason: Reason, levels: Levels, tables: readonly Table[]): Plan {
  return gather(reason, levels, tables, levelOf(levels, tables[0]))
}

/** Merges everything in the range, from all levels, into the last. */
export function planRange(levels: Levels, range: Range): Plan | null {
  const first = levels.findIndex((tables) => tables.some((table) => table.overlaps(range)))
  if (first === -1) return null
  // A table may leave level 0 only together with all the older ones.
  const tables = first === 0 ? levels[0] : levels[first].filter((table) => table.overlaps(range))
  return gather('asked', levels, tables, levels.length - 1, range)
}

export function overlappingInRun(run: readonly Table[], { lower, upper }: Range): readonly Table[] {
  const end = firstWhere(run.length, (i) => !isBelow(run[i].range.lower, upper))
  return run.slice(tableFor(run, lower), end)
}

const rangeOf = (table: Table): Range => table.range

/** As far as a table's index shows: one of its blocks ends inside `target`. */
function reachesInto({ index: target }: Table): (table: Table) => boolean {
  return ({ index }) => index.blockFor(target.smallest) !== index.blockFor(target.largest)
}
