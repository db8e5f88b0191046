// The levels of a tree: how they are measured, and how tables and whole levels come and go.

import { compareKeys } from '../../bytes/bytes.ts'
import { sum } from '../../bytes/entry.ts'
import type { Table } from '../../table/table.ts'
import type { Settings } from './settings.ts'

/** Level 0 is newest first, and its tables may overlap. Each deeper level is one sorted run, and older. */
export type Levels = readonly (readonly Table[])[]

/** Tables that don't overlap, in key order. A read looks at one table of each run. */
export interface Run {
  level: number
  tables: readonly Table[]
}

/** A tree at rest has fewer tables than this in level 0, unless it is large. */
export const LEVEL0_AT_REST = 4

export const bytesOf = (tables: readonly { bytes: number }[]): number => sum(tables, (table) => table.bytes)
export const keysOf = (tables: readonly Table[]): number => sum(tables, (table) => table.index.keys)
export const levelOf = (levels: Levels, table: Table): number => levels.findIndex((tables) => tables.includes(table))

/** Newest first: each table of level 0 by itself, then each deeper level that has tables. */
export function sortedRuns(levels: Levels): Run[] {
  return levels.flatMap((tables, level) => {
    if (level === 0) return tables.map((table) => ({ level, tables: [table] }))
    return tables.length > 0 ? [{ level, tables }] : []
  })
}

export function isSortedRun(tables: readonly Table[]): boolean {
  return tables.every((table, i) => i === 0 || compareKeys(tables[i - 1].index.largest, table.index.smallest) < 0)
}

/** Counted up from the last level's real size, so that the last holds most keys however large the store is. */
export function targetBytes(levels: Levels, level: number, { levelRatio }: Settings): number {
  return bytesOf(levels[levels.length - 1]) / levelRatio ** (levels.length - 1 - level)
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

/** The tree grows and shrinks at the top, so that level 1 is no larger than what level 0 pours into it. */
export function resize(levels: Table[][], settings: Settings, mayShrink: boolean): void {
  const pouredBytes = LEVEL0_AT_REST * settings.writeBufferSize
  const canLose = (level: number): boolean => mayShrink && levels.length > 2 && levels[level].length === 0
  while (canLose(levels.length - 1)) levels.pop()
  while (canLose(1) && targetBytes(levels, 2, settings) < pouredBytes / 2) levels.splice(1, 1)
  while (targetBytes(levels, 1, settings) > pouredBytes) levels.splice(1, 0, [])
}
