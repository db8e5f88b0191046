// The write-ahead log (WAL) and its memtable. A write is appended to the log first, so that it survives a crash, and is
// then inserted into the memtable, where reads find it. Each memtable has a log file of its own: the two are replaced
// together when a flush begins, and the file is removed when the flush has finished.

import type { Bytes } from '../../bytes/bytes.ts'
import { TOMBSTONE } from '../../bytes/entry.ts'
import { assert, ignore } from '../../errors.ts'
import { logName } from '../../host/file-names.ts'
import { MAX_MEMTABLE_BYTES, type Memtable } from '../../memtable/memtable.ts'
import { createLog, LogWriter } from '../../wal/log-writer.ts'
import { forEachOperation, type WriteBatch } from '../../wal/write-batch.ts'
import type { Tree } from '../tree/tree.ts'
import type { VersionSet } from '../tree/version-set.ts'

export class WriteCounters {
  /** Keys and values, as given. */
  userBytes = 0
  logBytes = 0
  flushBytes = 0
  compactionBytes = 0
  /** Times that writers had to wait because flushing or compaction was behind. */
  stalls = 0
}

/** Immutable memtables take no more writes. `sequence` is their last, and the logs before `nextLogId` hold the same. */
export interface Immutable {
  memtables: readonly Memtable[]
  sequence: number
  nextLogId: number
}

export class WriteAheadLog {
  readonly counters = new WriteCounters()
  readonly #tree: Tree
  readonly #versionSet: VersionSet
  /** Null after a crash, until the first `switchMemtable`. */
  #log: LogWriter | null
  /** Kept from a `switchMemtable` that failed after it had made the next log. */
  #nextLog: LogWriter | null = null
  /** Runs ahead of the tree's sequence number while a batch is being inserted. */
  #lastSequence = 0

  constructor(tree: Tree, versionSet: VersionSet, log: LogWriter | null) {
    this.#tree = tree
    this.#versionSet = versionSet
    this.#log = log
  }

  /** A failure that may have lost writes. Nothing more is written until the store is reopened. */
  get failure(): unknown {
    return this.#tree.directory.lost ?? this.#log?.failure ?? null
  }

  get hasLog(): boolean {
    return this.#log !== null
  }

  /** The id of the log that takes writes, or 0 if there is none yet. */
  get logId(): number {
    return this.#log?.id ?? 0
  }

  get memtableBytes(): number {
    return this.#tree.version.memtables[0].bytes
  }

  /** If the log refuses the batch, nothing has happened. */
  write(batch: WriteBatch): void {
    const tree = this.#tree
    const log = this.#log
    if (this.failure !== null) throw this.failure
    assert(log !== null, 'what a crash left is flushed before any write')
    if (batch.count === 0) {
      // A clear that found no keys writes nothing. It must still fail if this handle has lost its store.
      tree.directory.confirmLock()
      return
    }
    // Writes that nobody awaits can't be slowed down, so they may outgrow what one memtable can address.
    if (this.memtableBytes > MAX_MEMTABLE_BYTES) this.#startMemtable()
    this.#lastSequence = tree.sequence
    log.append(batch, tree.sequence + 1)
    this.counters.logBytes += batch.bytes.length
    this.counters.userBytes += batch.userBytes
    try {
      forEachOperation(batch.operations(), this.#insert)
      if (batch.hasRangeTombstone) tree.advance(this.#lastSequence, tree.version.memtables)
      else tree.sequence = this.#lastSequence
    } catch (error) {
      // Memory has run out, with the log ahead of the memtable. The sequence number hides half of a batch from readers.
      log.failure = error
      throw error
    }
  }

  readonly #insert = (source: Bytes, keyStart: number, keyLength: number, valueLength: number): void => {
    const tree = this.#tree
    tree.version.memtables[0].add(++this.#lastSequence, source, keyStart, keyLength, valueLength)
    if (valueLength > TOMBSTONE) tree.emptyRanges.notePut(source, keyStart, keyLength)
  }

  /** Resolves when every write so far is durable, and known to be in the store. */
  sync(): Promise<void> | undefined {
    this.#log?.preallocate()
    return this.#log?.sync()
  }

  /** Makes the memtables immutable, so that they can be flushed, and starts a new one with a log of its own. */
  async switchMemtable(): Promise<Immutable> {
    // Most of the old log is synced while the new one is being made. A failure is kept, and `retire` throws it.
    this.#log?.sync().catch(ignore)
    this.#nextLog ??= await this.#createLog()
    const next = this.#nextLog
    const switchLogs = (): Immutable => {
      const immutable = { memtables: this.#tree.version.memtables, sequence: this.#tree.sequence, nextLogId: next.id }
      this.#log = next
      this.#nextLog = null
      this.#startMemtable()
      return immutable
    }
    return this.#log === null ? switchLogs() : this.#log.retire(switchLogs)
  }

  /** Records how long the log is, so that the next opening can tell a file cut short from a crash. */
  async close(): Promise<void> {
    const versionSet = this.#versionSet
    const log = this.#log
    await this.#nextLog?.close()
    await log?.close()
    if (log === null || this.failure !== null) return
    if (this.#nextLog === null && versionSet.logs.at(-1)?.syncedBytes === log.length) return
    const logs = [...versionSet.logs.filter(({ id }) => id < log.id), { id: log.id, syncedBytes: log.length }]
    // If this fails, as on a full disk, nothing is lost: the next opening recovers as it would from a crash.
    await versionSet.edit(() => ({ logs })).catch(ignore)
  }

  #startMemtable(): void {
    this.#tree.install({ memtables: [this.#tree.newMemtable(), ...this.#tree.version.memtables] })
  }

  async #createLog(): Promise<LogWriter> {
    const versionSet = this.#versionSet
    await versionSet.confirmManifest()
    const info = await createLog(this.#tree.directory, versionSet.reserveIds(1))
    let log: LogWriter | undefined
    try {
      log = new LogWriter(this.#tree.directory, info)
      await versionSet.edit(() => ({ logs: [...versionSet.logs, info] }))
      return log
    } catch (error) {
      await log?.close()
      await versionSet.discard([logName(info.id)])
      await versionSet.confirmManifest().catch(ignore)
      throw error
    }
  }
}
