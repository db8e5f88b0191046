// A view is the shape of the tree at one moment: its memtables and its tables, level by level.
// A flush or a compaction makes a new view. A reader that holds an old one keeps its tables on disk until it lets go.

import type { Memtable } from '../../memtable/memtable.ts'
import type { Table } from '../../table/table.ts'

/** Level 0 is newest first, and its tables may overlap. Each deeper level is one sorted run, and older. */
export type Levels = readonly (readonly Table[])[]

export class View {
  /** The one being written, then the one being flushed, if any. */
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  readonly tables: readonly Table[]
  /** The sorted runs, newest first: each table of level 0 by itself, then each deeper level that has tables. */
  readonly runs: readonly { level: number; tables: readonly Table[] }[]
  readonly #onUnused: (part: Table | Memtable) => void
  #holders = 1

  constructor(memtables: readonly Memtable[], levels: Levels, onUnused: (part: Table | Memtable) => void) {
    this.memtables = memtables
    this.levels = levels
    this.tables = levels.flat()
    this.runs = sortedRuns(levels)
    this.#onUnused = onUnused
    for (const part of [...memtables, ...this.tables]) part.references++
  }

  hold(): View {
    this.#holders++
    return this
  }

  release(): void {
    if (--this.#holders > 0) return
    for (const part of [...this.memtables, ...this.tables]) if (--part.references === 0) this.#onUnused(part)
  }
}

export function sortedRuns(levels: Levels): View['runs'] {
  return levels.flatMap((tables, level) => {
    if (level === 0) return tables.map((table) => ({ level, tables: [table] }))
    return tables.length > 0 ? [{ level, tables }] : []
  })
}

export function sum<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0)
}
