// Carries out a flush or a compaction: has its tables written, on the worker if that pays, and then puts them into the
// tree. Until the manifest names them nothing has changed, and a job that fails leaves no file behind.

import { compareKeys } from '../../bytes/bytes.ts'
import { sum } from '../../bytes/entry.ts'
import { type Clear, packRange, successor } from '../../bytes/range.ts'
import { tableName } from '../../host/file-names.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { Table, TableBounds } from '../../table/table.ts'
import type { Catalog, Edit } from '../tree/catalog.ts'
import type { FilterSettings } from '../tree/settings.ts'
import type { Tree } from '../tree/tree.ts'
import { sortedRuns } from '../tree/view.ts'
import { filterFor, flushFilter, restingFilter, runSizes } from './filter-budget.ts'
import type { Inputs, JobResult, TableJob } from './job.ts'
import { bytesOf, grown, keysOf, overlap, type Plan, type Reason, replace, shrunk } from './plan.ts'
import { runJob } from './table-job.ts'
import { isCleared, ripeClears } from './tidying.ts'
import { runOnWorker, workerIsRunning } from './worker.ts'

/** A smaller job is done before a worker could have started. */
const MIN_WORKER_BYTES = 256 << 10
/** A memtable is copied to the worker in one go, which for a larger one would hold up the event loop. */
const MAX_SENT_BYTES = 16 << 20

/** A finished flush or compaction. `inputs` is by level, and `level` is where the outputs went. */
export interface Built {
  reason: 'flush' | Reason
  memtables: readonly Memtable[]
  inputs: readonly (readonly Table[])[]
  outputs: Table[]
  level: number
}

const infoOf = ({ id, bytes, tailBytes, cleanThrough }: Table): TableInfo => ({ id, bytes, tailBytes, cleanThrough })

export class Builder {
  onBuilt: (built: Built) => void = () => {}
  readonly #tree: Tree
  readonly #catalog: Catalog
  readonly #running = new Map<Plan, () => void>()
  /** The keys of a flush that is on its way to the last level. */
  #bound: TableBounds | null = null
  /** The size of the latest flush, as a guess at the next ones. */
  #flushKeys = 0
  #closing = false

  constructor(tree: Tree, catalog: Catalog) {
    this.#tree = tree
    this.#catalog = catalog
  }

  /** `edit` is the rest of what the manifest must say once these memtables are in a table. */
  async flush(memtables: readonly Memtable[], lastSequence: number, edit: () => Edit): Promise<void> {
    const { settings, view, snapshots } = this.#tree
    const keys = sum(memtables, (memtable) => memtable.keys)
    const bytes = sum(memtables, (memtable) => memtable.bytes)
    const bounds = memtables.length === 1 && settings.autoCompact ? memtables[0].bounds() : null
    const goesLast = bounds !== null && this.#overlapsNothing(bounds)
    const filter = goesLast
      ? filterFor(settings, keys + keysOf(view.levels.at(-1) ?? []), runSizes(view.levels.slice(0, -1)))
      : flushFilter(settings, view.levels, keys)
    const cleanThrough = Math.min(lastSequence, snapshots[0] ?? lastSequence)
    const job = this.#job(1, filter, goesLast, view.clears, cleanThrough)
    const inputs = { memtables: memtables.map((memtable) => memtable.image()), runs: [], bystanders: [] }
    const fits = memtables.length === 1 && bytes >= MIN_WORKER_BYTES && bytes <= MAX_SENT_BYTES
    this.#flushKeys = keys
    this.#bound = goesLast ? bounds : null
    try {
      const written = this.#run(job, inputs, fits && (!this.#closing || workerIsRunning()), null)
      await this.#install(job, written, (outputs) => {
        const before = this.#tree.view.levels
        const level = goesLast ? before.length - 1 : 0
        const levels = grown(replace(before, [], level, outputs), settings)
        const built: Built = { reason: 'flush', memtables, inputs: [], outputs, level: level && levels.length - 1 }
        return [{ ...edit(), levels, flushed: { memtables, sequence: lastSequence } }, built]
      })
    } finally {
      this.#bound = null
    }
  }

  async compact(plan: Plan): Promise<void> {
    const { settings, view } = this.#tree
    const target = plan.inputs.length - 1
    // Levels may be added at the top meanwhile, so the target is counted from the bottom.
    const depth = view.levels.length - target
    const clears = ripeClears(this.#tree)
    const read = plan.inputs.map((tables) => tables.filter((table) => !isCleared(table, clears)))
    const bystanders = this.#bystanders(plan)
    const runs = sortedRuns(read).map((run) => run.tables.map(infoOf))
    const mostBytes = bytesOf([...read.flat(), ...plan.bystanders])
    const isOneTable = target === 0 || plan.reason === 'filters'
    const count = isOneTable ? 1 : Math.ceil(mostBytes / settings.maxFileSize) + 1 + bystanders.length
    const cleanThrough = Math.min(this.#catalog.flushedSequence, this.#tree.snapshots[0] ?? Number.POSITIVE_INFINITY)
    const job = this.#job(count, this.#filter(plan), plan.isBottom, clears, cleanThrough)
    this.#running.set(plan, () => {})
    try {
      const isLarge = runs.length > 0 && mostBytes >= MIN_WORKER_BYTES
      const written = this.#run(job, { memtables: [], runs, bystanders }, isLarge, plan)
      await this.#install(job, written, (outputs, joined) => {
        const before = this.#tree.view.levels
        const merged = [...plan.inputs[target], ...plan.bystanders.filter(({ id }) => joined.has(id))]
        const inputs = plan.inputs.with(target, merged)
        const placed = replace(before, inputs.flat(), target && before.length - depth, outputs)
        // Only one compaction may take levels away, and one within level 0 can run beside another.
        const levels = grown(target === 0 && this.#running.size > 1 ? placed : shrunk(placed, settings), settings)
        const level = levels.findIndex((tables) => tables.includes(outputs[0]))
        return [{ levels }, { reason: plan.reason, memtables: [], inputs, outputs, level: level < 0 ? target : level }]
      })
    } finally {
      this.#running.delete(plan)
    }
  }

  /** Makes the running compactions fail soon, and later ones at once. Flushes go on. */
  close(): void {
    this.#closing = true
    for (const cancel of this.#running.values()) cancel()
  }

  /** Such keys can skip the levels, and get the last one's filter right away. */
  #overlapsNothing(bounds: TableBounds): boolean {
    const spans = [
      ...this.#tree.view.tables.map(({ index }) => index),
      ...[...this.#running.keys()].map(({ span }) => span),
    ]
    return spans.every((span) => !overlap(span, bounds))
  }

  /** A flush on its way to the last level counts as one, so that no output spans the place that it will take. */
  #bystanders({ bystanders, span, inputs }: Plan): Inputs['bystanders'] {
    const all = bystanders.map((table) => ({
      table: infoOf(table) as TableInfo | null,
      bounds: table.index as TableBounds,
    }))
    const bound = this.#bound
    if (bound !== null && inputs.length === this.#tree.view.levels.length && overlap(span, bound)) {
      all.push({ table: null, bounds: bound })
    }
    return all
      .sort((a, b) => compareKeys(a.bounds.smallest, b.bounds.smallest))
      .map(({ table, bounds }) => ({
        table,
        range: packRange({ lower: bounds.smallest, upper: successor(bounds.largest.window()) }),
      }))
  }

  #filter({ reason, inputs }: Plan): FilterSettings | null {
    const { settings, view } = this.#tree
    const target = inputs.length - 1
    const merged = new Set(inputs.flat())
    const untouched = view.levels.map((tables) => tables.filter((table) => !merged.has(table)))
    const keys = keysOf([...merged]) + (target === 0 ? 0 : keysOf(untouched[target]))
    const moreWillFollow = target > 0 && (reason === 'size' || reason === 'seeks')
    if (moreWillFollow) return restingFilter(settings, view.levels, target, keys, this.#flushKeys)
    return filterFor(settings, keys, runSizes(target === 0 ? untouched : untouched.with(target, [])))
  }

  #job(
    count: number,
    filter: FilterSettings | null,
    isBottom: boolean,
    clears: readonly Clear[],
    cleanThrough: number,
  ) {
    const firstId = this.#catalog.reserveIds(count)
    return {
      ids: Array.from({ length: count }, (_, i) => firstId + i),
      layout: this.#tree.settings,
      filter,
      snapshots: [...this.#tree.snapshots],
      isBottom,
      clears: clears
        .filter(({ sequence }) => sequence <= cleanThrough)
        .map((clear) => ({ sequence: clear.sequence, range: packRange(clear) })),
      cleanThrough,
    } satisfies TableJob
  }

  async #run(job: TableJob, inputs: Inputs, preferWorker: boolean, plan: Plan | null): Promise<JobResult> {
    const { directory } = this.#tree
    const isCancelled = (): boolean => plan !== null && this.#closing
    if (preferWorker && directory.fs.sharedWithWorkers && !isCancelled()) {
      const onSent = (cancel: () => void) => plan !== null && this.#running.set(plan, cancel)
      const result = await directory.lend((mark) => runOnWorker({ path: directory.path, mark, job, inputs }, onSent))
      if (result !== null) return result
      await directory.discard(this.#filesOf(job))
    }
    return runJob(directory, job, inputs, { paced: true, isCancelled })
  }

  async #install(
    job: TableJob,
    written: Promise<JobResult>,
    change: (outputs: Table[], joined: Set<number>) => [Edit, Built],
  ) {
    let built: Built | undefined
    try {
      const { tables, joined } = await written
      const outputs = await this.#tree.openTables(tables)
      await this.#catalog.edit(() => {
        const [edit, result] = change(outputs, new Set(joined))
        built = result
        return edit
      })
    } catch (error) {
      for (const id of job.ids) this.#tree.shelf.close(id)
      await this.#catalog.discard(this.#filesOf(job))
      throw error
    }
    this.onBuilt(built as Built)
  }

  #filesOf({ ids }: TableJob): string[] {
    return ids.map(tableName)
  }
}
