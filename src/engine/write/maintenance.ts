// Runs the flusher and the compactor, and says when writers must wait for them or be refused.
//
// A job that fails has lost nothing, so it is tried again: by a timer, and at once if someone needs it. Writes go on
// meanwhile, until the work that they leave undone reaches its limit. Only a failure that may have lost data is final.

import type { Range } from '../../bytes/range.ts'
import { StoreError } from '../../errors.ts'
import { nowMs, Reminder } from '../../host/clock.ts'
import { dropSpares } from '../../memtable/spares.ts'
import { Builder } from '../compaction/builder.ts'
import { inPlace, planRange } from '../compaction/plan.ts'
import { stopIfIdle } from '../compaction/worker.ts'
import type { Catalog } from '../tree/catalog.ts'
import type { Tree } from '../tree/tree.ts'
import { Compactor } from './compactor.ts'
import { Flusher } from './flusher.ts'
import type { Journal } from './journal.ts'
import type { Lane } from './lane.ts'

/** A burst of writes has ended when none has come for this long. */
const REST_MS = 500
const FIRST_RETRY_MS = 10
const LAST_RETRY_MS = 30_000
/** While flushes fail, the memtable may grow to this many times its size. */
const MAX_FILL = 2
/** With more large memtables than this in the thread, a store flushes its own when it has had no write for a moment. */
const LARGE_MEMTABLES = 4
const MOMENT_MS = 100
/** A process that has just started replays some 40 writes a millisecond, and would do so at every opening. */
const MAX_WRITES_LEFT_IN_LOG = 256

export class Maintenance {
  static readonly #all = new Set<Maintenance>()
  readonly builder: Builder
  readonly #tree: Tree
  readonly #catalog: Catalog
  readonly #journal: Journal
  readonly #flusher: Flusher
  readonly #compactor: Compactor
  readonly #lanes: readonly Lane[]
  /** 'active' has been written to since the last look, and 'pausing' has not. */
  #state: 'active' | 'pausing' | 'resting' | 'closing' = 'resting'
  #lastWriteMs = 0
  #damage: unknown = null
  #retryMs = FIRST_RETRY_MS
  #hold: Promise<void> | null = null
  #waiters: (() => void)[] = []
  readonly #restTimer = new Reminder(() => this.#lookForRest())
  readonly #retryTimer = new Reminder(() => this.#revive())

  constructor(tree: Tree, catalog: Catalog, journal: Journal, isRecovering: boolean) {
    this.builder = new Builder(tree, catalog)
    this.#tree = tree
    this.#catalog = catalog
    this.#journal = journal
    this.#flusher = new Flusher(tree, catalog, journal, this.builder, isRecovering, this.#onChange)
    this.#compactor = new Compactor(tree, this.builder, this.#onChange)
    this.#lanes = [this.#flusher.lane, ...this.#compactor.lanes]
  }

  /** If the flush after a crash fails, as on a full disk, the store opens all the same and can be read. */
  async start(): Promise<void> {
    Maintenance.#all.add(this)
    this.#schedule()
    while (this.#flusher.isRecovering && this.#flusher.lane.isRunning) await this.#nextChange()
    if (this.finalFailure !== null) throw this.finalFailure
  }

  /** Why no write will be taken until the store is reopened, or null. */
  get finalFailure(): unknown {
    return this.#journal.failure ?? this.#damage
  }

  /** Why no write can be taken now, or null. */
  get obstacle(): unknown {
    const flusher = this.#flusher
    const [{ failure: flushFailure }, { failure: mergeFailure }] = this.#lanes
    if (flushFailure !== null && (flusher.isRecovering || flusher.fill >= MAX_FILL))
      return this.finalFailure ?? flushFailure
    return this.finalFailure ?? (mergeFailure !== null && this.#compactor.isBehind ? mergeFailure : null)
  }

  /** Tries the failed work again, and resolves when that has removed the obstacle or failed too. */
  async retry(): Promise<void> {
    // An attempt that is under way may have begun before the cause went away.
    for (let attempt = 0; attempt < 2 && this.obstacle !== null; attempt++) {
      this.#revive()
      while (this.#lanes.some((lane) => lane.isRunning && lane.failure !== null)) await this.#nextChange()
    }
  }

  /** Null if the writer may carry on, or else a promise that resolves when it may. Its write is safe either way. */
  afterWrite(hasClear: boolean): Promise<void> | null {
    if (this.#state === 'resting') this.#restTimer.set(REST_MS)
    this.#state = 'active'
    this.#lastWriteMs = nowMs()
    const { fill } = this.#flusher
    if (fill >= 0.5) this.#journal.prepareLog()
    const mustWait = this.#flusher.isFull || this.#compactor.isBehind
    if (mustWait || hasClear) this.#schedule()
    if (mustWait && this.#writersMustWait()) this.#hold ??= this.#holdWriters()
    return this.#hold
  }

  noteSeek(blocks: number): void {
    if (this.#compactor.noteSeek(blocks)) this.#schedule()
  }

  /** What the snapshot kept may now be dropped. Not at once, since snapshots can come and go with every request. */
  noteSnapshotClosed(): void {
    this.#restTimer.set(REST_MS)
  }

  /** Flushes, and brings the tree into the shape that it has at rest. */
  async flush(): Promise<void> {
    const catalog = this.#catalog
    const { sequence } = this.#tree
    const [flushLane, mergeLane] = this.#lanes
    this.#flusher.request()
    this.#state = 'resting'
    while (this.#lanes.some((lane) => lane.isRunning && lane.failure !== null)) await this.#nextChange()
    this.#revive()
    while (catalog.flushedSequence < sequence && flushLane.isRunning) await this.#nextChange()
    // Under steady writes the work never ends, so this stops waiting once it is later writes that cause it.
    while (this.#state === 'resting' && this.#isBusy()) await this.#nextChange()
    const failure = this.finalFailure ?? flushLane.failure ?? (mergeLane.isRunning ? null : mergeLane.failure)
    if (failure !== null) throw failure
  }

  async compactRange(range: Range): Promise<void> {
    // The shape at rest would be wasted work, so this asks for its turn before the flush can lead to any.
    const { sequence } = this.#tree
    this.#flusher.request()
    this.#revive()
    while (this.#catalog.flushedSequence < sequence && this.#flusher.lane.isRunning) await this.#nextChange()
    if (this.#catalog.flushedSequence < sequence) await this.flush()
    await this.#runErrand(async (compact) => {
      const plan = planRange(this.#tree.view.levels, range)
      if (plan !== null) await compact(plan)
    })
  }

  /** Rewrites each table in its place, with the filter that the settings and the tree's present shape call for. */
  rebuildFilters(): Promise<void> {
    const tree = this.#tree
    return this.#runErrand(async (compact) => {
      for (const table of tree.view.tables) await compact(inPlace('filters', tree.view.levels, [table]))
    })
  }

  /** Lets a flush finish, and abandons a compaction: the next opening plans it again. */
  async close(): Promise<void> {
    this.#state = 'closing'
    this.#restTimer.cancel()
    this.#retryTimer.cancel()
    this.builder.close()
    // So that opening has little to replay.
    if (this.#hasLargeMemtable || this.#tree.view.memtables[0].entries > MAX_WRITES_LEFT_IN_LOG) this.#flusher.request()
    this.#schedule()
    while (this.#isBusy()) await this.#nextChange()
    Maintenance.#all.delete(this)
    if (Maintenance.#all.size === 0) stopIfIdle()
  }

  async #runErrand(errand: Parameters<Compactor['ask']>[0]): Promise<void> {
    const done = this.#compactor.ask(errand)
    this.#schedule()
    const failure = await done
    if (failure !== null) throw failure
  }

  #schedule(): void {
    if (this.finalFailure !== null) {
      this.#compactor.refuseErrands(this.finalFailure)
      return
    }
    this.#flusher.startIfDue()
    if (this.#state !== 'closing' && !this.#flusher.isRecovering) this.#compactor.startIfDue(this.#state === 'resting')
    else this.#compactor.refuseErrands(this.#flusher.lane.failure)
  }

  readonly #onChange = (): void => {
    const failures = this.#lanes.map((lane) => lane.failure).filter((failure) => failure !== null)
    this.#damage ??=
      failures.find((failure) => failure instanceof StoreError && failure.code === 'LEVEL_CORRUPTION') ?? null
    if (failures.length === 0) this.#retryMs = FIRST_RETRY_MS
    else if (this.#state !== 'closing') this.#retryTimer.set(this.#retryMs)
    this.#schedule()
    Maintenance.#shareMemory()
    if (this.#state === 'resting' && !this.#isBusy()) this.#restTimer.set(REST_MS)
    for (const wake of this.#waiters.splice(0)) wake()
  }

  #revive(): void {
    this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS)
    for (const lane of this.#lanes) lane.revive()
    this.#schedule()
  }

  #lookForRest(): void {
    this.#state = this.#state === 'active' || this.#hold !== null ? 'pausing' : 'resting'
    if (this.#state === 'pausing') this.#restTimer.set(REST_MS)
    else Maintenance.#shareMemory()
    this.#schedule()
    if ([...Maintenance.#all].every((store) => store.#state === 'resting' && !store.#isBusy())) dropSpares()
  }

  get #hasLargeMemtable(): boolean {
    return this.#tree.view.memtables[0].isLarge
  }

  static #shareMemory(): void {
    const large = [...Maintenance.#all].filter((store) => store.#hasLargeMemtable)
    if (large.length <= LARGE_MEMTABLES) return
    for (const store of large) {
      if (store.#hold !== null || nowMs() - store.#lastWriteMs < MOMENT_MS) continue
      store.#flusher.request()
      store.#schedule()
    }
  }

  #writersMustWait(): boolean {
    const [flushLane, ...mergeLanes] = this.#lanes
    const forFlush = this.#flusher.isFull && flushLane.isRunning
    return forFlush || (this.#compactor.isBehind && mergeLanes.some((lane) => lane.isRunning))
  }

  async #holdWriters(): Promise<void> {
    // Waiting for the log to be switched is routine. Waiting for an earlier flush or for compaction is a stall.
    if (this.#flusher.isBehind || this.#compactor.isBehind) this.#journal.counters.stalls++
    do await this.#nextChange()
    while (this.#writersMustWait())
    this.#hold = null
  }

  #isBusy(): boolean {
    return this.#lanes.some((lane) => lane.isRunning)
  }

  #nextChange(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve))
  }
}
