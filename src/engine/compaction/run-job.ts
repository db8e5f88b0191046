// The one job behind flushing, compaction, checkpoints and repair: merge some cursors, drop the versions that
// nobody can see any more, and write the rest as tables. It streams, and may run on either thread.

import { type Bytes, Reader } from '../../bytes/bytes.ts'
import type { Cursor } from '../../bytes/entry.ts'
import { isBelow, unpackRange } from '../../bytes/range.ts'
import { StoreError } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import { Pacer } from '../../host/pacer.ts'
import { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import { cursorOverRun } from '../../table/run-cursor.ts'
import { openTables, type Table } from '../../table/table.ts'
import { TableCache } from '../../table/table-cache.ts'
import { MergingCursor } from '../read/merging-cursor.ts'
import { CompactionIterator } from './compaction-iterator.ts'
import type { JobInputs, JobResult, TableJob } from './job.ts'
import { JobOutput } from './job-output.ts'

export interface Pace {
  /** Whether to pause for the event loop. */
  paced: boolean
  signal?: AbortSignal | undefined
}

/** The entries to copy between two looks at the clock: about a tenth of a millisecond's work. */
const SLICE_BYTES = 32 << 10
const ENTRY_COST_BYTES = 64
/** A cursor reads so much at a time that opening its file again costs nothing. */
const OPEN_INPUTS = 2

/** A job that opens its own inputs, and so shares nothing with the thread that asked. */
export async function runJob(directory: Directory, job: TableJob, inputs: JobInputs, pace?: Pace): Promise<JobResult> {
  const tableCache = new TableCache(directory, OPEN_INPUTS)
  try {
    const runs: Table[][] = []
    for (const run of inputs.runs) runs.push(await openTables(tableCache, run, false))
    const { joining, fences } = await sortOut(runs, inputs.bystanders)
    runs.push(await openTables(tableCache, joining, false))
    const cursors = [...inputs.memtables.map(Memtable.cursorOver), ...runs.map((run) => cursorOverRun(run))]
    const tables = await writeTables(directory, cursors, job, pace, fences)
    return { tables, joined: joining.map(({ id }) => id) }
  } finally {
    tableCache.closeAll()
  }
}

/** Seeks each bystander's range in the inputs. A fence is where one that stays begins: no output may span it. */
async function sortOut(runs: Table[][], bystanders: JobInputs['bystanders']) {
  const merge = new MergingCursor(runs.map((run) => cursorOverRun(run)))
  const pacer = new Pacer()
  const joining: TableInfo[] = []
  const fences: Bytes[] = []
  for (const [i, { table, range }] of bystanders.entries()) {
    const { lower, upper } = unpackRange(Reader.over(range))
    if (i === 0 || (merge.entry !== null && isBelow(merge.entry.key, lower))) merge.seek(lower)
    await (merge.pending ?? pacer.step(SLICE_BYTES))
    if (table !== null && merge.entry !== null && isBelow(merge.entry.key, upper)) joining.push(table)
    else fences.push(lower)
  }
  merge.close()
  return { joining, fences }
}

/** Resolves when the tables are synced. If it fails, the caller removes whichever of `job.ids` exist. */
export async function writeTables(
  directory: Directory,
  cursors: Cursor[],
  job: TableJob,
  { paced, signal }: Pace = { paced: true },
  fences: Bytes[] = [],
): Promise<TableInfo[]> {
  const merge = new MergingCursor(cursors)
  const rangeTombstones = job.rangeTombstones.map(({ sequence, range }) => ({
    sequence,
    ...unpackRange(Reader.over(range)),
  }))
  const iterator = new CompactionIterator(job.snapshots, rangeTombstones, job.isBottom)
  const output = new JobOutput(directory, job, fences)
  const pacer = new Pacer()

  /** A key's versions stay in one table. */
  const copySlice = (): 'more' | 'table is full' => {
    for (let work = 0; work < SLICE_BYTES && merge.entry !== null; merge.next()) {
      const { entry } = merge
      const isNewKey = iterator.isNewKey(entry)
      if (isNewKey && output.mustEndBefore(entry.key)) return 'table is full'
      if (iterator.keeps(entry, isNewKey)) (output.writer ?? output.begin(entry.key)).add(entry)
      work += ENTRY_COST_BYTES + entry.key.length + entry.valueLength
    }
    return 'more'
  }

  try {
    merge.seek(null)
    await merge.pending
    while (merge.entry !== null) {
      if (signal?.aborted) throw new StoreError('LEVEL_DATABASE_NOT_OPEN', 'The store was closed during a compaction')
      if (copySlice() === 'table is full') await output.end()
      await (merge.pending ?? (paced ? pacer.step(SLICE_BYTES) : null))
    }
    await output.end()
    return output.tables
  } finally {
    merge.close()
    await output.close()
  }
}
