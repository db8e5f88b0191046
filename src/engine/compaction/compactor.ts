// Decides which compaction runs next. There is one at a time, and beside it at most one small merge within level 0,
// which makes room for writers while a long one runs.

import type { Table } from '../../table/table.ts'
import { bytesOf } from '../tree/levels.ts'
import type { Tree } from '../tree/tree.ts'
import type { JobRunner } from './job-runner.ts'
import { JobSlot } from './job-slot.ts'
import type { Plan } from './plan.ts'
import { LEVEL0_LIMIT, planForCrowding, planForSeeks, planForSize, priceInReads, swellBytes } from './policy.ts'
import { planTidying } from './tidying.ts'

const SEEK_READS_PER_CHECK = 4096

/** A compaction that a user asked for. It is made when its turn has come, and may use any table that is there then. */
export type ManualCompaction = (compact: (plan: Plan) => Promise<void>) => Promise<void>

export class Compactor {
  readonly slots: readonly [main: JobSlot, side: JobSlot]
  readonly #tree: Tree
  readonly #runner: JobRunner
  readonly #manualCompactions: { manual: ManualCompaction; settle: (failure: unknown) => void }[] = []
  /** The job in the main slot, and the tables of level 0 that are its own. */
  #job: { isManual: boolean; wasStuck: boolean; taken: Set<Table> } | null = null
  /** Blocks that seeks have looked at, beyond the one that a single run would take. */
  #extraSeekReads = 0

  constructor(tree: Tree, runner: JobRunner, onChange: () => void) {
    this.slots = [new JobSlot(onChange), new JobSlot(onChange)]
    this.#tree = tree
    this.#runner = runner
  }

  /** Whether writers must wait for compaction to catch up. */
  get isBehind(): boolean {
    const { version, settings } = this.#tree
    const { length } = version.levels[0]
    // Every write asks, so the usual answer comes first.
    if (length < LEVEL0_LIMIT && version.level0Bytes <= swellBytes(settings)) return false
    if (!settings.autoCompact || length < 2) return false
    const waiting = this.#waitingTables()
    return waiting.length >= LEVEL0_LIMIT || (this.#job?.isManual !== true && bytesOf(waiting) > swellBytes(settings))
  }

  /** Whether it has failed for so long that no more writes can be taken. Only success changes that, not a new try. */
  get isStuck(): boolean {
    return this.#job?.wasStuck ?? (this.slots[0].failure !== null && this.isBehind)
  }

  /** Returns whether it is time to see if the seeks have paid for a compaction. */
  noteSeek(blocks: number): boolean {
    const before = this.#extraSeekReads
    this.#extraSeekReads += Math.max(blocks - 1, 0)
    return this.#extraSeekReads % SEEK_READS_PER_CHECK < before % SEEK_READS_PER_CHECK
  }

  /** Resolves to the manual's failure, or null. */
  ask(manual: ManualCompaction): Promise<unknown> {
    return new Promise((settle) => this.#manualCompactions.push({ manual, settle }))
  }

  refuseManual(failure: unknown): void {
    for (const { settle } of this.#manualCompactions.splice(0)) settle(failure)
  }

  startIfDue(isResting: boolean): void {
    const [main, side] = this.slots
    const { version, settings } = this.#tree
    if (side.isRunning) return
    if (main.isRunning) {
      const plan = side.isFree && settings.autoCompact ? planForCrowding(version.levels, this.#waitingTables()) : null
      if (plan !== null) void side.run(() => this.#runner.compact(plan))
      return
    }
    side.resume()
    side.clearFailure()
    const asked = this.#manualCompactions.shift()
    if (asked !== undefined) {
      const compact = (plan: Plan): Promise<void> => this.#runner.compact(plan)
      void this.#start(true, version.levels[0], () => asked.manual(compact)).then(asked.settle)
    } else if (main.isFree) {
      const plan = settings.autoCompact ? this.#plan(isResting) : null
      if (plan === null) main.clearFailure()
      else void this.#start(false, plan.inputs[0].length > 0 ? version.levels[0] : [], () => this.#runner.compact(plan))
    }
  }

  #start(isManual: boolean, taken: readonly Table[], job: () => Promise<void>): Promise<unknown> {
    this.#job = { isManual, wasStuck: this.isStuck, taken: new Set(taken) }
    return this.slots[0].run(() =>
      job().finally(() => {
        this.#job = null
      }),
    )
  }

  /** The newest tables of level 0, up to the first that the running job may use. */
  #waitingTables(): readonly Table[] {
    const [level0] = this.#tree.version.levels
    const job = this.#job
    const end = job === null ? -1 : level0.findIndex((table) => job.taken.has(table))
    return end === -1 ? level0 : level0.slice(0, end)
  }

  #plan(isResting: boolean): Plan | null {
    const { version, settings } = this.#tree
    const tidying = planTidying(this.#tree)
    // Whatever is cleared goes first, so that nothing is merged only to be dropped.
    const plan = (tidying?.reason === 'cleared' ? null : planForSize(version.levels, settings, isResting)) ?? tidying
    if (plan !== null && plan.inputs[0].length > 0) this.#extraSeekReads = 0
    if (plan !== null || this.#extraSeekReads < SEEK_READS_PER_CHECK) return plan
    const paid = planForSeeks(version.levels, settings, this.#extraSeekReads)
    if (paid !== null) this.#extraSeekReads -= priceInReads(paid)
    return paid
  }
}
