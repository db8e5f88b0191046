// A cursor over a sorted run, which is a list of tables that don't overlap, in key order. It does the work of LevelDB's
// two-level iterators: it moves from table to table, and within a table from block to block.
//
// It reads ahead. The further it goes, the more blocks it reads with one call, but it never reads a block that the
// index shows to be outside its range.

import { Bytes, compareKeys, Reader } from '../bytes/bytes.ts'
import type { Cursor, Entry } from '../bytes/entry.ts'
import { EVERYTHING, type Range } from '../bytes/range.ts'
import { Corruption } from '../errors.ts'
import { BlockReader } from './block.ts'
import type { Extent } from './format.ts'
import { type Table, tableFor } from './table.ts'
import { UNKNOWN_SEQUENCE } from './table-index.ts'

export class BlockCounters {
  /** Read calls for data blocks. One may fetch several. */
  blockReads = 0
  bytesRead = 0
  cacheHits = 0
}

/** A cursor reads these as it moves, so its owner may change them between moves. */
export interface CursorOptions {
  readonly reverse: boolean
  readonly range: Range
  readonly fillCache: boolean
  /** If set, large values are not read, and appear to be empty. */
  readonly keysOnly: boolean
  /** Whether a move may be left pending while a slow disk is read. */
  readonly mayWait: boolean
  readonly counters: BlockCounters
  /** False for a table that is known to have no key in the range. */
  needs?(table: Table): boolean
}

/** A cursor over the whole run, which neither fills the block cache nor counts in `stats()`. */
export function cursorOverRun(tables: readonly Table[], { keysOnly = false, mayWait = true } = {}): RunCursor {
  const counters = new BlockCounters()
  return new RunCursor(tables, { reverse: false, range: EVERYTHING, fillCache: false, keysOnly, mayWait, counters })
}

/** One page of the disk. A smaller read would cost just as much. */
const INITIAL_READAHEAD_BYTES = 4 << 10
const MAX_READAHEAD_BYTES = 64 << 10
const READAHEAD_GROWTH = 4

/** Allocating a cursor's buffers costs as much as reading a block, so closed cursors leave theirs here for reuse. */
const bufferPool: { reader: BlockReader; extent: Extent }[] = []
const MAX_POOL_SIZE = 32
const MAX_POOLED_BYTES = 128 << 10
const NO_BYTES = new Bytes(0)

export class RunCursor implements Cursor {
  readonly entry: Entry
  pending: Promise<boolean> | null = null
  readonly #tables: readonly Table[]
  readonly #options: CursorOptions
  readonly #direction: number
  readonly #reader: BlockReader
  readonly #packed = new Reader(NO_BYTES, 0, 0, '')
  /** The blocks that were read last, and the table that they came from. */
  readonly #extent: Extent
  #extentTable: Table | null = null
  #readaheadBytes = INITIAL_READAHEAD_BYTES
  #tableIndex = 0
  #blockIndex = 0
  /** The limit to which `skipCovered` last moved, or null if there has been a seek since. */
  #skipTarget: Bytes | null = null

  constructor(tables: readonly Table[], options: CursorOptions) {
    const { reader, extent } = bufferPool.pop() ?? {
      reader: new BlockReader(),
      extent: { bytes: new Bytes(), position: 0 },
    }
    this.#reader = reader
    this.#extent = extent
    this.entry = reader.entry
    this.#tables = tables
    this.#options = options
    this.#direction = options.reverse ? -1 : 1
  }

  seek(target: Bytes | null): boolean {
    const last = this.#tables.length - 1
    this.#skipTarget = null
    if (target === null) this.#tableIndex = this.#options.reverse ? last : 0
    else this.#tableIndex = Math.min(tableFor(this.#tables, target), this.#options.reverse ? last : last + 1)
    this.#readaheadBytes = INITIAL_READAHEAD_BYTES
    return this.#enterTable(target)
  }

  next(): boolean {
    return (this.#direction > 0 ? this.#reader.next() : this.#reader.previous()) || this.#leaveBlock(null)
  }

  skipCovered(limit: Bytes | null, sequence: number): boolean {
    const { index, path } = this.#tables[this.#tableIndex]
    if (index.lastSequence >= sequence) return this.next()
    const endsHere =
      limit !== null && compareKeys(limit, this.#direction > 0 ? index.largest : index.smallest) * this.#direction <= 0
    if (endsHere) {
      // Only a damaged table leads back to a limit that was already passed, and seeking there again would loop forever.
      if (this.#skipTarget !== null && compareKeys(limit, this.#skipTarget) * this.#direction <= 0) {
        throw new Corruption(path, 'its keys are out of order')
      }
      const found = this.seek(limit)
      this.#skipTarget = limit
      return found
    }
    this.#tableIndex += this.#direction
    this.#readaheadBytes = INITIAL_READAHEAD_BYTES
    return this.#enterTable(null)
  }

  close(): void {
    const [reader, extent] = [this.#reader, this.#extent]
    const isSmall = extent.bytes.data.length + reader.capacity <= MAX_POOLED_BYTES
    if (isSmall && bufferPool.length < MAX_POOL_SIZE) bufferPool.push({ reader, extent })
  }

  /** Moves to `target`, or with null to the start, in the current table or else in the next one with such an entry. */
  #enterTable(target: Bytes | null): boolean {
    const { reverse, range } = this.#options
    for (; this.#tableIndex >= 0 && this.#tableIndex < this.#tables.length; this.#tableIndex += this.#direction) {
      const table = this.#tables[this.#tableIndex]
      const { index } = table
      if (reverse && target !== null && !index.mayStartBefore(0, target)) continue
      if (!table.overlaps(range)) return false
      if (this.#options.needs?.(table) === false) continue
      const last = index.blockCount - 1
      this.#blockIndex = target === null ? (reverse ? last : 0) : Math.min(index.blockFor(target), last)
      return this.#enterBlock(target)
    }
    return false
  }

  #leaveBlock(target: Bytes | null): boolean {
    this.#blockIndex += this.#direction
    if (this.#blockIndex >= 0 && this.#blockIndex < this.#tables[this.#tableIndex].index.blockCount)
      return this.#enterBlock(target)
    this.#tableIndex += this.#direction
    return this.#enterTable(target)
  }

  #enterBlock(target: Bytes | null): boolean {
    const table = this.#tables[this.#tableIndex]
    const block = this.#blockIndex
    if (!this.#isInRange(table, block)) return false
    if (this.#direction < 0 && target !== null && !table.index.mayStartBefore(block, target))
      return this.#leaveBlock(null)
    if (!this.#loadBlock(table, block, target)) return false
    const reader = this.#reader
    if (this.#direction > 0) return (target === null ? reader.next() : reader.seek(target)) || this.#leaveBlock(null)
    return target !== null && reader.seek(target) ? this.next() : reader.last()
  }

  /** Takes the block from the index, the cache or the file. Returns false if the move is left pending. */
  #loadBlock(table: Table, block: number, target: Bytes | null): boolean {
    const sequence = this.#skippableValue(table, block)
    if (sequence !== UNKNOWN_SEQUENCE) {
      table.index.readSeparator(block, this.entry.key)
      this.#reader.unpackKeyOnly(this.entry.key, sequence)
      return true
    }
    if (!this.#hasRead(table, block) && table.openCached(block, this.#packed)) this.#options.counters.cacheHits++
    else {
      if (!this.#hasRead(table, block) && !this.#read(table, target)) return false
      table.openRead(block, this.#extent, this.#options.fillCache, this.#packed)
    }
    this.#reader.unpack(this.#packed)
    return true
  }

  /** If the block holds a large value that this cursor has no need to read, returns its sequence number. */
  #skippableValue({ index }: Table, block: number): number {
    return (this.#options.keysOnly ? index.largeValueSequence(block) : undefined) ?? UNKNOWN_SEQUENCE
  }

  #isInRange({ index }: Table, block: number): boolean {
    const { lower, upper } = this.#options.range
    return this.#direction < 0 ? index.mayReach(block, lower) : upper === null || index.mayStartBefore(block, upper)
  }

  #hasRead(table: Table, block: number): boolean {
    const { bytes, position } = this.#extent
    const start = table.index.positions[block]
    return table === this.#extentTable && start >= position && start < position + bytes.length
  }

  /** Reads the current block and the readahead. On a slow disk it returns false, and leaves the move pending. */
  #read(table: Table, target: Bytes | null): boolean {
    const { index } = table
    const { counters, mayWait } = this.#options
    let farthest = this.#blockIndex
    let bytes = index.sizeOf(farthest)
    for (let next = farthest + this.#direction; next >= 0 && next < index.blockCount; next += this.#direction) {
      const isNeeded = this.#isInRange(table, next) && this.#skippableValue(table, next) === UNKNOWN_SEQUENCE
      if (!isNeeded || table.isCached(next) || bytes + index.sizeOf(next) > this.#readaheadBytes) break
      bytes += index.sizeOf(next)
      farthest = next
    }
    const [first, end] = [Math.min(this.#blockIndex, farthest), Math.max(this.#blockIndex, farthest) + 1]
    this.#readaheadBytes = Math.min(this.#readaheadBytes * READAHEAD_GROWTH, MAX_READAHEAD_BYTES)
    this.#extentTable = null
    counters.blockReads++
    counters.bytesRead += bytes
    if (mayWait && table.tableCache.directory.disk.isSlow()) {
      this.pending = this.#enterWhenFetched(table, table.fetch(first, end, this.#extent), target)
      return false
    }
    table.read(first, end, this.#extent)
    this.#extentTable = table
    return true
  }

  async #enterWhenFetched(table: Table, fetched: Promise<void>, target: Bytes | null): Promise<boolean> {
    try {
      await fetched
    } finally {
      this.pending = null
    }
    this.#extentTable = table
    return this.#enterBlock(target) || (this.pending ?? false)
  }
}
