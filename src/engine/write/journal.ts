// The write path: first the log, then the memtable. The two belong together, and are replaced together for a flush.

import type { Bytes } from '../../bytes/bytes.ts'
import { TOMBSTONE } from '../../bytes/entry.ts'
import { assert, ignore } from '../../errors.ts'
import { logName } from '../../host/file-names.ts'
import { type Batch, forEachOperation } from '../../log/batch.ts'
import { createLog, LogWriter } from '../../log/log-writer.ts'
import { MAX_MEMTABLE_BYTES, type Memtable } from '../../memtable/memtable.ts'
import type { Catalog } from '../tree/catalog.ts'
import type { Tree } from '../tree/tree.ts'

export class WriteCounters {
  /** Keys and values, as given. */
  userBytes = 0
  logBytes = 0
  flushBytes = 0
  compactionBytes = 0
  /** Times that writers had to wait because flushing or compaction was behind. */
  stalls = 0
}

/** Memtables that take no more writes, and the last write in them. The logs before `nextLogId` hold the same. */
export interface Frozen {
  memtables: readonly Memtable[]
  sequence: number
  nextLogId: number
}

export class Journal {
  readonly counters = new WriteCounters()
  readonly #tree: Tree
  readonly #catalog: Catalog
  /** Null after a crash, until the first `freeze`. */
  #log: LogWriter | null
  /** Kept from a `freeze` that failed after it had made the next log. */
  #nextLog: LogWriter | null = null

  constructor(tree: Tree, catalog: Catalog, log: LogWriter | null) {
    this.#tree = tree
    this.#catalog = catalog
    this.#log = log
  }

  /** A failure that may have lost writes. Nothing more is written until the store is reopened. */
  get failure(): unknown {
    return this.#tree.directory.lost ?? this.#log?.failure ?? null
  }

  get hasLog(): boolean {
    return this.#log !== null
  }

  get memtableBytes(): number {
    return this.#tree.view.memtables[0].bytes
  }

  /** If the log refuses the batch, nothing has happened. */
  write(batch: Batch): void {
    const tree = this.#tree
    const log = this.#log
    if (this.failure !== null) throw this.failure
    assert(log !== null, 'what a crash left is flushed before any write')
    if (batch.count === 0) {
      // A clear that found nothing is true only of a store that this handle still owns.
      tree.directory.confirmLock()
      return
    }
    // Only writes that nobody awaits pile up so far.
    if (this.memtableBytes > MAX_MEMTABLE_BYTES) this.#startMemtable()
    const { clears } = tree.view.memtables[0]
    const clearsBefore = clears.length
    const { sequence } = tree
    log.append(batch, sequence + 1)
    this.counters.logBytes += batch.bytes.length
    this.counters.userBytes += batch.userBytes
    try {
      forEachOperation(batch.operations(), this.#insert)
      if (clears.length > clearsBefore) tree.show({})
    } catch (error) {
      // Out of memory, with the log ahead of the memtable. Readers must not see half of the batch.
      tree.sequence = sequence
      log.failure = error
      throw error
    }
  }

  readonly #insert = (source: Bytes, keyStart: number, keyLength: number, valueLength: number): void => {
    const tree = this.#tree
    tree.view.memtables[0].add(++tree.sequence, source, keyStart, keyLength, valueLength)
    if (valueLength > TOMBSTONE) tree.deadRange.notePut(source, keyStart, keyLength)
  }

  /** Resolves when every write so far is durable, and known to be in the store. */
  sync(): Promise<void> | undefined {
    this.#log?.makeRoom()
    return this.#log?.sync()
  }

  /** Sets the memtables aside to be flushed, and starts a new one with a log of its own. */
  async freeze(): Promise<Frozen> {
    // Most of the old log is synced while the new one is being made. A failure is kept, and `retire` throws it.
    this.#log?.sync().catch(ignore)
    this.#nextLog ??= await this.#createLog()
    const next = this.#nextLog
    const switchLogs = (): Frozen => {
      const frozen = { memtables: this.#tree.view.memtables, sequence: this.#tree.sequence, nextLogId: next.id }
      this.#log = next
      this.#nextLog = null
      this.#startMemtable()
      return frozen
    }
    return this.#log === null ? switchLogs() : this.#log.retire(switchLogs)
  }

  /** Records how long the log is, so that the next opening can tell a file cut short from a crash. */
  async close(): Promise<void> {
    const catalog = this.#catalog
    const log = this.#log
    await this.#nextLog?.close()
    await log?.close()
    if (log === null || this.failure !== null) return
    if (this.#nextLog === null && catalog.logs.at(-1)?.syncedBytes === log.length) return
    const logs = [...catalog.logs.filter(({ id }) => id < log.id), { id: log.id, syncedBytes: log.length }]
    // If this fails, as on a full disk, nothing is lost: the next opening recovers as it would from a crash.
    await catalog.edit(() => ({ logs })).catch(ignore)
  }

  #startMemtable(): void {
    this.#tree.show({ memtables: [this.#tree.newMemtable(), ...this.#tree.view.memtables] })
  }

  async #createLog(): Promise<LogWriter> {
    const catalog = this.#catalog
    await catalog.resolveDoubt()
    const info = await createLog(this.#tree.directory, catalog.reserveIds(1))
    let log: LogWriter | undefined
    try {
      log = new LogWriter(this.#tree.directory, info)
      await catalog.edit(() => ({ logs: [...catalog.logs, info] }))
      return log
    } catch (error) {
      await log?.close()
      await catalog.discard([logName(info.id)])
      await catalog.resolveDoubt().catch(ignore)
      throw error
    }
  }
}
