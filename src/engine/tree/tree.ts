// The tree as readers see it: the current version, the number of the latest write, and the open snapshots.
// It is all in memory. The versionSet and the wal put a writer's changes on disk before they show them here.

import type { Directory } from '../../host/directory.ts'
import { emptyPool } from '../../memtable/buffer-pool.ts'
import { Memtable } from '../../memtable/memtable.ts'
import { BlockCache } from '../../table/block-cache.ts'
import type { TableInfo } from '../../table/format.ts'
import { openTables, Table } from '../../table/table.ts'
import { PIN_ALL, TableCache } from '../../table/table-cache.ts'
import { EmptyRanges } from './empty-ranges.ts'
import type { Settings } from './settings.ts'
import { type Shape, Version } from './version.ts'
import { type Warn, warnOfFilter } from './warnings.ts'

/** The lock, the logs, the manifest, the directory, and the tables that a flush and a compaction are busy with. */
const OTHER_FILES = 12
/** A memtable may outgrow its size while the one before it is being flushed. */
const MEMTABLE_ROOM = 1.6

/** What a read sees: the writes up to `sequence`, in this version. */
export interface ReadView {
  readonly version: Version
  readonly sequence: number
}

/** A writer keeps the versions that a snapshot sees. A read-only store has no say in that, and holds the version. */
export interface Snapshot {
  readonly version: Version | null
  readonly sequence: number
}

export class Tree implements ReadView {
  readonly directory: Directory
  readonly settings: Settings
  readonly tableCache: TableCache
  readonly warn: Warn
  readonly emptyRanges = new EmptyRanges()
  /** That of the latest write. */
  sequence = 0
  /** Told of each table that no version includes any more. */
  onUnused: (table: Table) => void = () => {}
  readonly #snapshots: number[] = []
  #version: Version

  constructor(directory: Directory, settings: Settings, warn: Warn) {
    const { cacheSize, readOnly, maxOpenFiles } = settings
    const cache = cacheSize === null ? BlockCache.shared() : cacheSize > 0 ? new BlockCache(cacheSize) : null
    this.directory = directory
    this.settings = settings
    this.tableCache = new TableCache(directory, readOnly ? PIN_ALL : Math.max(maxOpenFiles - OTHER_FILES, 1), cache)
    this.warn = warn
    this.#version = new Version(
      { memtables: [new Memtable()], levels: [[], []], flushedRangeTombstones: [] },
      this.#retire,
    )
  }

  get version(): Version {
    return this.#version
  }

  /** The sequence numbers of the open snapshots, oldest first. */
  get snapshots(): readonly number[] {
    return this.#snapshots
  }

  get oldestSnapshot(): number {
    return this.#snapshots[0] ?? Number.POSITIVE_INFINITY
  }

  install(change: Partial<Shape>): void {
    const old = this.#version
    this.#version = new Version({ ...old, ...change }, this.#retire)
    old.unref()
  }

  newMemtable(): Memtable {
    return new Memtable(this.settings.writeBufferSize * MEMTABLE_ROOM)
  }

  async openTables(infos: readonly TableInfo[], warn = this.warn): Promise<Table[]> {
    const tables = await openTables(this.tableCache, infos, this.settings.filter !== null)
    for (const table of tables) warnOfFilter(table, warn)
    return tables
  }

  /** What a read sees at a snapshot or, without one, now. */
  at(snapshot: Snapshot | undefined): ReadView {
    return snapshot === undefined ? this : { version: snapshot.version ?? this.#version, sequence: snapshot.sequence }
  }

  openSnapshot(): Snapshot {
    this.#snapshots.push(this.sequence)
    return { sequence: this.sequence, version: this.settings.readOnly ? this.#version.ref() : null }
  }

  closeSnapshot({ sequence, version }: Snapshot): void {
    this.#snapshots.splice(this.#snapshots.indexOf(sequence), 1)
    version?.unref()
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
