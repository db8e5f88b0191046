// Turns a call of `clear` into one batch of tombstones. The batch is atomic, and takes its place in the order of writes
// like any other.
//
// A `limit` only shortens the range, and a `snapshot` only cuts it around the keys that were added since. Both are
// settled here by reading on the spot, so no later write or read can come between the reading and the batch.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { sum } from '../../bytes/entry.ts'
import { isBelow, type Range, successor } from '../../bytes/range.ts'
import type { Table } from '../../table/table.ts'
import { checkBatchSize, WriteBatch } from '../../wal/write-batch.ts'
import { Scan } from '../read/scan.ts'
import { ScanContext, ScanCounters } from '../read/scan-context.ts'
import { overlappingInRun } from '../tree/levels.ts'
import type { Snapshot, Tree } from '../tree/tree.ts'
import { rangeDeletedBytes } from '../tree/version.ts'

export interface ClearRequest {
  range: Range
  reverse: boolean
  limit: number
  snapshot: Snapshot | undefined
}

/**
 * Range tombstones stay in memory and in the manifest until compaction has applied them. Each must therefore stand for
 * this much data, which bounds their number. The keys of a smaller range get a point tombstone each.
 */
const largeRangeBytes = ({ settings }: Tree): number => Math.min(32 << 10, settings.writeBufferSize / 4)
/** What an entry takes in the memtable, apart from its key and value. */
const ENTRY_OVERHEAD_BYTES = 32

/** Returns about how many bytes the tombstones delete. */
export function addClear(batch: WriteBatch, tree: Tree, request: ClearRequest): number {
  const range = applyLimit(tree, request)
  const pieces = request.snapshot === undefined ? [range] : splitAroundNewKeys(tree, range, request.snapshot)
  const deletedBytes = sum(pieces, (piece) => addTombstones(batch, tree, piece))
  checkBatchSize(batch.count, batch.userBytes)
  return deletedBytes
}

/** The same clear as a tombstone for each key of its snapshot, for a writer that doesn't have the snapshot. */
export function tombstonesForSnapshot(tree: Tree, { range, reverse, limit, snapshot }: ClearRequest): WriteBatch {
  const batch = new WriteBatch()
  scanning(tree, { range, reverse, snapshot }, (scan) => {
    while (batch.count < limit && advance(scan)) {
      batch.add(scan.entry.key.window(), null)
      checkBatchSize(batch.count, batch.userBytes)
    }
  })
  return batch
}

/** Ends the range at its last key within the limit. */
function applyLimit(tree: Tree, { range, reverse, limit, snapshot }: ClearRequest): Range {
  if (limit === Number.POSITIVE_INFINITY) return range
  return scanning(tree, { range, reverse, snapshot }, (scan) => {
    for (let count = 0; count < limit; count++) if (!advance(scan)) return range
    const last = scan.entry.key.window()
    return reverse ? { lower: Bytes.from(last), upper: range.upper } : { lower: range.lower, upper: successor(last) }
  })
}

/** Leaves out each key that exists now, but not in the snapshot. */
function splitAroundNewKeys(tree: Tree, range: Range, snapshot: Snapshot): Range[] {
  const pieces: Range[] = []
  let { lower } = range
  scanning(tree, { range }, (now) =>
    scanning(tree, { range, snapshot }, (then) => {
      for (let hasOld = advance(then), hasDoomed = false; advance(now); ) {
        const { key } = now.entry
        while (hasOld && compareKeys(then.entry.key, key) < 0) hasOld = advance(then)
        const isOld = hasOld && compareKeys(then.entry.key, key) === 0
        if (!isOld && hasDoomed) pieces.push({ lower, upper: Bytes.from(key.window()) })
        if (!isOld) lower = successor(key.window())
        hasDoomed = isOld
      }
    }),
  )
  return [...pieces, { lower, upper: range.upper }]
}

function addTombstones(batch: WriteBatch, tree: Tree, range: Range): number {
  if (!isBelow(range.lower, range.upper)) return 0
  const large = largeRangeBytes(tree)
  const points = new WriteBatch()
  const storedBytes = (table: Table) => table.bytesIn(range) - rangeDeletedBytes(table, tree.rangeTombstones, range)
  let bytes = sum(tree.version.runs, ({ tables }) => sum(overlappingInRun(tables, range), storedBytes))
  // The indexes show most large ranges without a read.
  if (bytes < large) bytes = scanning(tree, { range, keysOnly: false }, (scan) => collectKeys(scan, points, large))
  if (bytes < large) batch.addBatch(points)
  else batch.addRangeTombstone(range)
  return bytes
}

/** Adds a point tombstone for each key, and returns the bytes that they delete. It gives up at `maxBytes`. */
function collectKeys(scan: Scan, points: WriteBatch, maxBytes: number): number {
  let bytes = 0
  while (bytes < maxBytes) {
    const progress = scan.next()
    if (progress === 'ended') break
    // Hundreds of deleted entries in a row make a large range too.
    if (progress === 'busy') return maxBytes
    points.add(scan.entry.key.window(), null)
    bytes += ENTRY_OVERHEAD_BYTES + scan.entry.key.length + scan.entry.valueLength
  }
  return bytes
}

type Scanned = Partial<ClearRequest> & { range: Range; keysOnly?: boolean }

/** Gives `use` a scan that never waits, and that doesn't count in `stats()`. */
function scanning<T>(tree: Tree, request: Scanned, use: (scan: Scan) => T): T {
  const { range, reverse = false, keysOnly = true, snapshot } = request
  const context = new ScanContext({ range, reverse, keysOnly, fillCache: false }, new ScanCounters())
  context.mayWait = false
  const host = {
    emptyRanges: tree.emptyRanges,
    isLatest: (sequence: number) => sequence === tree.sequence,
    noteSeek() {},
  }
  const scan = new Scan(host, tree.at(snapshot), context)
  try {
    return use(scan)
  } finally {
    scan.close()
  }
}

function advance(scan: Scan): boolean {
  let progress = scan.next()
  while (progress === 'busy') progress = scan.next()
  return progress === 'found'
}
