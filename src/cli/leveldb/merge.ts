// Merges the sorted runs of a LevelDB store into its entries. One rule serves both an intact store and a damaged one:
// the newest write to a key wins, in whichever run it is found.
//
// An obsolete run can override an older value, but never supplies a key by itself. A compaction drops a tombstone
// together with the values below it, so a key that only obsolete runs hold may well have been deleted.

import { otherComparator } from './manifest.ts'
import { compareVersions, type Version } from './version.ts'

export interface Run {
  path: string
  isLive: boolean
  /** No key in the run is smaller. */
  smallest: Buffer
  /** Called only when the merge reaches `smallest`, so that just the tables which overlap are in memory together. */
  open(): Iterator<Version>
}

export type Entry = [key: Buffer, value: Buffer]

interface Cursor {
  run: Run
  current: Version
  /** Null until the run is opened. Until then, `current` is only a placeholder that sorts the cursor. */
  rest: Iterator<Version> | null
}

const BATCH_VERSIONS = 1000
const BATCH_BYTES = 1 << 20

function* allVersions(runs: Run[]): Generator<[Version, Run]> {
  // Sorted in descending order, so that the next cursor is at the end, near where it is usually inserted again.
  const cursors = runs
    .map(
      (run): Cursor => ({ run, current: { key: run.smallest, sequence: Number.MAX_VALUE, value: null }, rest: null }),
    )
    .sort((a, b) => compareVersions(b.current, a.current))
  for (let cursor = cursors.pop(); cursor !== undefined; cursor = cursors.pop()) {
    const { run, current } = cursor
    if (cursor.rest !== null) yield [current, run]
    cursor.rest ??= run.open()
    const { done, value: next } = cursor.rest.next()
    if (done) continue
    if (compareVersions(next, current) < 0)
      throw otherComparator(`The keys in ${run.path} are not sorted by their bytes`)
    cursor.current = next
    cursors.splice(cursors.findLastIndex((other) => compareVersions(other.current, next) >= 0) + 1, 0, cursor)
  }
}

/** In key order. Each batch takes a bounded amount of work, so one may be empty where many keys were deleted. */
export function* mergeRuns(runs: Run[]): Generator<Entry[]> {
  let batch: Entry[] = []
  let [versions, bytes] = [0, 0]
  let newest: Version | undefined
  let isSettled = false
  for (const [version, run] of allVersions(runs)) {
    if (newest === undefined || !version.key.equals(newest.key)) {
      newest = version
      isSettled = false
    }
    if (run.isLive && !isSettled) {
      isSettled = true
      if (newest.value !== null) batch.push([newest.key, newest.value])
    }
    bytes += version.key.length + (version.value?.length ?? 0)
    if (++versions < BATCH_VERSIONS && bytes < BATCH_BYTES) continue
    yield batch
    batch = []
    versions = bytes = 0
  }
  yield batch
}
