// The three changes that write tables: a flush, a compaction, and the rebuilding of filters.
// Each writes its tables first, and has changed nothing until the manifest names them.

import type { FilterSpec } from '../../filters/kinds.ts'
import { Pacer } from '../../host/pacer.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { Table } from '../../table/table.ts'
import { openFileShares } from '../tree/settings.ts'
import type { Tree } from '../tree/tree.ts'
import { type Levels, sortedRuns, sum } from '../tree/view.ts'
import { filterFor, keysOf, restingRuns, runSizes } from './filter-budget.ts'
import { afterCompaction, LEVEL0_LIMIT, type Plan } from './plan.ts'
import type { TableJob } from './table-job.ts'
import { JobRunner } from './worker.ts'

/** A smaller job is done before a worker could have started. */
const MIN_WORKER_BYTES = 256 << 10
/** A memtable is copied to the worker in one go, which for a larger one would hold up the event loop. */
const MAX_SENT_BYTES = 16 << 20

export class Compactor {
  readonly #tree: Tree
  readonly #runner: JobRunner
  /** The size of the latest flush, as a guess at the next ones. */
  #flushKeys = 0

  constructor(tree: Tree) {
    this.#tree = tree
    this.#runner = new JobRunner(tree.directory)
  }

  async flush(memtable: Memtable, lastSequence: number): Promise<void> {
    const tree = this.#tree
    const { levels } = tree.view
    this.#flushKeys = memtable.keys
    const job = this.#job(1, filterFor(tree.settings, memtable.keys, runSizes(levels)), false)
    // When compaction is far behind, writers will have to wait anyway, and this thread has more time than the worker.
    const workerHasTime = levels[0].length < LEVEL0_LIMIT - 2 || !tree.settings.autoCompact
    const worthSending = memtable.bytes >= MIN_WORKER_BYTES && memtable.bytes <= MAX_SENT_BYTES
    const written = this.#runner.run({ ...job, memtable: memtable.image() }, workerHasTime && worthSending)
    tree.counters.flushBytes += await this.#install(job, written, (tables) =>
      tree.dropFrozenMemtable(tables, lastSequence),
    )
  }

  /** `automatic` says that more writes, and more compactions, are likely to follow. */
  async compact(plan: Plan, automatic: boolean): Promise<void> {
    const { settings, view } = this.#tree
    const inputs = new Set(plan.inputs.flat())
    const target = plan.inputs.length - 1
    const untouched = view.levels.map((tables) => tables.filter((table) => !inputs.has(table)))
    const targetKeys = keysOf(untouched[target]) + keysOf([...inputs])
    const others = automatic
      ? restingRuns(view.levels, target, targetKeys, this.#flushKeys)
      : runSizes(untouched.with(target, []))
    const tableCount = Math.ceil(sum([...inputs], (table) => table.bytes) / settings.maxFileSize) + 1
    const job = this.#job(tableCount, filterFor(settings, targetKeys, others), plan.isBottom)
    const runs = sortedRuns(plan.inputs).map((run) => run.tables)
    await this.#merge(job, runs, (levels, tables) => afterCompaction(levels, plan, tables, settings.writeBufferSize))
  }

  /** Rewrites each table in its place, with the filter that the settings and the tree's present shape call for. */
  async rebuildFilters(): Promise<void> {
    const { settings, view } = this.#tree
    const sizes = runSizes(view.levels)
    for (const [run, { tables }] of view.runs.entries()) {
      const filter = filterFor(settings, sizes[run], sizes.toSpliced(run, 1))
      for (const old of tables) {
        await this.#merge(this.#job(1, filter, false), [[old]], (levels, rebuilt) =>
          levels.map((level) => level.flatMap((table) => (table === old ? rebuilt : [table]))),
        )
      }
    }
  }

  close(): Promise<void> {
    return this.#runner.close()
  }

  #job(tableCount: number, filter: FilterSpec | null, isBottom: boolean): TableJob {
    const tree = this.#tree
    const firstId = tree.reserveFileIds(tableCount)
    const ids = Array.from({ length: tableCount }, (_, i) => firstId + i)
    return { ids, layout: tree.settings, filter, snapshots: [...tree.snapshots], isBottom }
  }

  async #merge(job: TableJob, inputs: Levels, place: (levels: Levels, tables: Table[]) => Levels): Promise<void> {
    const tree = this.#tree
    const runs = inputs.map((run) => run.map(({ id, bytes }) => ({ id, bytes })))
    const worthSending = sum(runs.flat(), (table) => table.bytes) >= MIN_WORKER_BYTES
    const written = this.#runner.run(
      { ...job, runs, maxOpenFiles: openFileShares(tree.settings).compaction },
      worthSending,
    )
    tree.counters.compactionBytes += await this.#install(job, written, (tables) =>
      tree.edit(() => ({ levels: place(tree.view.levels, tables) })),
    )
  }

  /** Opens a job's tables, commits them and returns their size, or leaves no file behind. */
  async #install(job: TableJob, written: Promise<TableInfo[]>, commit: (tables: Table[]) => Promise<void>) {
    const pacer = new Pacer()
    const tables: Table[] = []
    try {
      for (const info of await written) {
        tables.push(this.#tree.openTable(info))
        await pacer.step(info.bytes)
      }
      await commit(tables)
    } catch (error) {
      await this.#tree.discardTables(job.ids)
      throw error
    }
    return sum(tables, (table) => table.bytes)
  }
}
