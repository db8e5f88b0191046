// The tree as it stands: the current view, the log, and the manifest that says which of it is on disk.
// Every change of shape goes through `edit`, which makes it durable before any reader sees it.

import { type Bytes, Reader } from '../../bytes/bytes.ts'
import { TOMBSTONE } from '../../bytes/entry.ts'
import { Corruption, ignore, isRetryable } from '../../errors.ts'
import { type Directory, logName, NEW_MANIFEST, tableName } from '../../host/directory.ts'
import { type Batch, forEachOperation } from '../../log/batch.ts'
import { createLog, LogWriter } from '../../log/log.ts'
import { EMPTY_MANIFEST, type Manifest, publishManifest, stageManifest } from '../../manifest/manifest.ts'
import { Memtable } from '../../memtable/memtable.ts'
import { BlockCache } from '../../table/block-cache.ts'
import type { TableInfo } from '../../table/format.ts'
import { OpenFiles } from '../../table/open-files.ts'
import { Table } from '../../table/table.ts'
import { DeadRange } from './dead-range.ts'
import { openFileShares, type Settings } from './settings.ts'
import { type Levels, View } from './view.ts'
import { filterDamaged, type Warn, warnIfOverfilled } from './warnings.ts'

export type Edit = Partial<Pick<Manifest, 'logs' | 'flushedSequence'> & { levels: Levels }>

export class WriteCounters {
  /** Keys and values, as given. */
  userBytes = 0
  logBytes = 0
  flushBytes = 0
  compactionBytes = 0
  /** Times that writers had to wait because flushing or compaction was behind. */
  stalls = 0
}

export class Tree {
  readonly directory: Directory
  readonly settings: Settings
  readonly files: OpenFiles
  readonly cache: BlockCache | null
  readonly counters = new WriteCounters()
  readonly deadRange = new DeadRange()
  /** The sequence numbers of the open snapshots, oldest first. Compaction keeps the versions that they see. */
  readonly snapshots: number[] = []
  manifest = EMPTY_MANIFEST
  view: View
  /** That of the latest write. */
  sequence = 0
  /** Null if the store is read-only, and after a crash until the old logs are flushed. */
  log: LogWriter | null = null
  /** Resolves when the files that have become garbage so far are gone. */
  removals: Promise<unknown> = Promise.resolve()
  readonly #warn: Warn
  #nextFileId = 0
  #spareMemtable: Memtable | null = null
  #edits: Promise<unknown> = Promise.resolve()
  /** Set when it is unknown which manifest the disk holds. From then on, no file may be removed. */
  #doubt: unknown = null

  constructor(directory: Directory, settings: Settings, warn: Warn) {
    this.directory = directory
    this.settings = settings
    this.cache = settings.cacheSize > 0 ? new BlockCache(settings.cacheSize) : null
    // The writer may remove a table at any time, and only an open file outlives that.
    const fileLimit = settings.readOnly ? Number.POSITIVE_INFINITY : openFileShares(settings).reads
    this.files = new OpenFiles(directory, fileLimit)
    this.#warn = warn
    this.view = new View([this.#newMemtable()], [[], []], this.#retire)
  }

  /** Takes up what a manifest names. The logs are replayed after this. */
  load(manifest: Manifest, levels: Levels): void {
    this.manifest = manifest
    this.sequence = manifest.flushedSequence
    this.#nextFileId = manifest.nextFileId
    this.#show(this.view.memtables, levels)
  }

  openTable(info: TableInfo): Table {
    const table = new Table(this.files, info)
    try {
      if (this.settings.filter !== null) table.loadFilter()
    } catch (error) {
      if (!(error instanceof Corruption)) throw error
      this.#warn(filterDamaged(table, error))
    }
    warnIfOverfilled(table, this.#warn)
    return table
  }

  /** Returns the first of `count` unused ids. */
  reserveFileIds(count: number): number {
    this.#nextFileId += count
    return this.#nextFileId - count
  }

  /** The write path: first the log, then the memtable. If the log refuses the batch, nothing has happened. */
  write(batch: Batch): void {
    const { bytes } = batch
    const log = this.log as LogWriter
    log.append(batch, this.sequence + 1)
    this.counters.logBytes += bytes.length
    this.counters.userBytes += batch.userBytes
    try {
      this.apply(new Reader(bytes, batch.operationsStart, bytes.length, ''))
    } catch (error) {
      // Out of memory, with the log ahead of the memtable. Nothing more is written or flushed until reopening.
      log.failure = error
      throw error
    }
  }

  /** Returns the number of operations. */
  apply(operations: Reader): number {
    return forEachOperation(operations, this.#insert)
  }

  readonly #insert = (source: Bytes, keyStart: number, keyLength: number, valueLength: number): void => {
    this.view.memtables[0].add(++this.sequence, source, keyStart, keyLength, valueLength)
    if (valueLength !== TOMBSTONE) this.deadRange.notePut(source, keyStart, keyLength)
  }

  /** Sets the memtable aside to be flushed, and starts a new one with a log of its own. Returns the last sequence. */
  async freezeMemtable(): Promise<number> {
    // Most of the old log is synced while the new one is being made. A failure is kept, and `retire` throws it.
    this.log?.sync().catch(ignore)
    const id = this.reserveFileIds(1)
    const info = await createLog(this.directory, id)
    let next: LogWriter | null = null
    let lastSequence = 0
    const switchLogs = (): void => {
      this.log = next
      this.#show([this.#newMemtable(), this.view.memtables[0]], this.view.levels)
      lastSequence = this.sequence
    }
    try {
      next = new LogWriter(this.directory, info)
      await this.edit(() => ({ logs: [...this.manifest.logs, info] }))
      if (this.log === null) switchLogs()
      else await this.log.retire(switchLogs)
    } catch (error) {
      await next?.close()
      if (!this.manifest.logs.includes(info)) await this.#discard([logName(id)])
      throw error
    }
    return lastSequence
  }

  /** Replaces the frozen memtable, and the logs that held its writes, with its tables. */
  async dropFrozenMemtable(tables: Table[], flushedSequence: number): Promise<void> {
    const oldLogs = this.manifest.logs.slice(0, -1)
    await this.edit(() => {
      const [level0, ...deeper] = this.view.levels
      return { flushedSequence, logs: this.manifest.logs.slice(-1), levels: [[...tables, ...level0], ...deeper] }
    })
    this.#show([this.view.memtables[0]], this.view.levels)
    this.#discard(oldLogs.map((log) => logName(log.id)))
  }

  /** Edits take turns, and `change` is called when its turn has come. */
  edit(change: () => Edit): Promise<void> {
    const done = this.#edits.then(() => this.#commit(change()))
    this.#edits = done.catch(ignore)
    return done
  }

  async #commit(edit: Edit): Promise<void> {
    if (this.#doubt !== null) throw this.#doubt
    const levels = edit.levels ?? this.view.levels
    const manifest = { ...this.manifest, ...edit, levels, nextFileId: this.#nextFileId }
    let staged = false
    try {
      await stageManifest(this.directory, manifest)
      staged = true
      await publishManifest(this.directory)
    } catch (error) {
      if (staged && !isRetryable(error)) this.#doubt = error
      await this.directory.discard([NEW_MANIFEST])
      throw error
    }
    this.manifest = manifest
    if (edit.levels !== undefined) this.#show(this.view.memtables, levels)
  }

  /** Removes tables that are in no view: those of a job that failed, or ones that compaction has replaced. */
  discardTables(ids: number[]): Promise<unknown> {
    for (const id of ids) this.files.close(id)
    return this.#discard(ids.map(tableName))
  }

  #discard(names: string[]): Promise<unknown> {
    if (this.#doubt === null) this.removals = Promise.all([this.removals, this.directory.discard(names)]).then(ignore)
    return this.removals
  }

  #show(memtables: readonly Memtable[], levels: Levels): void {
    const old = this.view
    this.view = new View(memtables, levels, this.#retire)
    old.release()
  }

  readonly #retire = (part: Table | Memtable): void => {
    if (part instanceof Table) this.discardTables([part.id])
    // One that a huge batch has blown up is not worth keeping.
    else if (part.bytes < this.settings.writeBufferSize * 2) this.#spareMemtable = part
  }

  #newMemtable(): Memtable {
    const spare = this.#spareMemtable
    this.#spareMemtable = null
    spare?.clear()
    return spare ?? new Memtable()
  }

  /** Records how long the log is, so that the next opening can tell a file cut short from a crash. */
  async close(): Promise<void> {
    const { log } = this
    await log?.close()
    const recorded = this.manifest.logs.find(({ id }) => id === log?.id)
    if (log !== null && log.failure === null && recorded?.syncedBytes !== log.length) {
      const logs = this.manifest.logs.map((info) => (info === recorded ? { ...info, syncedBytes: log.length } : info))
      // If this fails, as on a full disk, nothing is lost: the next opening recovers as it would from a crash.
      await this.edit(() => ({ logs })).catch(ignore)
    }
    await this.removals
    this.files.closeAll()
  }
}
