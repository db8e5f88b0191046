// Group commit: the writes of one tick wait here until it ends, and then share one append to the write-ahead log.
// A read commits them early, so that it sees every write that was called before it. So does the process's exit.
//
// Writers that outrun the background work are slowed by holding back their promises, not their data. The data waits
// only while a failed flush or compaction is tried again, and a read then refuses those writes rather than miss them.

import { inMicrotask } from '../../host/clock.ts'
import { atExit, isExiting } from '../../host/exit.ts'
import { foreground } from '../../host/pacer.ts'
import { Batch } from '../../log/batch.ts'
import type { Journal } from './journal.ts'
import type { Maintenance } from './maintenance.ts'

/** A group this large is committed at once, which bounds its buffer. */
const GROUP_BYTES = 1 << 20
/** With the largest batch on top of this, a group still fits in one log record. */
const MAX_WAITING_BYTES = 256 << 20

type Fill = (batch: Batch) => void

/** Writes that share one log record. They succeed or fail together. */
class Group {
  readonly batch: Batch
  /** Set for a write that depends on the store's contents. It fills the batch when its turn has come. */
  readonly fillInTurn: Fill | null
  resolve!: (wait: Promise<void> | undefined) => void
  reject!: (error: unknown) => void
  readonly written = new Promise<void>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
  synced: Promise<void> | null = null

  constructor(batch: Batch, fillInTurn: Fill | null) {
    this.batch = batch
    this.fillInTurn = fillInTurn
  }
}

export class WriteQueue {
  readonly #journal: Journal
  readonly #maintenance: Maintenance
  /** The first group of every tick reuses this buffer. */
  readonly #firstBatch = new Batch()
  #groups: Group[] = []
  /** Set while the groups wait for an obstacle to be removed. */
  #retry: Promise<void> | null = null

  constructor(journal: Journal, maintenance: Maintenance) {
    this.#journal = journal
    this.#maintenance = maintenance
    atExit.add(this.commit)
  }

  /** `fill` is called at once, so the caller is free to reuse its buffers. */
  write(fill: Fill, sync: boolean): Promise<void> {
    const last = this.#groups.at(-1)
    const batch = last?.fillInTurn === null ? last.batch : this.#emptyBatch()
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
    if (this.#maintenance.obstacle === null) this.commit()
    else this.#retry = this.#maintenance.retry().then(() => void (this.#groups === groups && this.commit()))
    return this.#retry
  }

  /** Afterwards every write so far is in the memtable, or has been refused. */
  readonly commit = (): void => {
    const groups = this.#groups
    if (groups.length === 0) return
    const { obstacle } = this.#maintenance
    // A read has come before the retry could begin. The next write may still gain from it.
    if (obstacle !== null && this.#retry === null) void this.#maintenance.retry()
    this.#groups = []
    this.#retry = null
    for (const group of groups) {
      try {
        if (obstacle !== null) throw obstacle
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

  #emptyBatch(): Batch {
    return this.#groups.length === 0 ? this.#firstBatch : new Batch()
  }

  #enqueue(batch: Batch, fillInTurn: Fill | null): Group {
    const group = new Group(batch, fillInTurn)
    if (this.#groups.push(group) === 1) void inMicrotask(this.drain)
    return group
  }

  #submit(group: Group, sync: boolean): Promise<void> {
    if (sync) group.synced ??= group.written.then(() => this.#journal.sync())
    const { length } = group.batch.bytes
    if (length >= MAX_WAITING_BYTES || isExiting()) this.commit()
    else if (length >= GROUP_BYTES) this.drain()
    return sync ? (group.synced as Promise<void>) : group.written
  }

  /** Returns what the group's writers must wait for, if anything. */
  #apply({ batch, fillInTurn }: Group): Promise<void> | null {
    if (fillInTurn !== null) {
      fillInTurn(batch)
      foreground.noteDelay()
    }
    this.#journal.write(batch)
    return this.#maintenance.afterWrite(batch.hasClear) ?? foreground.step(batch.bytes.length)
  }
}
