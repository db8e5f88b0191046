// The one job behind flushing, compaction, checkpoints and repair: merge some cursors, drop the versions that
// nobody can see any more, and write the rest as tables. It streams, and may run on either thread.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { type Cursor, type Entry, firstWhere } from '../../bytes/entry.ts'
import { ignore } from '../../errors.ts'
import { buildFilter, type FilterSpec } from '../../filters/kinds.ts'
import { type Directory, tableName } from '../../host/directory.ts'
import { Pacer } from '../../host/pacer.ts'
import { Memtable, type MemtableImage } from '../../memtable/memtable.ts'
import type { TableInfo } from '../../table/format.ts'
import { OpenFiles } from '../../table/open-files.ts'
import { RunCursor } from '../../table/run-cursor.ts'
import { Table } from '../../table/table.ts'
import { type FilterBuilder, type TableLayout, TableWriter } from '../../table/table-writer.ts'
import { Merge } from '../read/merge.ts'

/** Plain data, so that it can be sent to a worker. */
export interface TableJob {
  /** The ids set aside for the output. The table that gets the last one takes all that is left. */
  ids: number[]
  layout: TableLayout & { maxFileSize: number }
  filter: FilterSpec | null
  /** The sequence numbers that someone may still read at, in rising order. */
  snapshots: number[]
  /** No older version of these keys lies anywhere else, so a tombstone has nothing left to hide. */
  isBottom: boolean
}

export interface MergeJob extends TableJob {
  runs: TableInfo[][]
  maxOpenFiles: number
}

export interface FlushJob extends TableJob {
  memtable: MemtableImage
}

export interface Pace {
  /** Whether to pause for the event loop. */
  paced: boolean
  signal?: AbortSignal
}

/** The entries to copy between two looks at the clock: about a tenth of a millisecond's work. */
const SLICE_BYTES = 32 << 10
const ENTRY_COST_BYTES = 64

/** Picks out the versions to keep: of each key the newest, and the newest that each snapshot sees. */
class Survivors {
  readonly #job: TableJob
  readonly #key = new Bytes()
  #oldestReader = -1

  constructor(job: TableJob) {
    this.#job = job
  }

  isNewKey(entry: Entry): boolean {
    return this.#oldestReader === -1 || compareKeys(entry.key, this.#key) !== 0
  }

  keeps(entry: Entry, isNewKey: boolean): boolean {
    const { snapshots, isBottom } = this.#job
    const reader = snapshots.length === 0 ? 0 : firstWhere(snapshots.length, (i) => snapshots[i] >= entry.sequence)
    // If the same readers may see this version as the one before, they all see that newer one instead.
    if (isNewKey) this.#key.assign(entry.key)
    else if (reader === this.#oldestReader) return false
    this.#oldestReader = reader
    return !(isBottom && reader === 0 && entry.deleted)
  }
}

/** Resolves when the tables are synced. If it fails, the caller removes whichever of `job.ids` exist. */
export async function writeTables(
  directory: Directory,
  cursors: Cursor[],
  job: TableJob,
  pace: Pace = { paced: true },
) {
  const merge = new Merge(cursors)
  const survivors = new Survivors(job)
  const filters = filterBuilder(job.filter)
  const pacer = new Pacer()
  const tables: TableInfo[] = []

  /** Returns false when the table is full or the input is used up. A key's versions stay in one table. */
  const copySlice = (writer: TableWriter, maxBytes: number): boolean => {
    for (let work = 0; work < SLICE_BYTES; merge.next()) {
      const { entry } = merge
      if (entry === null) return false
      const isNewKey = survivors.isNewKey(entry)
      if (isNewKey && writer.bytes >= maxBytes) return false
      if (survivors.keeps(entry, isNewKey)) writer.add(entry)
      work += ENTRY_COST_BYTES + entry.key.length + entry.valueLength
    }
    return true
  }

  // Each table is synced while the next is being written.
  let syncing: Promise<void> = Promise.resolve()
  try {
    merge.seek(null)
    for (const id of job.ids) {
      if (merge.entry === null) break
      pace.signal?.throwIfAborted()
      const maxBytes = id === job.ids.at(-1) ? Number.POSITIVE_INFINITY : job.layout.maxFileSize
      const file = directory.open(tableName(id), 'create')
      try {
        const writer = new TableWriter(file, id, job.layout)
        while (copySlice(writer, maxBytes)) {
          if (pace.paced) await pacer.step(SLICE_BYTES)
          pace.signal?.throwIfAborted()
        }
        if (writer.isEmpty) await directory.discard([tableName(id)])
        else tables.push({ id, bytes: writer.finish(filters) })
        await syncing
      } catch (error) {
        file.close()
        throw error
      }
      syncing = file.sync().finally(() => file.close())
      syncing.catch(ignore)
    }
    return tables
  } finally {
    merge.close()
    await syncing
  }
}

/** A job that carries or opens its own inputs, and so shares nothing with the thread that asked. */
export async function runJob(directory: Directory, job: FlushJob | MergeJob, pace?: Pace): Promise<TableInfo[]> {
  if ('memtable' in job) return writeTables(directory, [Memtable.cursorOver(job.memtable)], job, pace)
  const files = new OpenFiles(directory, job.maxOpenFiles)
  try {
    const cursors = job.runs.map((run) => new RunCursor(run.map((info) => new Table(files, info))))
    return await writeTables(directory, cursors, job, pace)
  } finally {
    files.closeAll()
  }
}

function filterBuilder(spec: FilterSpec | null): FilterBuilder | null {
  if (spec === null) return null
  const { bitsPerKey } = spec
  if (spec.type !== 'fuse' || bitsPerKey === undefined) return (hashes, keys) => buildFilter(spec, hashes, keys)
  // A fingerprint has a whole number of bits, so what one table can't use is passed on to the next.
  let spareBits = 0
  return (hashes, keys) => {
    const budget = bitsPerKey * keys + Math.min(spareBits, keys * 2)
    const filter = buildFilter({ ...spec, bitsPerKey: budget / keys }, hashes, keys)
    spareBits = Math.max(budget - filter.bits, 0)
    return filter
  }
}
