// Decides when background work runs and when writers must wait for it: at most one flush and one compaction at a time.
//
// A failure stops all of it, and is kept. If more disk space could cure it, the next write tries the work again,
// and fails if that fails. Any other failure is given to every write until the store is reopened.

import { isRetryable } from '../../errors.ts'
import { Compactor } from '../compaction/compactor.ts'
import {
  type KeyRange,
  LEVEL0_LIMIT,
  type Plan,
  planForSeeks,
  planNext,
  planRange,
  priceInReads,
} from '../compaction/plan.ts'
import type { Tree } from '../tree/tree.ts'

/** Writes that nobody awaits pile up in the memtable. Past this they queue, which keeps its offsets within 31 bits. */
const MAX_MEMTABLE_BYTES = 512 << 20

const SEEK_READS_PER_CHECK = 4096

export class Maintenance {
  readonly #tree: Tree
  readonly #compactor: Compactor
  readonly #memtableBytes: number
  #closing = false
  #failure: unknown = null
  /** Until the first flush after a crash is done, no write may be accepted. */
  #recovering: boolean
  #mending: Promise<void> | null = null
  #flushing = false
  #freezing = false
  #frozenSequence = 0
  /** `flush()` wants every write up to this one in a table. */
  #flushThrough = 0
  #compacting = false
  #manualJobsWaiting = 0
  /** Blocks that seeks have read since the last flush, beyond the one that a single run would take. */
  #extraSeekReads = 0
  #hold: Promise<void> | null = null
  #waiters: (() => void)[] = []

  constructor(tree: Tree) {
    this.#tree = tree
    this.#compactor = new Compactor(tree)
    this.#memtableBytes = Math.min(tree.settings.writeBufferSize, MAX_MEMTABLE_BYTES)
    this.#recovering = tree.log === null
  }

  /** On a full disk the store opens all the same, and can be read. */
  async start(): Promise<void> {
    this.#schedule()
    await this.#until(() => !this.#recovering).catch((error) => {
      if (!isRetryable(error)) throw error
    })
  }

  /** Null if a write can go ahead now. */
  readyForWrites(): Promise<void> | null {
    this.#failure ??= this.#tree.log?.failure ?? null
    if (this.#failure !== null && !isRetryable(this.#failure)) return Promise.reject(this.#failure)
    if (this.#failure !== null || this.#tree.view.memtables[0].bytes > MAX_MEMTABLE_BYTES)
      this.#mending ??= this.#mend()
    return this.#mending
  }

  async #mend(): Promise<void> {
    try {
      // A job that was under way when the other failed may yet fail too.
      await this.#untilIdle()
      if (isRetryable(this.#failure)) this.#failure = null
      this.#schedule()
      await this.#untilIdle()
      if (this.#failure !== null) throw this.#failure
    } finally {
      this.#mending = null
    }
  }

  /** Null if the writer may carry on, or else a promise that resolves when it may. Its write is safe either way. */
  afterWrite(): Promise<void> | null {
    if (!this.#mustHoldWriters()) return null
    this.#schedule()
    if (this.#busy()) this.#hold ??= this.#holdWriters()
    return this.#hold
  }

  #mustHoldWriters(): boolean {
    return this.#freezing || this.#memtableIsFull() || this.#level0IsFull()
  }

  async #holdWriters(): Promise<void> {
    // Waiting for the log to be switched is routine. Waiting for an earlier flush or for compaction is a stall.
    if (!this.#freezing || this.#level0IsFull()) this.#tree.counters.stalls++
    do await this.#nextChange()
    while (this.#mustHoldWriters() && this.#busy())
    this.#hold = null
  }

  noteSeek(): void {
    const before = this.#extraSeekReads
    this.#extraSeekReads += Math.max(this.#tree.view.runs.length - 1, 0)
    if (this.#extraSeekReads % SEEK_READS_PER_CHECK < before % SEEK_READS_PER_CHECK) this.#schedule()
  }

  async flush(): Promise<void> {
    const tree = this.#tree
    const { sequence } = tree
    await this.readyForWrites()
    this.#flushThrough = Math.max(this.#flushThrough, sequence)
    this.#schedule()
    await this.#until(() => tree.manifest.flushedSequence >= sequence)
    // Under steady writes the work never ends, so this stops waiting once it is later writes that cause it.
    const flushed = tree.manifest.flushedSequence
    await this.#until(() => !this.#busy() || tree.manifest.flushedSequence > flushed)
  }

  async compactRange(range: KeyRange): Promise<void> {
    await this.flush()
    await this.#runManually(async () => {
      const plan = planRange(this.#tree.view.levels, range)
      if (plan !== null) await this.#compactor.compact(plan, false)
    })
  }

  async rebuildFilters(): Promise<void> {
    await this.readyForWrites()
    await this.#runManually(() => this.#compactor.rebuildFilters())
  }

  /** Lets a flush finish, and abandons a compaction: the next opening plans it again. */
  async close(): Promise<void> {
    this.#closing = true
    while (this.#flushing) await this.#nextChange()
    await this.#compactor.close()
    await this.#untilIdle()
  }

  #memtableIsFull(): boolean {
    return this.#tree.view.memtables[0].bytes >= this.#memtableBytes
  }

  #level0IsFull(): boolean {
    return this.#tree.view.levels[0].length >= LEVEL0_LIMIT && this.#tree.settings.autoCompact
  }

  #busy(): boolean {
    return this.#flushing || this.#compacting || this.#manualJobsWaiting > 0
  }

  #schedule(): void {
    if (this.#failure !== null || this.#closing) return
    const { view, manifest, settings } = this.#tree
    const flushIsDue =
      view.memtables.length > 1 || this.#memtableIsFull() || this.#flushThrough > manifest.flushedSequence
    if (!this.#flushing && (this.#recovering || flushIsDue)) void this.#flush()
    if (this.#compacting || this.#manualJobsWaiting > 0 || this.#recovering || !settings.autoCompact) return
    const plan = planNext(view.levels) ?? this.#planForSeeks()
    if (plan !== null) void this.#compact(() => this.#compactor.compact(plan, true))
  }

  #planForSeeks(): Plan | null {
    if (this.#extraSeekReads < SEEK_READS_PER_CHECK) return null
    const plan = planForSeeks(this.#tree.view.levels, this.#extraSeekReads)
    if (plan !== null) this.#extraSeekReads -= priceInReads(plan)
    return plan
  }

  async #flush(): Promise<void> {
    const tree = this.#tree
    this.#flushing = true
    try {
      // A memtable is frozen already if an earlier attempt failed.
      if (tree.view.memtables.length === 1) {
        this.#freezing = true
        this.#frozenSequence = await tree.freezeMemtable()
        this.#freezing = false
        this.#announceChange()
      }
      await this.#compactor.flush(tree.view.memtables[1], this.#frozenSequence)
      this.#recovering = false
      this.#extraSeekReads = 0
    } catch (error) {
      this.#fail(error)
    }
    this.#flushing = this.#freezing = false
    this.#schedule()
    this.#announceChange()
  }

  /** Resolves to the job's failure, if any. */
  async #compact(job: () => Promise<void>): Promise<unknown> {
    this.#compacting = true
    const failure = await job().then(
      () => null,
      (error) => this.#fail(error),
    )
    this.#compacting = false
    this.#schedule()
    this.#announceChange()
    return failure
  }

  async #runManually(job: () => Promise<void>): Promise<void> {
    this.#manualJobsWaiting++
    while (this.#compacting) await this.#nextChange()
    this.#manualJobsWaiting--
    const failure = await this.#compact(() => (this.#failure === null ? job() : Promise.reject(this.#failure)))
    if (failure !== null) throw failure
  }

  #fail(error: unknown): unknown {
    if (this.#failure === null || isRetryable(this.#failure)) this.#failure = error
    return error
  }

  async #until(done: () => boolean): Promise<void> {
    while (!done() && this.#failure === null) await this.#nextChange()
    if (this.#failure !== null) throw this.#failure
  }

  async #untilIdle(): Promise<void> {
    while (this.#busy()) await this.#nextChange()
  }

  #nextChange(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve))
  }

  #announceChange(): void {
    const waiters = this.#waiters
    this.#waiters = []
    for (const wake of waiters) wake()
  }
}
