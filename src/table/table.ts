// An open table (an SSTable; format.ts has the layout). Its index and filter are in memory, and its data blocks are
// read on demand, from the block cache or the file.

import { Bytes, compareKeys, Reader } from '../bytes/bytes.ts'
import { readStamp, STAMP_BYTES } from '../bytes/frame.ts'
import { contains, intersect, isBelow, type Range, successor } from '../bytes/range.ts'
import { Corruption, messageOf } from '../errors.ts'
import { readFilter, type TableFilter } from '../filters/kinds.ts'
import { all, readStep, runAsync, type Task } from '../host/task.ts'
import { BlockReader } from './block.ts'
import type { CacheHandles } from './block-cache.ts'
import { type Extent, FILTER, FOOTER, FOOTER_BYTES, INDEX, openPart, PLAIN_DATA, type TableInfo } from './format.ts'
import type { TableCache } from './table-cache.ts'
import { TableIndex } from './table-index.ts'

export class Table implements TableInfo {
  readonly id: number
  readonly bytes: number
  readonly tailBytes: number
  readonly cleanThrough: number
  readonly path: string
  readonly index: TableIndex
  readonly indexPosition: number
  /** From its first key to just after its last. */
  readonly range: Range
  filter: TableFilter | null = null
  /** Set if the filter block is damaged. The table is then read without a filter. */
  filterDamage: Corruption | null = null
  /** The filter's results in point lookups since the table was opened. */
  rejections = 0
  falsePositives = 0
  /** How many Versions include this table. */
  references = 0
  readonly tableCache: TableCache
  #handles: CacheHandles | null = null

  private constructor(tableCache: TableCache, info: TableInfo, path: string, index: TableIndex, indexPosition: number) {
    this.id = info.id
    this.bytes = info.bytes
    this.tailBytes = info.bytes - index.positions[index.blockCount]
    this.cleanThrough = info.cleanThrough
    this.path = path
    this.index = index
    this.indexPosition = indexPosition
    this.range = { lower: index.smallest, upper: successor(index.largest.window()) }
    this.tableCache = tableCache
  }

  static open(tableCache: TableCache, info: TableInfo, withFilter = true): Promise<Table> {
    return runAsync(Table.load(tableCache, info, withFilter, new Bytes(0)))
  }

  /** A table is read from its end: the footer leads to the index, and the index to the filter. */
  static *load(tableCache: TableCache, info: TableInfo, withFilter: boolean, scratch: Bytes): Task<Table> {
    const { id, bytes } = info
    const { path } = tableCache.file(id)
    const size = tableCache.file(id).size()
    const tail = { bytes: scratch, position: size }
    scratch.length = 0
    function* readTailFrom(position: number): Task<void> {
      if (position >= tail.position) return
      tail.position = Math.max(position, 0)
      yield readStep(() => tableCache.file(id), tail.bytes, tail.position, size - tail.position)
    }
    const part = (position: number, end: number, kind: number): Reader => {
      const reader = openPart({ id, path }, tail, position, Math.min(end, size), kind, new Reader(tail.bytes, 0, 0, ''))
      reader.skip(1)
      return reader
    }

    const footerPosition = size - STAMP_BYTES - FOOTER_BYTES
    yield* readTailFrom(Math.min(footerPosition, size - info.tailBytes))
    const version = readStamp(tail.bytes, tail.bytes.length - STAMP_BYTES, 'BTab', path)
    if (size !== bytes) throw new Corruption(path, `it has ${size} bytes, but ${bytes} were written`)
    if (footerPosition < 0) throw new Corruption(path, 'it is too short to be a table')

    const indexPosition = tail.bytes.data.readUIntLE(part(footerPosition, size - STAMP_BYTES, FOOTER).at, 6)
    yield* readTailFrom(indexPosition)
    const index = new TableIndex(part(indexPosition, footerPosition, INDEX), version)
    const table = new Table(tableCache, info, path, index, indexPosition)
    const filterPosition = index.positions[index.blockCount]
    if (filterPosition > indexPosition) throw new Corruption(path, 'its index points past the data')
    if (!withFilter || filterPosition === indexPosition) return table

    yield* readTailFrom(filterPosition)
    try {
      const { source, at, end } = part(filterPosition, indexPosition, FILTER)
      table.filter = readFilter(source.data.subarray(at, end))
    } catch (error) {
      const problem = `the filter block is unreadable (${messageOf(error)})`
      table.filterDamage = error instanceof Corruption ? error : new Corruption(path, problem)
    }
    return table
  }

  covers(key: Bytes): boolean {
    return contains(this.range, key)
  }

  overlaps(range: Range): boolean {
    return intersect(this.range, range)
  }

  liesWithin({ lower, upper }: Range): boolean {
    return compareKeys(this.index.smallest, lower) >= 0 && isBelow(this.index.largest, upper)
  }

  /** The bytes of the data blocks in a range, to the nearest block. */
  bytesIn({ lower, upper }: Range): number {
    const { index } = this
    const end = upper === null ? index.blockCount : index.blockFor(upper)
    return Math.max(index.positions[end] - index.positions[index.blockFor(lower)], 0)
  }

  isCached(block: number): boolean {
    return this.#handles !== null && this.tableCache.blockCache?.holds(this.#handles, block) === true
  }

  /** Points `packed` at a block if the cache has it. */
  openCached(block: number, packed: Reader): boolean {
    if (!this.isCached(block)) return false
    this.tableCache.blockCache?.open(this.#handles as CacheHandles, block, packed)
    packed.file = this.path
    return true
  }

  /** Reads the blocks from `first` up to `end` with one blocking call. */
  read(first: number, end: number, into: Extent): void {
    const { positions } = this.index
    into.position = positions[first]
    this.tableCache.directory.disk.read(
      this.tableCache.file(this.id),
      into.bytes,
      into.position,
      positions[end] - into.position,
    )
  }

  /** Like `read`, but in the thread pool. */
  fetch(first: number, end: number, into: Extent): Promise<void> {
    const { positions } = this.index
    const open = () => this.tableCache.file(this.id)
    into.position = positions[first]
    return this.tableCache.directory.disk.fetch(open, into.bytes, into.position, positions[end] - into.position)
  }

  /** Verifies the checksum of a block that was read, and points `packed` at it. This is the only way into the cache. */
  openRead(block: number, from: Extent, fillCache: boolean, packed: Reader): void {
    const { positions, blockCount } = this.index
    const cache = this.tableCache.blockCache
    openPart(this, from, positions[block], positions[block + 1], PLAIN_DATA, packed)
    if (!fillCache || cache === null) return
    this.#handles ??= new Uint32Array(blockCount * 2)
    cache.offer(this.#handles, block, packed)
  }

  /** Reads and verifies one block with a blocking call, bypassing the cache. */
  readBlock(block: number): Reader {
    const extent = { bytes: new Bytes(0), position: 0 }
    const packed = new Reader(extent.bytes, 0, 0, '')
    this.read(block, block + 1, extent)
    this.openRead(block, extent, false, packed)
    return packed
  }

  /** Like `readBlock`, but it uses the thread pool on a slow disk, and returns the block decompressed. */
  async fetchBlock(block: number): Promise<BlockReader> {
    const extent = { bytes: new Bytes(0), position: 0 }
    const packed = new Reader(extent.bytes, 0, 0, '')
    if (this.tableCache.directory.disk.isSlow()) await this.fetch(block, block + 1, extent)
    else this.read(block, block + 1, extent)
    this.openRead(block, extent, false, packed)
    const reader = new BlockReader()
    reader.unpack(packed)
    return reader
  }

  close(): void {
    this.tableCache.close(this.id)
    if (this.#handles !== null) this.tableCache.blockCache?.forget(this.#handles)
    this.#handles = null
  }
}

/** Enough to keep the thread pool busy, without holding every table's tail in memory at once. */
const MAX_CONCURRENT_OPENS = 8

export function openTables(tableCache: TableCache, infos: readonly TableInfo[], withFilters = true): Promise<Table[]> {
  return runAsync(loadTables(tableCache, infos, withFilters))
}

/** If one fails, this waits for the others before it throws. */
export function* loadTables(tableCache: TableCache, infos: readonly TableInfo[], withFilters: boolean): Task<Table[]> {
  const tables: Table[] = []
  const failures: unknown[] = []
  const queue = infos.entries()
  function* work(): Task<void> {
    const scratch = new Bytes(0)
    try {
      for (const [i, info] of queue)
        if (failures.length === 0) tables[i] = yield* Table.load(tableCache, info, withFilters, scratch)
    } catch (error) {
      failures.push(error)
    }
  }
  yield* all(infos.slice(0, MAX_CONCURRENT_OPENS).map(work))
  if (failures.length > 0) throw failures[0]
  return tables
}

/** In a sorted run, the index of the first table whose largest key is at or after `key`, or else `tables.length`. */
export function tableFor(tables: readonly Table[], key: Bytes): number {
  let low = 0
  let high = tables.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (compareKeys(tables[middle].index.largest, key) >= 0) high = middle
    else low = middle + 1
  }
  return low
}
