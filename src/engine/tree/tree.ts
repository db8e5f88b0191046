// The LSM tree as readers see it: the current version, the sequence number of the latest write, and the open snapshots.
// All of this is in memory. A writer first makes a change durable, in the write-ahead log or the manifest, and then
// installs it here.

import type { Directory } from '../../host/directory.ts'
import { runAsync, type Task } from '../../host/task.ts'
import { emptyPool } from '../../memtable/buffer-pool.ts'
import { Memtable } from '../../memtable/memtable.ts'
import { BlockCache } from '../../table/block-cache.ts'
import type { TableInfo } from '../../table/format.ts'
import { loadTables, Table } from '../../table/table.ts'
import { PIN_ALL, TableCache } from '../../table/table-cache.ts'
import { EmptyRanges } from './empty-ranges.ts'
import { RangeTombstoneSet } from './range-tombstone-set.ts'
import type { Settings } from './settings.ts'
import { rangeTombstonesIn, Version, type VersionContents } from './version.ts'
import { type Warn, warnOfFilter } from './warnings.ts'

/** The lock, the logs, the manifest, the directory, and the tables that a flush and a compaction are busy with. */
const OTHER_FILES = 12
/** A memtable may outgrow its size while the one before it is being flushed. */
const MEMTABLE_ROOM = 1.6

/** What a read sees: the entries of this version up to `sequence`, less those that these range tombstones delete. */
export interface ReadView {
  readonly version: Version
  readonly sequence: number
  readonly rangeTombstones: RangeTombstoneSet
}

/**
 * In a writable store, a snapshot reads the current version, because compaction keeps the entries that it sees.
 * A read-only store has no say in compaction, so there a snapshot keeps the version of its own moment.
 */
export interface Snapshot extends Omit<ReadView, 'version'> {
  readonly version: Version | null
}

export class Tree implements ReadView {
  readonly directory: Directory
  readonly settings: Settings
  readonly tableCache: TableCache
  readonly warn: Warn
  readonly emptyRanges = new EmptyRanges()
  /** The sequence number of the latest write. */
  sequence = 0
  /** Told of each table that no version includes any more. */
  onUnused: (table: Table) => void = () => {}
  readonly #snapshots: Snapshot[] = []
  #version: Version

  constructor(directory: Directory, settings: Settings, warn: Warn) {
    const { cacheSize, readOnly, maxOpenFiles } = settings
    const cache = cacheSize === null ? BlockCache.shared() : cacheSize > 0 ? new BlockCache(cacheSize) : null
    this.directory = directory
    this.settings = settings
    this.tableCache = new TableCache(directory, readOnly ? PIN_ALL : Math.max(maxOpenFiles - OTHER_FILES, 1), cache)
    this.warn = warn
    const empty = { memtables: [new Memtable()], levels: [[], []], rangeTombstones: RangeTombstoneSet.EMPTY }
    this.#version = new Version(empty, this.#retire)
  }

  get version(): Version {
    return this.#version
  }

  get rangeTombstones(): RangeTombstoneSet {
    return this.#version.rangeTombstones
  }

  /** The open snapshots, oldest first. */
  get snapshots(): readonly Snapshot[] {
    return this.#snapshots
  }

  /** Makes the writes up to `sequence` visible. They must be in `memtables` already. */
  advance(sequence: number, memtables: readonly Memtable[]): void {
    const added = rangeTombstonesIn(memtables, this.sequence)
    if (added.length > 0 || memtables.some((memtable, i) => memtable !== this.#version.memtables[i])) {
      this.install({ memtables, rangeTombstones: this.rangeTombstones.with(added) })
    }
    this.sequence = sequence
  }

  install(change: Partial<VersionContents>): void {
    const old = this.#version
    this.#version = new Version({ ...old, ...change }, this.#retire)
    old.unref()
  }

  newMemtable(): Memtable {
    return new Memtable(this.settings.writeBufferSize * MEMTABLE_ROOM)
  }

  openTables(infos: readonly TableInfo[]): Promise<Table[]> {
    return runAsync(this.loadTables(infos, this.warn))
  }

  *loadTables(infos: readonly TableInfo[], warn: Warn): Task<Table[]> {
    const tables = yield* loadTables(this.tableCache, infos, this.settings.filter !== null)
    for (const table of tables) warnOfFilter(table, warn)
    return tables
  }

  /** What a read sees at a snapshot or, without one, now. A reader that may wait must copy it, and `ref` its version. */
  at(snapshot: Snapshot | undefined): ReadView {
    if (snapshot === undefined) return this
    const { version, sequence, rangeTombstones } = snapshot
    return { version: version ?? this.#version, sequence, rangeTombstones }
  }

  openSnapshot(): Snapshot {
    const { sequence, rangeTombstones } = this
    const snapshot = { version: this.settings.readOnly ? this.#version.ref() : null, sequence, rangeTombstones }
    this.#snapshots.push(snapshot)
    return snapshot
  }

  closeSnapshot(snapshot: Snapshot): void {
    this.#snapshots.splice(this.#snapshots.indexOf(snapshot), 1)
    snapshot.version?.unref()
  }

  close(): void {
    for (const table of this.#version.tables) table.close()
    this.tableCache.closeAll()
    emptyPool()
  }

  readonly #retire = (part: Table | Memtable): void => {
    if (part instanceof Table) {
      part.close()
      this.onUnused(part)
    } else part.recycle()
  }
}
