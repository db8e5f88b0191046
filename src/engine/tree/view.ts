// A view is the shape of the tree at one moment: its memtables, its tables level by level, and its clears.
// A flush or a compaction makes a new view. A reader that holds an old one keeps its tables on disk until it lets go.

import type { Clear } from '../../bytes/range.ts'
import { assert } from '../../errors.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { Table } from '../../table/table.ts'
import { bytesOf, type Levels, type Run, sortedRuns } from './levels.ts'

export interface Shape {
  /** The one being written, then those being flushed, newest first. */
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  /** The clears that the manifest holds. Later ones are in the memtables. */
  readonly flushedClears: readonly Clear[]
}

export class View implements Shape {
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  readonly flushedClears: readonly Clear[]
  /** All of them, oldest first. */
  readonly clears: readonly Clear[]
  readonly tables: readonly Table[]
  readonly runs: readonly Run[]
  readonly level0Bytes: number
  readonly #onUnused: (part: Table | Memtable) => void
  #holders = 1

  constructor({ memtables, levels, flushedClears }: Shape, onUnused: (part: Table | Memtable) => void) {
    this.memtables = memtables
    this.levels = levels
    this.flushedClears = flushedClears
    this.clears = [...flushedClears, ...memtables.toReversed().flatMap((memtable) => memtable.clears)]
    this.tables = levels.flat()
    this.runs = sortedRuns(levels)
    this.level0Bytes = bytesOf(levels[0])
    this.#onUnused = onUnused
    for (const part of [...memtables, ...this.tables]) part.references++
  }

  hold(): View {
    assert(this.#holders > 0, 'a view is not used after its last holder has let go')
    this.#holders++
    return this
  }

  release(): void {
    assert(this.#holders > 0, 'a view is released no more often than it was held')
    if (--this.#holders > 0) return
    for (const part of [...this.memtables, ...this.tables]) if (--part.references === 0) this.#onUnused(part)
  }
}

/** Whether the table may still hold entries that this clear hides. */
export function awaitsClear(table: Table, clear: Clear): boolean {
  return table.cleanThrough < clear.sequence && table.overlaps(clear)
}
