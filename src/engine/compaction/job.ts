// What a job that writes tables is told, and what it answers. All of it is plain data, so that a worker can be sent it.

import type { MemtableImage } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import type { TableLayout } from '../../table/table-writer.ts'
import type { FilterSettings } from '../tree/settings.ts'

/** Ranges are packed: see range.ts. */
export interface TableJob {
  /** The ids set aside for the output. When they run short, tables grow past `maxFileSize`. */
  ids: number[]
  layout: TableLayout & { maxFileSize: number }
  filter: FilterSettings | null
  /** The sequence numbers that someone may still read at, in rising order. */
  snapshots: number[]
  /** No older version of these keys lies anywhere else, so a tombstone has nothing left to hide. */
  isBottom: boolean
  /** Oldest first: all the clears up to `cleanThrough` that may hide something. */
  rangeTombstones: { sequence: number; range: Uint8Array }[]
  cleanThrough: number
}

/** For a job that knows nothing of the rest of the store: it keeps the newest version of each key, tombstones too. */
export function plainJob(ids: number[], layout: TableJob['layout'], filter: FilterSettings | null): TableJob {
  return { ids, layout, filter, snapshots: [], isBottom: false, rangeTombstones: [], cleanThrough: 0 }
}

export interface JobInputs {
  memtables: MemtableImage[]
  runs: TableInfo[][]
  /** In key order. One in whose range the inputs have no key is left alone, and any other joins them. */
  bystanders: { table: TableInfo | null; range: Uint8Array }[]
}

export interface JobResult {
  tables: TableInfo[]
  /** The ids of the bystanders that were merged after all. */
  joined: number[]
}
