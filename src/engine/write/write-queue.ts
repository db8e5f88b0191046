// Writes wait here for the end of the tick, and then share one log write. A read commits them early,
// so that it sees every write that was called before it.
//
// Writers that outrun the background work are slowed by holding back their promises, not their data. The data waits
// only while a failed flush or compaction is tried again, and a read then refuses those writes rather than miss them.

import { foreground } from '../../host/pacer.ts'
import { Batch } from '../../log/batch.ts'
import type { Journal } from './journal.ts'
import type { Maintenance } from './maintenance.ts'

/** A group this large is committed at once, which bounds its buffer. */
export const GROUP_BYTES = 1 << 20
/** With the largest batch on top of this, a group still fits in one log record. */
const MAX_WAITING_BYTES = 256 << 20
const RESOLVED = Promise.resolve()

/** The writes of one tick. They succeed or fail together. */
class Group {
  resolve!: (wait: Promise<void> | undefined) => void
  reject!: (error: unknown) => void
  readonly written = new Promise<void>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
  synced: Promise<void> | null = null
  /** Set while it waits for an obstacle to be removed. */
  retry: Promise<void> | null = null
}

export class WriteQueue {
  /** Shown each batch that has been written. */
  onWritten: ((batch: Batch) => void) | null = null
  readonly #journal: Journal
  readonly #maintenance: Maintenance
  readonly #batch = new Batch()
  #group: Group | null = null

  constructor(journal: Journal, maintenance: Maintenance) {
    this.#journal = journal
    this.#maintenance = maintenance
  }

  /** `fill` is called at once, so the caller is free to reuse its buffers. */
  write(fill: (batch: Batch) => void, sync: boolean): Promise<void> {
    fill(this.#batch)
    if (this.#group === null) {
      this.#group = new Group()
      RESOLVED.then(this.drain)
    }
    const group = this.#group
    if (sync) group.synced ??= group.written.then(() => this.#journal.sync())
    if (this.#batch.bytes.length >= MAX_WAITING_BYTES) this.commit()
    else if (this.#batch.bytes.length >= GROUP_BYTES) this.drain()
    return sync ? (group.synced as Promise<void>) : group.written
  }

  /** Commits the writes so far. If they must wait for a retry, it returns a promise of that. */
  readonly drain = (): Promise<void> | null => {
    const group = this.#group
    if (group === null || group.retry !== null) return group?.retry ?? null
    if (this.#maintenance.obstacle === null) this.commit()
    else group.retry = this.#maintenance.retry().then(() => void (this.#group === group && this.commit()))
    return group.retry
  }

  /** Afterwards every write so far is in the memtable, or has been refused. */
  commit(): void {
    const group = this.#group
    if (group === null) return
    this.#group = null
    const batch = this.#batch
    try {
      const { obstacle } = this.#maintenance
      // A read has come before the retry could begin. The next write may still gain from it.
      if (obstacle !== null && group.retry === null) void this.#maintenance.retry()
      if (obstacle !== null) throw obstacle
      this.#journal.write(batch)
      this.onWritten?.(batch)
      group.resolve(this.#maintenance.afterWrite(batch.hasClear) ?? foreground.step(batch.bytes.length) ?? undefined)
    } catch (error) {
      group.reject(error)
    }
    batch.clear()
  }
}
