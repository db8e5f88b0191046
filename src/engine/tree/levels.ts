// The levels of the tree, and the sorted runs that they form.
//
// Level 0 holds flushed tables, newest first, and their key ranges may overlap. In each deeper level the tables are
// disjoint and in key order. Data is older the deeper it lies. A level exists only while it holds tables, so level
// numbers shift as compaction adds a level below level 0 or empties one.

import { compareKeys } from '../../bytes/bytes.ts'
import { firstWhere, sum } from '../../bytes/entry.ts'
import { isBelow, type Range } from '../../bytes/range.ts'
import { type Table, tableFor } from '../../table/table.ts'

export type Levels = readonly (readonly Table[])[]

/** A sorted run is a list of disjoint tables in key order. A read looks at one table of each run. */
export interface Run {
  level: number
  tables: readonly Table[]
}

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

export function overlappingInRun(run: readonly Table[], { lower, upper }: Range): readonly Table[] {
  const end = firstWhere(run.length, (i) => !isBelow(run[i].range.lower, upper))
  return run.slice(tableFor(run, lower), end)
}

/** The levels with `added` in the place of `removed`. Level 0 keeps its order, and the others are sorted by key. */
export function replace(levels: Levels, removed: readonly Table[], level: number, added: Table[]): Levels {
  const gone = new Set(removed)
  const result = levels.map((tables) => tables.filter((table) => !gone.has(table)))
  const position = levels[0].findIndex((table) => gone.has(table))
  if (level === 0) result[0].splice(Math.max(position, 0), 0, ...added)
  else result[level] = [...result[level], ...added].sort((a, b) => compareKeys(a.index.smallest, b.index.smallest))
  return result
}

/** Levels 0 and 1 always exist. */
export function withoutEmptyLevels([level0, ...deeper]: Levels): Levels {
  const kept = deeper.filter((tables) => tables.length > 0)
  return [level0, ...(kept.length > 0 ? kept : [[]])]
}
