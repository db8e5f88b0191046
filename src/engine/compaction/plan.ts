// A plan says which tables a compaction merges, and where its output goes. Nothing here touches a file.

import { type Bytes, compareKeys } from '../../bytes/bytes.ts'
import { firstWhere, sum } from '../../bytes/entry.ts'
import { type Table, tableFor } from '../../table/table.ts'
import type { Settings } from '../tree/settings.ts'
import type { Levels } from '../tree/view.ts'

/** Inclusive. Null is no bound. */
export interface Span {
  smallest: Bytes | null
  largest: Bytes | null
}

export type Reason = 'size' | 'seeks' | 'cleared' | 'dead versions' | 'tiny tables' | 'asked' | 'filters'

export interface Plan {
  reason: Reason
  /** The tables to merge, by level. The output goes to the last of these levels. */
  inputs: Levels
  /** Tables of that level which lie among the inputs, but perhaps hold none of their keys. If so they stay as they are. */
  bystanders: readonly Table[]
  span: Span
  isBottom: boolean
}

/** A tree at rest has fewer tables than this in level 0, unless it is large. */
export const LEVEL0_AT_REST = 4

export const bytesOf = (tables: readonly Table[]): number => sum(tables, (table) => table.bytes)
export const keysOf = (tables: readonly Table[]): number => sum(tables, (table) => table.index.keys)

/** Counted up from the last level's real size, so that the last holds most keys however large the store is. */
export function targetBytes(levels: Levels, level: number, { levelRatio }: Settings): number {
  return bytesOf(levels[levels.length - 1]) / levelRatio ** (levels.length - 1 - level)
}

/** Adds to `tables`, level by level, all that they overlap: newer data must never end up below older. */
export function gather(
  reason: Reason,
  levels: Levels,
  from: number,
  tables: readonly Table[],
  to: number,
  asked?: Span,
) {
  const inputs = levels.slice(0, to + 1).map((_, level) => (level === from ? tables : []))
  let span = widen(asked ?? tables[0].index, tables)
  for (let level = from + 1; level <= to; level++) {
    inputs[level] = overlappingInRun(levels[level], span)
    span = widen(span, inputs[level])
  }
  // Several streams of rising keys span the whole store, and yet touch only one table each.
  const above = inputs.slice(0, to).flat()
  const isTouched = (table: Table): boolean => asked !== undefined || to === from || above.some(reachesInto(table))
  const touched = new Set(inputs[to].filter(isTouched))
  const bystanders = inputs[to].filter((table) => !touched.has(table))
  const isBottom = to > 0 && levels.slice(to + 1).every((deeper) => overlappingInRun(deeper, span).length === 0)
  return { reason, inputs: inputs.with(to, [...touched]), bystanders, span, isBottom } satisfies Plan
}

/** Rewrites neighbours of one level in their place. */
export function inPlace(reason: Reason, levels: Levels, tables: readonly Table[]): Plan {
  const level = levels.findIndex((candidates) => candidates.includes(tables[0]))
  return gather(reason, levels, level, tables, level)
}

/** Merges everything in the span, from all levels, into the last. */
export function planSpan(levels: Levels, span: Span): Plan | null {
  const first = levels.findIndex((tables) => overlapping(tables, span).length > 0)
  if (first === -1) return null
  // A table may leave level 0 only together with all the older ones.
  const tables = first === 0 ? levels[0] : overlapping(levels[first], span)
  return gather('asked', levels, first, tables, levels.length - 1, span)
}

/** As far as a table's index shows: one of its blocks ends inside `target`. */
function reachesInto({ index: target }: Table): (table: Table) => boolean {
  return ({ index }) => index.blockFor(target.smallest) !== index.blockFor(target.largest)
}

function widen(span: Span, tables: readonly Table[]): Span {
  let { smallest, largest } = span
  for (const { index } of tables) {
    if (smallest !== null && compareKeys(index.smallest, smallest) < 0) smallest = index.smallest
    if (largest !== null && compareKeys(index.largest, largest) > 0) largest = index.largest
  }
  return { smallest, largest }
}

export function overlap(a: Span, b: Span): boolean {
  const reaches = ({ largest }: Span, { smallest }: Span): boolean =>
    largest === null || smallest === null || compareKeys(largest, smallest) >= 0
  return reaches(a, b) && reaches(b, a)
}

export const overlapping = (tables: readonly Table[], span: Span): Table[] =>
  tables.filter(({ index }) => overlap(index, span))

/** The same for a sorted run, by binary search. */
export function overlappingInRun(run: readonly Table[], { smallest, largest }: Span): readonly Table[] {
  const end = firstWhere(run.length, (i) => largest !== null && compareKeys(run[i].index.smallest, largest) > 0)
  return run.slice(smallest === null ? 0 : tableFor(run, smallest), end)
}

/** The levels with `added` in the place of `removed`. Level 0 keeps its order, and the others are sorted by key. */
export function replace(levels: Levels, removed: readonly Table[], level: number, added: Table[]): Table[][] {
  const gone = new Set(removed)
  const result = levels.map((tables) => tables.filter((table) => !gone.has(table)))
  const position = levels[0].findIndex((table) => gone.has(table))
  if (level === 0) result[0].splice(Math.max(position, 0), 0, ...added)
  else result[level] = [...result[level], ...added].sort((a, b) => compareKeys(a.index.smallest, b.index.smallest))
  return result
}

/** The tree grows at the top, so that level 1 is no larger than what level 0 pours into it. */
export function grown(levels: Table[][], settings: Settings): Table[][] {
  while (targetBytes(levels, 1, settings) > LEVEL0_AT_REST * settings.writeBufferSize) levels.splice(1, 0, [])
  return levels
}

export function shrunk(levels: Table[][], settings: Settings): Table[][] {
  const isNeedless = (): boolean => targetBytes(levels, 2, settings) < (LEVEL0_AT_REST * settings.writeBufferSize) / 2
  while (levels.length > 2 && levels[levels.length - 1].length === 0) levels.pop()
  while (levels.length > 2 && levels[1].length === 0 && isNeedless()) levels.splice(1, 1)
  return levels
}
