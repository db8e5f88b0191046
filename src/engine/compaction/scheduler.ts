// Runs the flusher and the compactor, and says when writers must wait for them or be refused.
//
// A job that fails has lost nothing, so it is tried again: by a timer, and at once if someone needs it. Writes go on
// meanwhile, until the work that they leave undone reaches its limit. Only a failure that may have lost data is final.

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
import { inPlace, planRange } from './plan.ts'
import * as writeBufferManager from './write-buffer-manager.ts'

/** A burst of writes has ended when none has come for this long. */
const REST_MS = 500
const FIRST_RETRY_MS = 10
const LAST_RETRY_MS = 30_000
/** Without a write for this long, it gives up its memtable if its neighbours need the memory. */
const QUIET_MS = 100
/** A process that has just started replays some 40 writes a millisecond, and would do so at every opening. */
const MAX_WRITES_LEFT_IN_LOG = 256

const NO_SLOTS: readonly JobSlot[] = []
const isRunning = (slot: JobSlot): boolean => slot.isRunning

export class Scheduler implements writeBufferManager.ManagedStore {
  readonly #tree: Tree
  readonly #runner: JobRunner
  readonly #wal: WriteAheadLog
  readonly #flusher: Flusher
  readonly #compactor: Compactor
  readonly #slots: readonly JobSlot[]
  /** 'active' has been written to since the last look, and 'pausing' has not. */
  #pace: 'active' | 'pausing' | 'resting' = 'resting'
  #lastWriteMs = 0
  #phase: 'open' | 'closing' | 'closed' = 'open'
  #damage: unknown = null
  #retryMs = FIRST_RETRY_MS
  #hold: Promise<void> | null = null
  readonly #waiters: (() => void)[] = []
  readonly #restTimer = new Timer(() => this.#lookForRest())
  readonly #retryTimer = new Timer(() => {
    this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS)
    this.#resume()
  })

  constructor(tree: Tree, versionSet: VersionSet, wal: WriteAheadLog, runner: JobRunner) {
    this.#tree = tree
    this.#runner = runner
    this.#wal = wal
    this.#flusher = new Flusher(tree, versionSet, wal, runner, this.#onChange)
    this.#compactor = new Compactor(tree, runner, this.#onChange)
    this.#slots = [this.#flusher.slot, ...this.#compactor.slots]
  }

  /** If the flush after a crash fails, as on a full disk, the store opens all the same and can be read. */
  async start(): Promise<void> {
    writeBufferManager.join(this)
    await this.#flushThrough(0).catch(() => this.#check())
  }

  /** Why no write can be taken now, or null. */
  get backgroundError(): unknown {
    return this.#finalFailure ?? this.#stuckSlots()[0]?.failure ?? null
  }

  get isIdle(): boolean {
    return this.#pace === 'resting' && !this.#slots.some(isRunning)
  }

  get hasLargeMemtable(): boolean {
    return this.#tree.version.memtables[0].isLarge
  }

  /** Tries the failed work again, and resolves when that has removed the backgroundError or failed too. */
  retry(): Promise<void> {
    return this.#attempt(() => this.#stuckSlots())
  }

  /** Null if the writer may carry on, or else a promise that resolves when it may. Its write is safe either way. */
  afterWrite(hasRangeTombstone: boolean): Promise<void> | null {
    if (this.#pace === 'resting') this.#restTimer.set(REST_MS)
    this.#pace = 'active'
    // Only `flushIfQuiet` asks, and reading the clock would cost a put a twentieth of its time.
    if (writeBufferManager.mayBeCrowded()) this.#lastWriteMs = nowMs()
    const mustWait = this.#flusher.isFull || this.#compactor.isBehind
    if (mustWait || hasRangeTombstone || this.#flusher.fill >= 1) this.#schedule()
    if (mustWait && this.#writersMustWait()) this.#hold ??= this.#holdWriters()
    return this.#hold
  }

  noteSeek(blocks: number): void {
    if (this.#compactor.noteSeek(blocks)) this.#schedule()
  }

  noteCleared(bytes: number): void {
    this.#flusher.noteCleared(bytes)
  }

  /** What the snapshot kept may now be dropped. Not at once, since snapshots can come and go with every request. */
  noteSnapshotClosed(): void {
    this.#restTimer.set(REST_MS)
  }

  flushIfQuiet(): void {
    if (this.#hold !== null || nowMs() - this.#lastWriteMs < QUIET_MS) return
    this.#flusher.request()
    this.#schedule()
  }

  /** Flushes, and brings the tree into the shape that it has at rest. */
  async flush(): Promise<void> {
    const [main] = this.#compactor.slots
    this.#pace = 'resting'
    await this.#flushThrough(this.#flusher.request())
    // Under steady writes the work never ends, so this stops waiting once it is later writes that cause it.
    await this.#attempt(() => (this.#pace === 'resting' ? this.#slots : NO_SLOTS))
    this.#check(main.isRunning ? null : main.failure)
  }

  /** Unlike `flush`, it doesn't bring about the shape at rest, which would be wasted work. */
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
      for (const table of tree.version.tables) await compact(inPlace('filters', tree.version.levels, [table]))
    })
  }

  /** Lets a flush finish, and abandons a compaction: the next opening plans it again. */
  async close(): Promise<void> {
    this.#phase = 'closing'
    this.#runner.close()
    this.#flusher.requestIfMuchIsCleared()
    // So that opening has little to replay.
    if (this.hasLargeMemtable || this.#tree.version.memtables[0].entries > MAX_WRITES_LEFT_IN_LOG)
      this.#flusher.request()
    this.#schedule()
    while (this.#slots.some(isRunning)) await this.#nextChange()
    this.#restTimer.cancel()
    this.#retryTimer.cancel()
    this.#phase = 'closed'
    writeBufferManager.leave(this)
  }

  /** Why no write will be taken until the store is reopened, or null. */
  get #finalFailure(): unknown {
    return this.#wal.failure ?? this.#damage
  }

  /** Throws the final failure if there is one, or else the given one. */
  #check(passing: unknown = null): void {
    const failure = this.#finalFailure ?? passing
    if (failure !== null) throw failure
  }

  /** The slots that must succeed before a write can be taken. The first has the failure. */
  #stuckSlots(): readonly JobSlot[] {
    return this.#flusher.isStuck ? [this.#flusher.slot] : this.#compactor.isStuck ? this.#compactor.slots : NO_SLOTS
  }

  /** Waits until the slots that are `needed` have stopped: with their work done, or after failing at it anew. */
  async #attempt(needed: () => readonly JobSlot[]): Promise<void> {
    // An attempt that is under way may have begun before the cause of its failure went away.
    const isUnderWay = this.#slots.some(isRunning)
    for (let attempts = isUnderWay ? 2 : 1; attempts > 0; attempts--) {
      this.#resume()
      while (needed().some(isRunning)) await this.#nextChange()
      if (needed().every((slot) => slot.failure === null)) return
    }
  }

  async #flushThrough(sequence: number): Promise<void> {
    const flusher = this.#flusher
    await this.#attempt(() => (flusher.hasFlushed(sequence) ? NO_SLOTS : [flusher.slot]))
    this.#check(flusher.hasFlushed(sequence) ? null : flusher.slot.failure)
  }

  async #runManual(afterSequence: number, manual: ManualCompaction): Promise<void> {
    await this.#flushThrough(afterSequence)
    const done = this.#compactor.ask(manual)
    this.#schedule()
    this.#check(await done)
  }

  /** Starts whatever is due. Nothing else starts a job, and none starts once `close` has finished. */
  #schedule(): void {
    if (this.#finalFailure !== null) this.#compactor.refuseManual(this.#finalFailure)
    else if (this.#phase !== 'closed') {
      this.#flusher.startIfDue()
      if (this.#phase === 'open' && this.#flusher.hasFlushed(0)) this.#compactor.startIfDue(this.#pace === 'resting')
    }
  }

  #resume(): void {
    for (const slot of this.#slots) slot.resume()
    this.#schedule()
  }

  readonly #onChange = (): void => {
    const failures = this.#slots.map((slot) => slot.failure).filter((failure) => failure !== null)
    this.#damage ??= failures.find((error) => error instanceof StoreError && error.code === 'LEVEL_CORRUPTION') ?? null
    if (failures.length === 0) this.#retryMs = FIRST_RETRY_MS
    else if (this.#phase === 'open') this.#retryTimer.set(this.#retryMs)
    this.#schedule()
    writeBufferManager.shareMemory()
    if (this.isIdle) this.#restTimer.set(REST_MS)
    for (const wake of this.#waiters.splice(0)) wake()
  }

  #nextChange(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve))
  }

  #writersMustWait(): boolean {
    const [flusher, compactor] = [this.#flusher, this.#compactor]
    return (flusher.isFull && flusher.slot.isRunning) || (compactor.isBehind && compactor.slots.some(isRunning))
  }

  async #holdWriters(): Promise<void> {
    // Waiting for the log to be switched is routine. Waiting for an earlier flush or for compaction is a stall.
    if (this.#flusher.isBehind || this.#compactor.isBehind) this.#wal.counters.stalls++
    do await this.#nextChange()
    while (this.#writersMustWait())
    this.#hold = null
  }

  #lookForRest(): void {
    this.#pace = this.#pace === 'active' || this.#hold !== null ? 'pausing' : 'resting'
    if (this.#pace === 'pausing') this.#restTimer.set(REST_MS)
    else writeBufferManager.shareMemory()
    this.#flusher.requestIfMuchIsCleared()
    this.#schedule()
    writeBufferManager.emptyPoolIfIdle()
  }
}
