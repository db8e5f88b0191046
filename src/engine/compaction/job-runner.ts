// Carries out the plan of a flush or a compaction, in three steps:
//
//   1. describe the job as plain data: what to read, what may be dropped, and where output tables must end
//   2. run it, on the worker thread if it is large enough, which writes and syncs the new tables
//   3. install the result with a version edit, in which the outputs replace the inputs
//
// Until step 3 nothing has changed for readers or on reopening, and a job that fails leaves no file behind.

import { compareKeys } from '../../bytes/bytes.ts'
import { EVERYTHING, intersect, packRange } from '../../bytes/range.ts'
import { ignore } from '../../errors.ts'
import { tableName } from '../../host/file-names.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { Table } from '../../table/table.ts'
import {
  bytesOf,
  keysOf,
  type Levels,
  levelOf,
  overlappingInRun,
  type Run,
  replace,
  sortedRuns,
  withoutEmptyLevels,
} from '../tree/levels.ts'
import type { ReadView, Tree } from '../tree/tree.ts'
import { rangeTombstonesIn } from '../tree/version.ts'
import type { VersionEdit, VersionSet } from '../tree/version-set.ts'
import type { WriteCounters } from '../write/write-ahead-log.ts'
import { filterForPlan } from './filter-budget.ts'
import type { JobInputs, TableJob } from './job.ts'
import { jobObservers } from './observer.ts'
import { isBottommost, outputLevelOf, type Plan, planFlush, runsAround } from './plan.ts'
import { type OnVerdict, runJob } from './run-job.ts'
import { runOnWorker, workerIsRunning } from './worker.ts'

/** A smaller job is done before a worker could have started. */
const MIN_WORKER_BYTES = 256 << 10
/** A memtable is copied to the worker in one go, which for a larger one would hold up the event loop. */
const MAX_SENT_BYTES = 16 << 20

/** The store as of one sequence number. If no reader or crash can expose an older state, what this one hides is garbage. */
type State = Omit<ReadView, 'version'>

const infoOf = ({ id, bytes, tailBytes, cleanThrough }: Table): TableInfo => ({ id, bytes, tailBytes, cleanThrough })
const infosOf = (runs: readonly Run[]): TableInfo[][] => runs.map(({ tables }) => tables.map(infoOf))

export class JobRunner {
  /** A closing store uses a worker that is running, but starting one would take longer than most of its jobs. */
  mayStartWorker = true
  /** Whether writes are filling memtables quickly. The scheduler sets it. */
  isBusy = false
  readonly counters: WriteCounters
  /** The number of keys in the latest flush. */
  flushKeys = 0
  readonly #tree: Tree
  readonly #versionSet: VersionSet
  readonly #running = new Set<Plan>()

  constructor(tree: Tree, versionSet: VersionSet, counters: WriteCounters) {
    this.counters = counters
    this.#tree = tree
    this.#versionSet = versionSet
  }

  /** Writes the memtables as a table. Their last write is `sequence`, and the logs before `nextLogId` are removed. */
  async flush(memtables: readonly Memtable[], sequence: number, nextLogId: number): Promise<void> {
    const { settings, version } = this.#tree
    const versionSet = this.#versionSet
    const reserved = settings.autoCompact ? [...this.#running].flatMap(({ range }) => range ?? []) : [EVERYTHING]
    const rangeTombstones = versionSet.rangeTombstones.with(rangeTombstonesIn(memtables))
    const outputs = await this.#execute(
      planFlush(version.levels, memtables, reserved),
      this.oldestState({ sequence, rangeTombstones }),
      () => ({ flushed: { memtables, sequence }, logs: versionSet.logs.filter(({ id }) => id >= nextLogId) }),
    )
    this.flushKeys = keysOf(outputs)
  }

  /** Resolves to the tables that it wrote. */
  compact(plan: Plan): Promise<Table[]> {
    return this.#execute(plan, this.oldestState(), () => ({}))
  }

  /** The oldest state that anyone can still read: that of the oldest snapshot, or the one that a crash would leave. */
  oldestState(durable?: State): State {
    const { flushedSequence, rangeTombstones } = this.#versionSet
    const state = durable ?? { sequence: flushedSequence, rangeTombstones }
    const [snapshot] = this.#tree.snapshots
    return snapshot !== undefined && snapshot.sequence < state.sequence ? snapshot : state
  }

  async #execute(plan: Plan, oldest: State, otherChanges: () => VersionEdit): Promise<Table[]> {
    const tree = this.#tree
    const versionSet = this.#versionSet
    const { job, inputs } = this.#describe(plan, oldest)
    const observer = jobObservers.get(tree.directory.fs)?.(tree, plan, inputs)
    this.#running.add(plan)
    let outputs: Table[]
    try {
      await versionSet.confirmManifest()
      outputs = await tree.openTables(await this.#run(plan, job, inputs, observer?.onVerdict))
      await versionSet.edit(() => ({ ...otherChanges(), levels: install(tree.version.levels, plan, outputs) }))
    } catch (error) {
      for (const id of job.ids) tree.tableCache.close(id)
      await versionSet.discard(job.ids.map(tableName))
      await versionSet.confirmManifest().catch(ignore)
      throw error
    } finally {
      this.#running.delete(plan)
    }
    const level = outputs.length > 0 ? levelOf(tree.version.levels, outputs[0]) : outputLevelOf(plan)
    this.counters[plan.reason === 'flush' ? 'flushBytes' : 'compactionBytes'] += bytesOf(outputs)
    observer?.onInstalled(outputs, level)
    return outputs
  }

  #describe(plan: Plan, oldest: State): { job: TableJob; inputs: JobInputs } {
    const { settings, version, snapshots } = this.#tree
    const { levels } = version
    const { newer, older } = runsAround(levels, plan)
    const rangeTombstones = oldest.rangeTombstones.overlapping(plan.range ?? EVERYTHING)
    const isWhollyDeleted = (table: Table): boolean => {
      const fragment = oldest.rangeTombstones.covering(table.index.smallest, table.index.lastSequence)
      return fragment !== undefined && table.liesWithin(fragment)
    }
    const read = plan.inputs.map((tables) => tables.filter((table) => !isWhollyDeleted(table)))
    const isOneTable = outputLevelOf(plan) === 0 || plan.reason === 'flush' || plan.reason === 'filters'
    const hardBoundaries = isOneTable ? [] : this.#hardBoundaries(plan)
    const tableCount = Math.ceil((2 * bytesOf(read.flat())) / settings.maxFileSize) + hardBoundaries.length + 1
    const count = isOneTable ? 1 : tableCount
    const firstId = this.#versionSet.reserveIds(count)
    const job: TableJob = {
      ids: Array.from({ length: count }, (_, i) => firstId + i),
      layout: settings,
      filter: filterForPlan(settings, levels, plan, this),
      snapshots: snapshots.map(({ sequence }) => sequence),
      isBottommost: isBottommost(levels, plan),
      rangeTombstones: rangeTombstones.map((fragment) => ({ sequence: fragment.sequence, range: packRange(fragment) })),
      oldestSequence: oldest.sequence,
      hardBoundaries,
      softBoundaries: isOneTable ? [] : (older[0]?.tables ?? []).map(({ index }) => index.largest.toBuffer()),
    }
    const memtables = plan.memtables.map((memtable) => memtable.image())
    const newerRuns = plan.readsNewerRuns ? infosOf(newer) : []
    return { job, inputs: { memtables, runs: infosOf(sortedRuns(read)), newerRuns } }
  }

  /**
   * The first keys of the tables that will lie among the outputs: those of the output level that are no inputs, and a
   * flush that is on its way to the last level. No output may span one of them.
   */
  #hardBoundaries(plan: Plan): Uint8Array[] {
    const range = plan.range ?? EVERYTHING
    const inputs = new Set(plan.inputs.flat())
    const level = plan.addsLevel ? [] : this.#tree.version.levels[outputLevelOf(plan)]
    const staying = overlappingInRun(level, range).flatMap((table) => (inputs.has(table) ? [] : table.range))
    const arriving = [...this.#running].flatMap((other) => (other.reason === 'flush' && other.range) || [])
    const starts = [...staying, ...arriving.filter((other) => intersect(other, range))].map(({ lower }) => lower)
    return starts.sort(compareKeys).map((key) => key.toBuffer())
  }

  async #run(plan: Plan, job: TableJob, inputs: JobInputs, onVerdict?: OnVerdict): Promise<TableInfo[]> {
    const { directory } = this.#tree
    if (directory.fs.sharedWithWorkers && this.#suitsWorker(plan, inputs)) {
      const tables = await directory.shareLock((token) => runOnWorker({ path: directory.path, token, job, inputs }))
      if (tables !== null) return tables
      // The worker could not start, or has died, so this thread does the job.
      await directory.discard(job.ids.map(tableName))
    }
    return runJob(directory, job, inputs, true, onVerdict)
  }

  #suitsWorker({ memtables }: Plan, { runs }: JobInputs): boolean {
    const isLarge = bytesOf([...memtables, ...runs.flat()]) >= MIN_WORKER_BYTES
    const canBeSent = memtables.length <= 1 && bytesOf(memtables) <= MAX_SENT_BYTES
    return isLarge && canBeSent && (this.mayStartWorker || workerIsRunning())
  }
}

/** The levels with a job's outputs in the place of its inputs. `levels` may have gained flushes since it was planned. */
function install(levels: Levels, plan: Plan, outputs: Table[]): Levels {
  const inputs = plan.inputs.flat()
  // A job that writes to level 0 may run beside a compaction, and so must not change the numbers of the levels.
  if (outputLevelOf(plan) === 0) return replace(levels, inputs, 0, outputs)
  if (plan.reason === 'flush') return replace(levels, inputs, levels.length - 1, outputs)
  const before = plan.addsLevel ? levels.toSpliced(1, 0, []) : levels
  return withoutEmptyLevels(replace(before, inputs, outputLevelOf(plan), outputs))
}
