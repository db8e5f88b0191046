// The description of a job that writes tables. It is plain data, so that it can be sent to the worker thread.

import type { MemtableImage } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { TableLayout } from '../../table/table-writer.ts'
import type { FilterSettings } from '../tree/settings.ts'

export interface TableJob {
  /** The file ids set aside for the output. If they run short, the last tables grow past `maxFileSize`. */
  ids: number[]
  layout: TableLayout & { maxFileSize: number }
  filter: FilterSettings | null
  /** The sequence numbers of the open snapshots, in rising order. */
  snapshots: number[]
  /** No older entry for these keys lies anywhere else, so a tombstone has nothing left to hide. */
  isBottommost: boolean
  /** Every reader sees the writes up to this sequence number, and no crash can undo them. */
  oldestSequence: number
  /** The fragments up to `oldestSequence`, in key order. Their ranges are packed: see range.ts. */
  rangeTombstones: { sequence: number; range: Uint8Array }[]
  /** Keys, in rising order, at which an output table must end, and at which it preferably does. See job-output.ts. */
  hardBoundaries: Uint8Array[]
  softBoundaries: Uint8Array[]
}

/** For a job that knows nothing of the rest of the store. It keeps the newest entry of each key, tombstones too. */
export function plainJob(ids: number[], layout: TableJob['layout'], filter: FilterSettings | null): TableJob {
  const nothing = { snapshots: [], rangeTombstones: [], hardBoundaries: [], softBoundaries: [] }
  return { ids, layout, filter, isBottommost: false, oldestSequence: 0, ...nothing }
}

export interface JobInputs {
  memtables: MemtableImage[]
  runs: TableInfo[][]
  /** A garbage-collecting compaction also reads these, to drop the entries that they hide. It doesn't rewrite them. */
  newerRuns: TableInfo[][]
}
