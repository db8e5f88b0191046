// Runs a store's compactions. The automatic ones run one at a time, each picked by the policy when the one before has
// finished. A manual compaction, from `compactRange` or `rebuildFilters`, may be of any size. So it has a job slot of its
// own, and the automatic slot meanwhile keeps level 0 short.

import type { Table } from '../../table/table.ts'
import { bytesOf, type Levels } from '../tree/levels.ts'
import type { ReadView, Tree } from '../tree/tree.ts'
import { type Estimates, estimateGarbage, Garbage } from './garbage.ts'
import type { JobRunner } from './job-runner.ts'
import { JobSlot } from './job-slot.ts'
import type { Plan } from './plan.ts'
import { pickCompaction, pickWithinLevel0 } from './policy.ts'
import {
  BYTES_PER_WASTED_READ,
  LEVEL0_STOP,
  LEVEL0_STOP_WITH_GARBAGE,
  RESAMPLE_SHARE,
  WASTED_READS_PER_CHECK,
} from './tuning.ts'

/** It is called when its turn has come, and may then compact any of the tables that exist. */
export type ManualCompaction = (compact: (plan: Plan) => Promise<unknown>) => Promise<void>

/** An estimate of garbage, and the state of the store that it was made in. */
interface Sampled {
  estimates: Estimates
  levels: Levels
  sequence: number
  flushBytes: number
  isBusy: boolean
}

export class Compactor {
  readonly automatic: JobSlot
  readonly #manual: JobSlot
  /** Automatic compactions start only while this is above 0. Each takes off what it writes, less what it frees. */
  budgetBytes = Number.POSITIVE_INFINITY
  readonly #tree: Tree
  readonly #runner: JobRunner
  readonly #queue: { compaction: ManualCompaction; settle: (failure: unknown) => void }[] = []
  /** The tables that were in level 0 when the running manual compaction began. */
  #reserved = new Set<Table>()
  /** Whether anything has changed since the policy last found nothing to do. */
  #mayHaveWork = false
  /** The blocks that seeks have read since the last write, beyond the one each that a single run would cost. */
  #wastedReads = 0
  #lastSample: Sampled | null = null
  #hadExcessiveGarbage = false

  constructor(tree: Tree, runner: JobRunner, onChange: () => void) {
    this.automatic = new JobSlot(onChange)
    this.#manual = new JobSlot(onChange)
    this.#tree = tree
    this.#runner = runner
  }

  get isRunning(): boolean {
    return this.automatic.isRunning || this.#manual.isRunning
  }

  /** Whether level 0 is so full that writers must wait. */
  get isBehind(): boolean {
    const { version, settings } = this.#tree
    const limit = this.#hadExcessiveGarbage ? LEVEL0_STOP_WITH_GARBAGE : LEVEL0_STOP
    return settings.autoCompact && version.levels[0].length >= limit && this.#availableTables().length >= limit
  }

  /** Whether compactions have failed for so long that no more writes can be taken. */
  get isStuck(): boolean {
    return this.automatic.failure !== null && this.isBehind
  }

  /** The tree, its snapshots or its load have changed, so a compaction may have become due. */
  wake(): void {
    this.#mayHaveWork = true
  }

  noteWrite(): void {
    this.#wastedReads = 0
  }

  /** Returns whether it is time to see if the seeks have paid for a compaction. */
  noteSeek(blocks: number): boolean {
    const before = this.#wastedReads
    this.#wastedReads += Math.max(blocks - 1, 0)
    return this.#wastedReads % WASTED_READS_PER_CHECK < before % WASTED_READS_PER_CHECK
  }

  /** Resolves to the compaction's failure, or null. */
  enqueue(compaction: ManualCompaction): Promise<unknown> {
    return new Promise((settle) => this.#queue.push({ compaction, settle }))
  }

  refuseManual(failure: unknown): void {
    for (const { settle } of this.#queue.splice(0)) settle(failure)
  }

  startIfDue(): void {
    if (!this.isRunning && this.#queue.length > 0) this.#startManual()
    if (!this.automatic.isFree || !this.#mayHaveWork || this.budgetBytes <= 0 || !this.#tree.settings.autoCompact)
      return
    this.#mayHaveWork = false
    void this.automatic.run(async () => {
      let plan: Plan | null | undefined
      try {
        plan = await this.#pick(this.#runner.isBusy)
        if (plan !== null) await this.#compact(plan)
      } finally {
        // After a compaction another may be due, and after a failure the same one is.
        if (plan !== null) this.wake()
      }
    })
  }

  #startManual(): void {
    const [{ compaction, settle }] = this.#queue.splice(0, 1)
    this.#reserved = new Set(this.#tree.version.levels[0])
    const run = () =>
      compaction((plan) => this.#runner.compact(plan)).finally(() => {
        this.#reserved.clear()
        this.wake()
      })
    void this.#manual.run(run).then(settle)
  }

  /** The newest tables of level 0, up to the first that a manual compaction may use. */
  #availableTables(): readonly Table[] {
    const [level0] = this.#tree.version.levels
    const end = level0.findIndex((table) => this.#reserved.has(table))
    return end === -1 ? level0 : level0.slice(0, end)
  }

  /** This reads tables without a reference to their version. Only a compaction could remove one, and none can start. */
  async #pick(isBusy: boolean): Promise<Plan | null> {
    const { version, settings } = this.#tree
    const { levels } = version
    if (this.#manual.isRunning) return pickWithinLevel0(levels, this.#availableTables(), settings)
    const oldest = { ...this.#runner.oldestState(), version }
    const garbage = new Garbage(oldest, await this.#estimateGarbage(oldest, isBusy), settings)
    this.#hadExcessiveGarbage = garbage.isExcessive
    const seekCreditBytes = this.#wastedReads < WASTED_READS_PER_CHECK ? 0 : this.#wastedReads * BYTES_PER_WASTED_READ
    return pickCompaction({ levels, settings, isBusy, garbage, seekCreditBytes })
  }

  /** Sampling takes a few milliseconds, so it is skipped while its answer can't have changed, or not by much. */
  async #estimateGarbage(oldest: ReadView, isBusy: boolean): Promise<Estimates> {
    const { levels, tables } = oldest.version
    const { flushBytes } = this.#runner.counters
    const last = this.#lastSample
    if (last?.levels === levels && last.sequence === oldest.sequence && last.isBusy === isBusy) return last.estimates
    const hasGrownLittle = last !== null && flushBytes - last.flushBytes < bytesOf(tables) * RESAMPLE_SHARE
    // Only a closing or opening store has a budget, and it will get no later chance.
    const canWait = isBusy && this.budgetBytes === Number.POSITIVE_INFINITY
    if (canWait && hasGrownLittle && !this.#hadExcessiveGarbage) return new Map()
    const estimates = await estimateGarbage(oldest, this.#tree.settings, isBusy)
    this.#lastSample = { levels, sequence: oldest.sequence, flushBytes, isBusy, estimates }
    return estimates
  }

  async #compact(plan: Plan): Promise<void> {
    const written = bytesOf(await this.#runner.compact(plan))
    const freed = bytesOf(plan.inputs.flat()) - written
    this.budgetBytes -= Math.max(written - freed, 0)
    if (plan.reason === 'seeks') this.#wastedReads = Math.max(this.#wastedReads - written / BYTES_PER_WASTED_READ, 0)
  }
}
