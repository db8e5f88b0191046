// The tree as readers see it: the current view, the number of the latest write, and the open snapshots.
// It is all in memory. The catalog and the journal put a writer's changes on disk before they show them here.

import type { Directory } from '../../host/directory.ts'
import { Memtable } from '../../memtable/memtable.ts'
import { dropSpares } from '../../memtable/spares.ts'
import { BlockCache } from '../../table/block-cache.ts'
import type { TableInfo } from '../../table/format.ts'
import { HOLD_ALL, Shelf } from '../../table/shelf.ts'
import { openTables, Table } from '../../table/table.ts'
import { DeadRange } from './dead-range.ts'
import type { Settings } from './settings.ts'
import { type Shape, View } from './view.ts'
import { type Warn, warnOfFilter } from './warnings.ts'

/** The lock, the logs, the manifest, the directory, and the tables that a flush and a compaction are busy with. */
const OTHER_FILES = 12
/** A memtable may outgrow its size while the one before it is being flushed. */
const MEMTABLE_ROOM = 1.6

/** What a read sees: the writes up to `sequence`, in this view. */
export interface Moment {
  readonly view: View
  readonly sequence: number
}

/** A writer keeps the versions that a snapshot sees. A read-only store has no say in that, and holds the view. */
export interface Snapshot {
  readonly view: View | null
  readonly sequence: number
}

export class Tree implements Moment {
  readonly directory: Directory
  readonly settings: Settings
  readonly shelf: Shelf
  readonly warn: Warn
  readonly deadRange = new DeadRange()
  /** That of the latest write. */
  sequence = 0
  /** Told of each table that no view includes any more. */
  onUnused: (table: Table) => void = () => {}
  readonly #snapshots: number[] = []
  #view: View

  constructor(directory: Directory, settings: Settings, warn: Warn) {
    const { cacheSize, readOnly, maxOpenFiles } = settings
    const cache = cacheSize === null ? BlockCache.shared() : cacheSize > 0 ? new BlockCache(cacheSize) : null
    this.directory = directory
    this.settings = settings
    this.shelf = new Shelf(directory, readOnly ? HOLD_ALL : Math.max(maxOpenFiles - OTHER_FILES, 1), cache)
    this.warn = warn
    this.#view = new View({ memtables: [new Memtable()], levels: [[], []], flushedClears: [] }, this.#retire)
  }

  get view(): View {
    return this.#view
  }

  /** The sequence numbers of the open snapshots, oldest first. */
  get snapshots(): readonly number[] {
    return this.#snapshots
  }

  get oldestSnapshot(): number {
    return this.#snapshots[0] ?? Number.POSITIVE_INFINITY
  }

  show(change: Partial<Shape>): void {
    const old = this.#view
    this.#view = new View({ ...old, ...change }, this.#retire)
    old.release()
  }

  newMemtable(): Memtable {
    return new Memtable(this.settings.writeBufferSize * MEMTABLE_ROOM)
  }

  async openTables(infos: readonly TableInfo[], warn = this.warn): Promise<Table[]> {
    const tables = await openTables(this.shelf, infos, this.settings.filter !== null)
    for (const table of tables) warnOfFilter(table, warn)
    return tables
  }

  /** What a read sees at a snapshot or, without one, now. */
  at(snapshot: Snapshot | undefined): Moment {
    return snapshot === undefined ? this : { view: snapshot.view ?? this.#view, sequence: snapshot.sequence }
  }

  openSnapshot(): Snapshot {
    this.#snapshots.push(this.sequence)
    return { sequence: this.sequence, view: this.settings.readOnly ? this.#view.hold() : null }
  }

  closeSnapshot({ sequence, view }: Snapshot): void {
    this.#snapshots.splice(this.#snapshots.indexOf(sequence), 1)
    view?.release()
  }

  close(): void {
    for (const table of this.#view.tables) table.close()
    this.shelf.closeAll()
    dropSpares()
  }

  readonly #retire = (part: Table | Memtable): void => {
    if (part instanceof Table) {
      part.close()
      this.onUnused(part)
    } else part.recycle()
  }
}
