// The one job behind flushes, compactions, checkpoints and repair. It merges sorted inputs, drops the entries that no
// reader can see any more, and writes the rest as tables. It streams, so its memory doesn't grow with its inputs, and it
// can run on the worker thread or on the main one.

import type { Cursor, Entry } from '../../bytes/entry.ts'
import type { Directory } from '../../host/directory.ts'
import { Pacer } from '../../host/pacer.ts'
import { Memtable } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import { cursorOverRun } from '../../table/run-cursor.ts'
import { openTables } from '../../table/table.ts'
import { TableCache } from '../../table/table-cache.ts'
import { MergingCursor } from '../read/merging-cursor.ts'
import { CompactionIterator, type Verdict } from './compaction-iterator.ts'
import type { JobInputs, TableJob } from './job.ts'
import { JobOutput } from './job-output.ts'

/** The entries to copy between two looks at the clock: about a tenth of a millisecond's work. */
const STEP_BYTES = 32 << 10
const ENTRY_COST_BYTES = 64
/** A cursor reads so much at a time that opening its file again costs nothing. */
const OPEN_INPUTS = 2

/** Called for each entry that a job reads. `source` is the index of its input: memtables first, and then runs. */
export type OnVerdict = (entry: Entry, verdict: Verdict, source: number) => void

/** Opens its own inputs, and so shares nothing with the thread that asked. If `yields`, it pauses for the event loop. */
export async function runJob(
  directory: Directory,
  job: TableJob,
  inputs: JobInputs,
  yields = true,
  onVerdict?: OnVerdict,
): Promise<TableInfo[]> {
  const tableCache = new TableCache(directory, OPEN_INPUTS)
  const openRuns = async (runs: TableInfo[][], keysOnly: boolean): Promise<Cursor[]> => {
    const cursors: Cursor[] = []
    for (const run of runs) cursors.push(cursorOverRun(await openTables(tableCache, run, false), { keysOnly }))
    return cursors
  }
  try {
    const cursors = [...inputs.memtables.map(Memtable.cursorOver), ...(await openRuns(inputs.runs, false))]
    return await writeTables(directory, cursors, job, await openRuns(inputs.newerRuns, true), yields, onVerdict)
  } finally {
    tableCache.closeAll()
  }
}

/** Resolves when the tables are synced. If it fails, the caller removes whichever of `job.ids` exist. */
export async function writeTables(
  directory: Directory,
  cursors: Cursor[],
  job: TableJob,
  newerCursors: Cursor[] = [],
  yields = true,
  onVerdict?: OnVerdict,
): Promise<TableInfo[]> {
  const [input, newer] = [new MergingCursor(cursors), new MergingCursor(newerCursors)]
  const iterator = new CompactionIterator(job, newer)
  const output = new JobOutput(directory, job)
  const pacer = new Pacer()

  const sourceOf = (entry: Entry): number => cursors.findIndex((cursor) => cursor.entry === entry)

  /** A table ends only between two keys, so that all the entries of one key stay together. */
  const copySome = (): 'more' | 'table ends' => {
    for (let work = 0; work < STEP_BYTES && input.entry !== null; input.next()) {
      const { entry } = input
      const isNewKey = iterator.isNewKey(entry)
      if (isNewKey && !iterator.consultNewerRuns(entry.key)) break
      if (isNewKey && output.endsBefore(entry.key)) return 'table ends'
      const verdict = iterator.judge(entry, isNewKey)
      onVerdict?.(entry, verdict, sourceOf(entry))
      if (verdict === 'kept') (output.writer ?? output.begin()).add(entry)
      work += ENTRY_COST_BYTES + entry.key.length + entry.valueLength
    }
    return 'more'
  }

  try {
    input.seek(null)
    await input.pending
    while (input.entry !== null) {
      if (copySome() === 'table ends') await output.end()
      await (input.pending ?? newer.pending ?? (yields ? pacer.step(STEP_BYTES) : null))
    }
    await output.end()
    return output.tables
  } finally {
    input.close()
    newer.close()
    await output.close()
  }
}
