// A version, as in LevelDB, is the set of memtables, tables and range tombstones that make up the tree at one moment.
// It never changes: each flush or compaction installs a new one. Versions are reference counted, so a reader that uses
// an old one keeps its tables on disk until it has finished.

import { sum } from '../../bytes/entry.ts'
import { intersection } from '../../bytes/range.ts'
import { assert } from '../../errors.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { Table } from '../../table/table.ts'
import { type Levels, type Run, sortedRuns } from './levels.ts'
import type { RangeTombstoneSet } from './range-tombstone-set.ts'

export interface VersionContents {
  /** The memtable that takes writes, then the immutable ones that are being flushed, newest first. */
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  /** Those in the manifest and those in the memtables, together. */
  readonly rangeTombstones: RangeTombstoneSet
}

export class Version implements VersionContents {
  readonly memtables: readonly Memtable[]
  readonly levels: Levels
  readonly rangeTombstones: RangeTombstoneSet
  readonly tables: readonly Table[]
  readonly runs: readonly Run[]
  readonly #onUnused: (part: Table | Memtable) => void
  #references = 1

  /** `onUnused` is told of each table or memtable when the last version that includes it has gone. */
  constructor({ memtables, levels, rangeTombstones }: VersionContents, onUnused: (part: Table | Memtable) => void) {
    this.memtables = memtables
    this.levels = levels
    this.rangeTombstones = rangeTombstones
    this.tables = levels.flat()
    this.runs = sortedRuns(levels)
    this.#onUnused = onUnused
    for (const part of [...memtables, ...this.tables]) part.references++
  }

  ref(): Version {
    assert(this.#references > 0, 'a version is not used after its last reference has gone')
    this.#references++
    return this
  }

  unref(): void {
    assert(this.#references > 0, 'a version loses no more references than it was given')
    if (--this.#references > 0) return
    for (const part of [...this.memtables, ...this.tables]) if (--part.references === 0) this.#onUnused(part)
  }
}

/** The range tombstones in these memtables that are newer than `sequence`, oldest first. */
export function rangeTombstonesIn(memtables: readonly Memtable[], sequence = 0) {
  return memtables.toReversed().flatMap(({ rangeTombstones }) => rangeTombstones.filter((t) => t.sequence > sequence))
}

/** The range tombstones that may still delete entries of this table, because no compaction has applied them to it. */
export function pendingIn(table: Table, rangeTombstones: RangeTombstoneSet) {
  return rangeTombstones.overlapping(table.range).filter(({ sequence }) => sequence > table.cleanThrough)
}

/** About how many bytes of the table, within a range, those tombstones delete. It needs only the table's index. */
export function rangeDeletedBytes(table: Table, rangeTombstones: RangeTombstoneSet, within = table.range): number {
  return sum(pendingIn(table, rangeTombstones), (fragment) => table.bytesIn(intersection(fragment, within)))
}
