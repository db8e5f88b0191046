// Gives the explorer a look at the write path: what the write-ahead log holds, and what each flush and compaction did
// with each entry. The verdicts are the compaction iterator's own, recorded while the job runs.

import { TOMBSTONE } from '../bytes/entry.ts'
import type { Verdict } from '../engine/compaction/compaction-iterator.ts'
import type { JobInputs } from '../engine/compaction/job.ts'
import { jobObservers } from '../engine/compaction/observer.ts'
import type { Plan } from '../engine/compaction/plan.ts'
import type { OnVerdict } from '../engine/compaction/run-job.ts'
import type { Tree } from '../engine/tree/tree.ts'
import { Corruption } from '../errors.ts'
import type { File } from '../host/file.ts'
import { idsAmong, logName } from '../host/file-names.ts'
import type { FileSystem } from '../host/file-system.ts'
import { storeOf } from '../level/open-stores.ts'
import { readRecords } from '../wal/log-reader.ts'
import { forEachOperation } from '../wal/write-batch.ts'
import { MemoryFileSystem } from './memory-file-system.ts'
import { type BuildStep, shapeOfTree, stepOf, type TreeShape } from './open-store.ts'

const LATEST_WRITES = 3

export interface LogShape {
  name: string
  bytes: number
  /** The last few writes in the file, oldest first. They are read only in a store in memory, whose log is small. */
  latest: { key: Buffer; deleted: boolean }[]
}

/** The newest log. An older one exists only while its memtable is being flushed. */
export const logShape = (db: object): LogShape | null => newestLog(storeOf(db).tree)

function newestLog({ directory }: Tree): LogShape | null {
  const id = idsAmong(directory.list(), logName).at(-1)
  if (id === undefined) return null
  const name = logName(id)
  let file: File | undefined
  try {
    file = directory.open(name, 'read')
    const bytes = file.size()
    const writes: LogShape['latest'] = []
    const records = directory.fs instanceof MemoryFileSystem ? readRecords(file, id, bytes) : []
    for (const { operations } of records) {
      forEachOperation(operations, (source, keyStart, keyLength, valueLength) => {
        writes.push({ key: source.toBuffer(keyStart, keyStart + keyLength), deleted: valueLength === TOMBSTONE })
      })
    }
    return { name, bytes, latest: writes.slice(-LATEST_WRITES) }
  } catch (error) {
    // The program that writes to the store has removed the log since it was listed.
    if (error instanceof Corruption) return null
    throw error
  } finally {
    file?.close()
  }
}

export interface JudgedEntry {
  key: Buffer
  sequence: number
  /** Null for a tombstone. */
  value: Buffer | null
  /** An index into the job's `sources`. */
  source: number
  verdict: Verdict
}

export interface RecordedJob extends BuildStep {
  /** The sorted inputs, newest first, as lists of table ids. A memtable's list is empty. */
  sources: number[][]
  /** In the order of the merge. Null if the job had too many. */
  entries: JudgedEntry[] | null
  /** The levels that the job added to the tree, or if negative, took from it. */
  addedLevels: number
  /** The tree and the log as the job left them. */
  tree: TreeShape
  log: LogShape | null
}

/** Reports every job of the stores on this file system as it ends. Returns the function that stops this. */
export function recordJobs(files: FileSystem, maxEntries: number, listener: (job: RecordedJob) => void): () => void {
  jobObservers.set(files, (tree: Tree, plan: Plan, { memtables, runs }: JobInputs) => {
    const sources = [...memtables.map(() => []), ...runs.map((run) => run.map(({ id }) => id))]
    const levelCount = tree.version.levels.length
    let entries: JudgedEntry[] | null = []
    const onVerdict: OnVerdict = (
      { key, sequence, deleted, source: block, valueStart, valueLength },
      verdict,
      source,
    ) => {
      if (entries?.length === maxEntries) entries = null
      if (entries === null) return
      const value = deleted ? null : block.toBuffer(valueStart, valueStart + valueLength)
      entries.push({ key: key.toBuffer(), sequence, value, source, verdict })
    }
    return {
      onVerdict,
      onInstalled(outputs, level) {
        const addedLevels = tree.version.levels.length - levelCount
        const after = { tree: shapeOfTree(tree), log: newestLog(tree) }
        listener({ ...stepOf(plan, outputs, level), sources, entries, addedLevels, ...after })
      },
    }
  })
  return () => void jobObservers.delete(files)
}
