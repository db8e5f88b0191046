// Group commit: the writes of one tick wait here until it ends, and then share one append to the write-ahead log.
// A read commits them early, so that it sees every write that was called before it. So does the process's exit.
//
// Writers that outrun the background work are slowed by holding back their promises, not their data. The data waits
// only while a failed flush or compaction is tried again, and a read then refuses those writes rather than miss them.

import { inMicrotask } from '../../host/clock.ts'
import { atExit, isExiting } from '../../host/exit.ts'
import { foreground } from '../../host/pacer.ts'
import { WriteBatch } from '../../wal/write-batch.ts'
import type { Scheduler } from '../compaction/scheduler.ts'
import type { WriteAheadLog } from './write-ahead-log.ts'

/** A group this large is committed at once, which bounds its buffer. */
export const GROUP_BYTES = 1 << 20
/** With the largest batch on top of this, a group still fits in one log record. */
const MAX_WAITING_BYTES = 256 << 20

type Fill = (batch: WriteBatch) => void

/** Writes that share one log record. They succeed or fail together. */
class Group {
  readonly batch: WriteBatch
  /** Set for a write that depends on the store's contents. It fills the batch when its turn has come. */
  readonly fillInTurn: Fill | null
  resolve!: (wait: Promise<void> | undefined) => void
  reject!: (error: unknown) => void
  readonly written = new Promise<void>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
  synced: Promise<void> | null = null

  constructor(batch: WriteBatch, fillInTurn: Fill | null) {
    this.batch = batch
    this.fillInTurn = fillInTurn
  }
}

export class WriteQueue {
  /** While this is set, it is asked what each plain write must wait for, and so those writes don't share groups. */
  holdBack: ((batch: WriteBatch) => Promise<void> | null) | null = null
  /** If this is set, it is given each group's batch, and calls `append` to write it. */
  aroundAppend: ((batch: WriteBatch, append: Fill) => void) | null = null
  readonly #wal: WriteAheadLog
  readonly #scheduler: Scheduler
  /** The first group of every tick reuses this buffer. */
  readonly #firstBatch = new WriteBatch()
  #groups: Group[] = []
  /** Set while the groups wait for a background error to be cleared. */
  #retry: Promise<void> | null = null

  constructor(wal: WriteAheadLog, scheduler: Scheduler) {
    this.#wal = wal
    this.#scheduler = scheduler
    atExit.add(this.commit)
  }

  /** `fill` is called at once, so the caller is free to reuse its buffers. */
  write(fill: Fill, sync: boolean): Promise<void> {
    const last = this.#groups.at(-1)
    const batch = last?.fillInTurn === null && this.holdBack === null ? last.batch : this.#emptyBatch()
    fill(batch)
    return this.#submit(batch === last?.batch ? last : this.#enqueue(batch, null), sync)
  }

  /** `fill` is called when all earlier writes are in the memtable, and no later one is. */
  writeInTurn(fill: Fill, sync: boolean): Promise<void> {
    return this.#submit(this.#enqueue(this.#emptyBatch(), fill), sync)
  }

  /** Commits the writes so far. If they must wait for a retry, it returns a promise of that. */
  readonly drain = (): Promise<void> | null => {
    const groups = this.#groups
    if (groups.length === 0 || this.#retry !== null) return this.#retry
    if (this.#scheduler.backgroundError === null) this.commit()
    else this.#retry = this.#scheduler.retry().then(() => void (this.#groups === groups && this.commit()))
    return this.#retry
  }

  /** Afterwards every write so far is in the memtable, or has been refused. */
  readonly commit = (): void => {
    const groups = this.#groups
    if (groups.length === 0) return
    const { backgroundError } = this.#scheduler
    // A read has come before the retry could begin. The next write may still gain from it.
    if (backgroundError !== null && this.#retry === null) void this.#scheduler.retry()
    this.#groups = []
    this.#retry = null
    for (const group of groups) {
      try {
        if (backgroundError !== null) throw backgroundError
        group.resolve(this.#apply(group) ?? undefined)
      } catch (error) {
        group.reject(error)
      }
    }
    this.#firstBatch.clear()
  }

  async close(): Promise<void> {
    await this.drain()
    atExit.delete(this.commit)
  }

  #emptyBatch(): WriteBatch {
    return this.#groups.length === 0 ? this.#firstBatch : new WriteBatch()
  }

  #enqueue(batch: WriteBatch, fillInTurn: Fill | null): Group {
    const group = new Group(batch, fillInTurn)
    if (this.#groups.push(group) === 1) void inMicrotask(this.drain)
    return group
  }

  #submit(group: Group, sync: boolean): Promise<void> {
    if (sync) group.synced ??= group.written.then(() => this.#wal.sync())
    const { length } = group.batch.bytes
    if (length >= MAX_WAITING_BYTES || isExiting()) this.commit()
    else if (length >= GROUP_BYTES) this.drain()
    return sync ? (group.synced as Promise<void>) : group.written
  }

  readonly #append: Fill = (batch) => this.#wal.write(batch)

  /** Returns what the group's writers must wait for, if anything. */
  #apply({ batch, fillInTurn }: Group): Promise<void> | null {
    if (fillInTurn !== null) {
      fillInTurn(batch)
      foreground.noteDelay()
    }
    if (this.aroundAppend === null) this.#wal.write(batch)
    else this.aroundAppend(batch, this.#append)
    const wait = this.#scheduler.afterWrite() ?? foreground.step(batch.bytes.length)
    if (this.holdBack === null || fillInTurn !== null) return wait
    return this.holdBack(batch)?.then(() => wait ?? undefined) ?? wait
  }
}
