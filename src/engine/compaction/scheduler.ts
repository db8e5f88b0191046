// The scheduler starts a store's flushes and compactions, and tells writers when they must wait or be refused.
//
// Its state has three independent parts.
//
//   phase   opening ──▶ open ──▶ closing ──▶ closed
//           After a crash, 'opening' flushes the old logs. Compaction has a budget while opening and while closing.
//
//   load    idle ── a memtable fills ──▶ busy ── a periodic check finds few writes, or flush() is called ──▶ idle
//           The compaction policy is tiered while the store is busy, and leveled while it is idle.
//
//   errors  none ── a job fails ──▶ retrying ── the job succeeds ──▶ none
//           A failed job has lost nothing, so it is tried again: by a timer, and at once if someone needs it. Writes go
//           on until the work that they leave undone reaches its limit, and then get the job's error as a background
//           error. Only a failure that may have lost data is fatal, and lasts until the store is reopened.

import type { Range } from '../../bytes/range.ts'
import { StoreError } from '../../errors.ts'
import { nowMs, Timer } from '../../host/clock.ts'
import type { Tree } from '../tree/tree.ts'
import type { VersionSet } from '../tree/version-set.ts'
import type { WriteAheadLog } from '../write/write-ahead-log.ts'
import { Compactor, type ManualCompaction } from './compactor.ts'
import { Flusher } from './flusher.ts'
import type { JobRunner } from './job-runner.ts'
import type { JobSlot } from './job-slot.ts'
import { planInPlace, planRange } from './plan.ts'
import { FIRST_CHECK_MS, LOAD_CHECK_MS, NOTABLE_FILL, sessionBudgetBytes } from './tuning.ts'
import * as writeBufferManager from './write-buffer-manager.ts'

const FIRST_RETRY_MS = 10
const LAST_RETRY_MS = 30_000

export class Scheduler implements writeBufferManager.ManagedStore {
  readonly #tree: Tree
  readonly #runner: JobRunner
  readonly #wal: WriteAheadLog
  readonly #flusher: Flusher
  readonly #compactor: Compactor
  /** The slots whose failed jobs are retried. A manual compaction reports its failure to its caller instead. */
  readonly #slots: readonly JobSlot[]
  #phase: 'opening' | 'open' | 'closing' | 'closed' = 'opening'
  /** Damage that a job has met. It is fatal. */
  #corruption: unknown = null
  #retryMs = FIRST_RETRY_MS
  /** Set during a write stall. It resolves when writers may go on. */
  #stall: Promise<void> | null = null
  #logBytesAtCheck = 0
  #lastWriteMs = 0
  readonly #waiters: (() => void)[] = []
  readonly #loadTimer = new Timer(() => this.#checkLoad())
  readonly #retryTimer = new Timer(() => {
    this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS)
    this.#resume()
  })

  constructor(tree: Tree, versionSet: VersionSet, wal: WriteAheadLog, runner: JobRunner) {
    this.#tree = tree
    this.#runner = runner
    this.#wal = wal
    const onFlushChange = (): void => {
      if (this.#flusher.slot.isFree) this.#compactor.wake()
      this.#onChange()
    }
    this.#flusher = new Flusher(tree, versionSet, wal, runner, onFlushChange)
    this.#compactor = new Compactor(tree, runner, () => this.#onChange())
    this.#slots = [this.#flusher.slot, this.#compactor.automatic]
  }

  // Opening and closing

  /**
   * If the last writer didn't close the store, this flushes its logs and does the compaction that its `close()` would
   * have done. If that fails, as on a full disk, the store opens all the same and can be read. After a clean close
   * nothing starts before the first check of the load, so a program that makes only a few lookups causes no compaction.
   */
  async open(): Promise<void> {
    writeBufferManager.join(this)
    await this.#finishSession()
    this.#throwIfFailed()
    this.#compactor.budgetBytes = Number.POSITIVE_INFINITY
    this.#phase = 'open'
    this.#loadTimer.set(FIRST_CHECK_MS)
  }

  /** Lets the running jobs finish. A process that has written also pays a bounded share of the compaction that is due. */
  async close(): Promise<void> {
    this.#phase = 'closing'
    this.#runner.mayStartWorker = false
    this.#flusher.requestForClose()
    this.#compactor.wake()
    await this.#finishSession()
    this.#phase = 'closed'
    this.#loadTimer.cancel()
    this.#retryTimer.cancel()
    writeBufferManager.leave(this)
  }

  async #finishSession(): Promise<void> {
    const hasWritten = this.#wal.counters.logBytes > 0 || this.#phase === 'opening'
    this.#compactor.budgetBytes = hasWritten ? sessionBudgetBytes(this.#tree.settings) : 0
    this.#schedule()
    while (this.#hasRunningJob) await this.#nextChange()
  }

  // What the write path and the read path report

  /** Returns null if the writer may go on, or else a promise that resolves when it may. Its write is safe either way. */
  afterWrite(): Promise<void> | null {
    this.#loadTimer.set(LOAD_CHECK_MS)
    this.#compactor.noteWrite()
    // Reading the clock would cost a put a twentieth of its time, so it is read only if the answer may be needed.
    if (writeBufferManager.mayBeCrowded()) this.#lastWriteMs = nowMs()
    if (this.#flusher.fill >= 1) {
      this.#runner.isBusy = true
      this.#schedule()
    }
    if (this.#writersMustWait) this.#stall ??= this.#stallWriters()
    return this.#stall
  }

  noteCleared(bytes: number): void {
    this.#flusher.noteCleared(bytes)
  }

  noteSeek(blocks: number): void {
    if (!this.#compactor.noteSeek(blocks)) return
    this.#compactor.wake()
    this.#schedule()
  }

  /** What the snapshot kept may now be garbage. That waits for a check, as snapshots can come and go with each request. */
  noteSnapshotClosed(): void {
    this.#loadTimer.set(LOAD_CHECK_MS)
  }

  // Write stalls

  get #writersMustWait(): boolean {
    const [flusher, compactor] = [this.#flusher, this.#compactor]
    return (flusher.slot.isRunning && flusher.isBehind) || (compactor.automatic.isRunning && compactor.isBehind)
  }

  async #stallWriters(): Promise<void> {
    // Waiting for the log to be switched is routine. Only waiting for an earlier flush or for compaction is counted.
    if (this.#flusher.hasImmutableMemtable || this.#compactor.isBehind) this.#wal.counters.stalls++
    do await this.#nextChange()
    while (this.#writersMustWait)
    this.#stall = null
  }

  // Work that a user asks for

  /** Flushes, and waits until no compaction is due in an idle store. */
  async flush(): Promise<void> {
    const { automatic } = this.#compactor
    this.#runner.isBusy = false
    await this.#flushThrough(this.#flusher.request())
    this.#compactor.wake()
    // Under heavy writes the work never ends, so this stops waiting once later writes have made the store busy.
    await this.#attempt(() => (this.#runner.isBusy ? [] : this.#slots))
    this.#throwIfFailed(automatic.isRunning ? null : automatic.failure)
  }

  compactRange(range: Range): Promise<void> {
    return this.#runManual(this.#flusher.request(), async (compact) => {
      const plan = planRange(this.#tree.version.levels, range)
      if (plan !== null) await compact(plan)
    })
  }

  /** Rewrites each table in its place, with the filter that the settings and the tree's present shape call for. */
  rebuildFilters(): Promise<void> {
    const tree = this.#tree
    return this.#runManual(0, async (compact) => {
      for (const table of tree.version.tables) await compact(planInPlace('filters', tree.version.levels, [table]))
    })
  }

  async #runManual(afterSequence: number, compaction: ManualCompaction): Promise<void> {
    await this.#flushThrough(afterSequence)
    const done = this.#compactor.enqueue(compaction)
    this.#schedule()
    const failure = await done
    this.#noteIfCorruption(failure)
    this.#throwIfFailed(failure)
  }

  async #flushThrough(sequence: number): Promise<void> {
    const flusher = this.#flusher
    await this.#attempt(() => (flusher.hasFlushed(sequence) ? [] : [flusher.slot]))
    this.#throwIfFailed(flusher.hasFlushed(sequence) ? null : flusher.slot.failure)
  }

  // Errors

  /** Why no write can be taken now, or null. */
  get backgroundError(): unknown {
    return this.#fatalError ?? this.#stuckSlot?.failure ?? null
  }

  /** Tries the failed job again. Resolves when that has cleared the background error, or has failed too. */
  retry(): Promise<void> {
    return this.#attempt(() => (this.#stuckSlot === null ? [] : [this.#stuckSlot]))
  }

  get #fatalError(): unknown {
    return this.#wal.failure ?? this.#corruption
  }

  /** The slot whose job must succeed before another write can be taken. */
  get #stuckSlot(): JobSlot | null {
    return this.#flusher.isStuck ? this.#flusher.slot : this.#compactor.isStuck ? this.#compactor.automatic : null
  }

  #noteIfCorruption(failure: unknown): void {
    if (failure instanceof StoreError && failure.code === 'LEVEL_CORRUPTION') this.#corruption ??= failure
  }

  #throwIfFailed(failure: unknown = null): void {
    const error = this.#fatalError ?? failure
    if (error !== null) throw error
  }

  /** Resumes failed jobs, and waits until the slots that are `needed` have stopped, by success or by a new failure. */
  async #attempt(needed: () => readonly JobSlot[]): Promise<void> {
    // A job that is running already may have begun before the cause of its failure went away. If so it gets a second try.
    for (let attempts = this.#hasRunningJob ? 2 : 1; attempts > 0; attempts--) {
      this.#resume()
      while (needed().some((slot) => slot.isRunning)) await this.#nextChange()
      if (needed().every((slot) => slot.failure === null)) return
    }
  }

  #resume(): void {
    for (const slot of this.#slots) slot.resume()
    this.#schedule()
  }

  // What the write buffer manager asks

  get isIdle(): boolean {
    return !this.#runner.isBusy && !this.#hasRunningJob
  }

  get hasLargeMemtable(): boolean {
    return this.#tree.version.memtables[0].isLarge
  }

  flushIfQuietFor(delayMs: number): void {
    if (this.#stall !== null || nowMs() - this.#lastWriteMs < delayMs) return
    this.#flusher.request()
    this.#schedule()
  }

  // The events that drive it all

  /** Starts whatever is due. Nothing else starts a job. */
  #schedule(): void {
    if (this.#fatalError !== null) this.#compactor.refuseManual(this.#fatalError)
    else if (this.#phase !== 'closed') {
      this.#flusher.startIfDue()
      if (this.#flusher.isRecovered) this.#compactor.startIfDue()
    }
  }

  #onChange(): void {
    const failures = this.#slots.map((slot) => slot.failure).filter((failure) => failure !== null)
    if (failures.length === 0) this.#retryMs = FIRST_RETRY_MS
    else if (this.#phase !== 'closing') this.#retryTimer.set(this.#retryMs)
    for (const failure of failures) this.#noteIfCorruption(failure)
    this.#schedule()
    writeBufferManager.enforceLimit()
    writeBufferManager.emptyPoolIfIdle()
    for (const wake of this.#waiters.splice(0)) wake()
  }

  #checkLoad(): void {
    const { logBytes } = this.#wal.counters
    const hasSlowedDown = logBytes - this.#logBytesAtCheck < this.#tree.settings.writeBufferSize * NOTABLE_FILL
    this.#logBytesAtCheck = logBytes
    if (!hasSlowedDown || this.#stall !== null) {
      this.#loadTimer.set(LOAD_CHECK_MS)
      return
    }
    this.#runner.isBusy = false
    this.#flusher.requestIfMuchIsDeleted()
    this.#compactor.wake()
    this.#onChange()
  }

  get #hasRunningJob(): boolean {
    return this.#flusher.slot.isRunning || this.#compactor.isRunning
  }

  #nextChange(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve))
  }
}
