// Carries out a plan: has its tables written, on the worker if that pays, and then puts them into the tree.
// Until the manifest names them nothing has changed, and a job that fails leaves no file behind.

import { compareKeys } from '../../bytes/bytes.ts'
import { sum } from '../../bytes/entry.ts'
import { EVERYTHING, intersect, packRange, type Range } from '../../bytes/range.ts'
import { ignore } from '../../errors.ts'
import { tableName } from '../../host/file-names.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { Table } from '../../table/table.ts'
import { bytesOf, type Levels, levelOf, replace, resize, sortedRuns } from '../tree/levels.ts'
import type { Tree } from '../tree/tree.ts'
import type { Edit, VersionSet } from '../tree/version-set.ts'
import { filterForPlan } from './filter-budget.ts'
import type { JobInputs, JobResult, TableJob } from './job.ts'
import { type Plan, planFlush, targetOf } from './plan.ts'
import { runJob } from './run-job.ts'
import { isCleared } from './tidying.ts'
import { runOnWorker, workerIsRunning } from './worker.ts'

/** A smaller job is done before a worker could have started. */
const MIN_WORKER_BYTES = 256 << 10
/** A memtable is copied to the worker in one go, which for a larger one would hold up the event loop. */
const MAX_SENT_BYTES = 16 << 20

/** A finished flush or compaction, and the level that its outputs went to. */
export interface FinishedJob extends Pick<Plan, 'reason' | 'memtables' | 'inputs'> {
  outputs: Table[]
  level: number
}

const infoOf = ({ id, bytes, tailBytes, cleanThrough }: Table): TableInfo => ({ id, bytes, tailBytes, cleanThrough })

export class JobRunner {
  readonly #tree: Tree
  readonly #versionSet: VersionSet
  readonly #onFinished: (built: FinishedJob) => void
  readonly #running = new Set<Plan>()
  readonly #closing = new AbortController()
  /** The size of the latest flush, as a guess at the next ones. */
  #flushKeys = 0

  constructor(tree: Tree, versionSet: VersionSet, onFinished: (built: FinishedJob) => void) {
    this.#tree = tree
    this.#versionSet = versionSet
    this.#onFinished = onFinished
  }

  /** `edit` is the rest of what the manifest must say once these memtables are in a table. */
  flush(memtables: readonly Memtable[], sequence: number, edit: () => Edit): Promise<void> {
    const { settings, version } = this.#tree
    const busy = settings.autoCompact ? [...this.#running].flatMap(({ range }) => range ?? []) : [EVERYTHING]
    this.#flushKeys = sum(memtables, (memtable) => memtable.keys)
    const plan = planFlush(version.levels, memtables, busy)
    return this.#build(plan, sequence, () => ({ ...edit(), flushed: { memtables, sequence } }))
  }

  compact(plan: Plan): Promise<void> {
    return this.#build(plan, this.#versionSet.flushedSequence, () => ({}))
  }

  /** Makes the running compactions fail soon, and later ones at once. Flushes go on. */
  close(): void {
    this.#closing.abort()
  }

  /** No input holds a write after `sequence`. */
  async #build(plan: Plan, sequence: number, edit: () => Edit): Promise<void> {
    const tree = this.#tree
    // Levels may be added at the top meanwhile, so the target is counted from the bottom.
    const depth = tree.version.levels.length - targetOf(plan)
    const { job, inputs } = this.#describe(plan, sequence)
    let built!: FinishedJob
    this.#running.add(plan)
    try {
      await this.#versionSet.confirmManifest()
      const { tables, joined } = await this.#run(plan, job, inputs)
      const outputs = await tree.openTables(tables)
      const merged = plan.bystanders.filter(({ id }) => joined.includes(id))
      const gone = plan.inputs.with(-1, [...plan.inputs[targetOf(plan)], ...merged])
      await this.#versionSet.edit(() => {
        const target = targetOf(plan) && tree.version.levels.length - depth
        const levels = this.#place(plan, gone, target, outputs)
        built = { ...plan, inputs: gone, outputs, level: outputs.length > 0 ? levelOf(levels, outputs[0]) : target }
        return { ...edit(), levels }
      })
    } catch (error) {
      for (const id of job.ids) tree.tableCache.close(id)
      await this.#versionSet.discard(job.ids.map(tableName))
      await this.#versionSet.confirmManifest().catch(ignore)
      throw error
    } finally {
      this.#running.delete(plan)
    }
    this.#onFinished(built)
  }

  #describe(plan: Plan, sequence: number): { job: TableJob; inputs: JobInputs } {
    const { settings, version, snapshots, oldestSnapshot } = this.#tree
    const cleanThrough = Math.min(sequence, oldestSnapshot)
    const rangeTombstones = version.rangeTombstones.filter((clear) => clear.sequence <= cleanThrough)
    const read = plan.inputs.map((tables) => tables.filter((table) => !isCleared(table, rangeTombstones)))
    const bystanders = this.#bystanders(plan)
    const isOneTable = targetOf(plan) === 0 || plan.reason === 'filters'
    const fullTables = Math.ceil(bytesOf([...read.flat(), ...plan.bystanders]) / settings.maxFileSize)
    const count = isOneTable ? 1 : fullTables + bystanders.length + 1
    const firstId = this.#versionSet.reserveIds(count)
    const job: TableJob = {
      ids: Array.from({ length: count }, (_, i) => firstId + i),
      layout: settings,
      filter: filterForPlan(settings, version.levels, plan, this.#flushKeys),
      snapshots: [...snapshots],
      isBottom: plan.isBottom,
      rangeTombstones: rangeTombstones.map((clear) => ({ sequence: clear.sequence, range: packRange(clear) })),
      cleanThrough,
    }
    const runs = sortedRuns(read).map((run) => run.tables.map(infoOf))
    return { job, inputs: { memtables: plan.memtables.map((memtable) => memtable.image()), runs, bystanders } }
  }

  /** A flush on its way to the last level counts as one, so that no output spans the place that it will take. */
  #bystanders({ bystanders, range, inputs }: Plan): JobInputs['bystanders'] {
    const all: { table: TableInfo | null; range: Range }[] = bystanders.map((t) => ({
      table: infoOf(t),
      range: t.range,
    }))
    const arriving = [...this.#running].find(({ reason }) => reason === 'flush')?.range
    if (arriving && range && inputs.length === this.#tree.version.levels.length && intersect(range, arriving)) {
      all.push({ table: null, range: arriving })
    }
    all.sort((a, b) => compareKeys(a.range.lower, b.range.lower))
    return all.map(({ table, range }) => ({ table, range: packRange(range) }))
  }

  async #run(plan: Plan, job: TableJob, inputs: JobInputs): Promise<JobResult> {
    const { directory } = this.#tree
    const signal = plan.reason === 'flush' ? undefined : this.#closing.signal
    if (directory.fs.sharedWithWorkers && this.#suitsWorker(plan, inputs) && !signal?.aborted) {
      const result = await directory.shareLock((mark) =>
        runOnWorker({ path: directory.path, mark, job, inputs }, signal),
      )
      if (result !== null) return result
      await directory.discard(job.ids.map(tableName))
    }
    return runJob(directory, job, inputs, { paced: true, signal })
  }

  #suitsWorker({ reason, memtables, bystanders }: Plan, { runs }: JobInputs): boolean {
    if (reason !== 'flush') return runs.length > 0 && bytesOf([...runs.flat(), ...bystanders]) >= MIN_WORKER_BYTES
    const fits =
      memtables.length === 1 && memtables[0].bytes >= MIN_WORKER_BYTES && memtables[0].bytes <= MAX_SENT_BYTES
    return fits && (!this.#closing.signal.aborted || workerIsRunning())
  }

  #place(plan: Plan, inputs: Levels, target: number, outputs: Table[]): Levels {
    const { version, settings } = this.#tree
    const levels = replace(version.levels, inputs.flat(), target, outputs)
    // Taking a level away would move the target of a compaction that is still running.
    const hasTarget = (other: Plan): boolean => other !== plan && other.reason !== 'flush' && targetOf(other) > 0
    resize(levels, settings, plan.reason !== 'flush' && ![...this.#running].some(hasTarget))
    return levels
  }
}
