// A version is the shape of the tree at one moment: its memtables, its tables level by level, and its rangeTombstones.
// A flush or a compaction makes a new version. A reader that holds an old one keeps its tables on disk until it lets go.

import type { RangeTombstone } from '../../bytes/range.ts'
import { assert } from '../../errors.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { Table } from '../../table/table.ts'
import { bytesOf, type Levels, type Run, sortedRuns } from './levels.ts'

export interface Shape {
  /** The one being written, then those being flushed, newest first. */
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  /** The clears that the manifest holds. Later ones are in the memtables. */
  readonly flushedRangeTombstones: readonly RangeTombstone[]
}

export class Version implements Shape {
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  readonly flushedRangeTombstones: readonly RangeTombstone[]
  /** All of them, oldest first. */
  readonly rangeTombstones: readonly RangeTombstone[]
  readonly tables: readonly Table[]
  readonly runs: readonly Run[]
  readonly level0Bytes: number
  readonly #onUnused: (part: Table | Memtable) => void
  #references = 1

  constructor({ memtables, levels, flushedRangeTombstones }: Shape, onUnused: (part: Table | Memtable) => void) {
    this.memtables = memtables
    this.levels = levels
    this.flushedRangeTombstones = flushedRangeTombstones
    this.rangeTombstones = [
      ...flushedRangeTombstones,
      ...memtables.toReversed().flatMap((memtable) => memtable.rangeTombstones),
    ]
    this.tables = levels.flat()
    this.runs = sortedRuns(levels)
    this.level0Bytes = bytesOf(levels[0])
    this.#onUnused = onUnused
    for (const part of [...memtables, ...this.tables]) part.references++
  }

  ref(): Version {
    assert(this.#references > 0, 'a version is not used after its last holder has let go')
    this.#references++
    return this
  }

  unref(): void {
    assert(this.#references > 0, 'a version is released no more often than it was held')
    if (--this.#references > 0) return
    for (const part of [...this.memtables, ...this.tables]) if (--part.references === 0) this.#onUnused(part)
  }
}

/** Whether the table may still hold entries that this clear hides. */
export function awaitsClear(table: Table, clear: RangeTombstone): boolean {
  return table.cleanThrough < clear.sequence && table.overlaps(clear)
}
