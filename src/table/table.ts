// An open table: its index and filter in memory, its data blocks on disk until they are asked for.

import { type Bytes, compareKeys } from '../bytes/bytes.ts'
import { checkStamp, STAMP_BYTES } from '../bytes/frame.ts'
import { Corruption, messageOf } from '../errors.ts'
import { readFilter, type TableFilter } from '../filters/kinds.ts'
import type { BlockReader } from './block.ts'
import { type BlockCache, NO_TICKET } from './block-cache.ts'
import { FILTER, FOOTER, FOOTER_BYTES, INDEX, PackedBlock, PLAIN_DATA, readPart, type TableInfo } from './format.ts'
import type { OpenFiles } from './open-files.ts'
import { TableIndex } from './table-index.ts'

const packed = new PackedBlock()

export class Table implements TableInfo {
  readonly id: number
  readonly bytes: number
  readonly path: string
  readonly index: TableIndex
  filter: TableFilter | null = null
  /** What the filter has done since the table was opened. */
  rejections = 0
  falsePositives = 0
  /** How many views include this table. */
  references = 0
  readonly #files: OpenFiles
  readonly #indexPosition: number
  /** Where each block lies in the cache. */
  #tickets: Float64Array | null = null

  constructor(files: OpenFiles, { id, bytes }: TableInfo) {
    const file = files.get(id)
    const size = file.size()
    checkStamp(file, size - STAMP_BYTES, 'BTab')
    const footerPosition = size - STAMP_BYTES - FOOTER_BYTES
    if (size !== bytes) throw new Corruption(file.path, `it has ${size} bytes where ${bytes} were written`)
    if (footerPosition < 0) throw new Corruption(file.path, 'it is too short to be a table')

    const footer = readPart(file, id, footerPosition, FOOTER_BYTES, FOOTER)
    this.#indexPosition = footer.source.data.readUIntLE(footer.at + 1, 6)
    const index = readPart(file, id, this.#indexPosition, footerPosition - this.#indexPosition, INDEX)
    index.skip(1)
    this.index = new TableIndex(index)
    if (this.dataBytes > this.#indexPosition) throw new Corruption(file.path, 'its index points past the data')
    this.id = id
    this.bytes = bytes
    this.path = file.path
    this.#files = files
  }

  get dataBytes(): number {
    return this.index.positions[this.index.blockCount]
  }

  /** Reads the filter block, if there is one. The table can be used without it, whatever this throws. */
  loadFilter(): void {
    const size = this.#indexPosition - this.dataBytes
    if (size === 0) return
    const { source, at, end } = readPart(this.#files.get(this.id), this.id, this.dataBytes, size, FILTER)
    try {
      this.filter = readFilter(source.data.subarray(at + 1, end))
    } catch (error) {
      throw new Corruption(this.path, `the filter block is unreadable (${messageOf(error)})`)
    }
  }

  covers(key: Bytes): boolean {
    return compareKeys(key, this.index.smallest) >= 0 && compareKeys(key, this.index.largest) <= 0
  }

  /** Points `reader` at a block if the cache has it. The block holds only until the cache next changes. */
  openCached(block: number, cache: BlockCache, reader: BlockReader): boolean {
    const start = this.#findCached(block, cache)
    if (start >= 0) reader.open(cache.ring, start, start + cache.lengthAt(start), this.path)
    return start >= 0
  }

  /** Fetches a block from the file and points `reader` at it: in the cache if one is given, or else in `spare`. */
  openFromFile(block: number, cache: BlockCache | null, reader: BlockReader, spare: Bytes): void {
    this.#fetch(block)
    const start = cache === null ? -1 : this.#offer(block, cache)
    if (cache !== null && start >= 0) {
      reader.open(cache.ring, start, start + packed.length, this.path)
    } else {
      packed.unpackInto(spare)
      reader.open(spare, 0, spare.length, this.path)
    }
  }

  /** Copies a block into `target`, for a reader that needs it to stay put. */
  copyBlock(block: number, cache: BlockCache | null, fillCache: boolean, target: Bytes): void {
    let start = cache === null ? -1 : this.#findCached(block, cache)
    if (start < 0) {
      this.#fetch(block)
      if (fillCache && cache !== null) start = this.#offer(block, cache)
    }
    if (cache !== null && start >= 0) {
      target.clear()
      target.append(cache.ring, start, start + cache.lengthAt(start))
    } else packed.unpackInto(target)
  }

  #fetch(block: number): void {
    const { id, index } = this
    packed.open(readPart(this.#files.get(id), id, index.positions[block], index.sizeOf(block), PLAIN_DATA))
  }

  #findCached(block: number, cache: BlockCache): number {
    const tickets = this.#tickets
    if (tickets === null || !cache.holds(tickets[block])) return -1
    tickets[block] = cache.touch(tickets[block])
    return cache.startOf(tickets[block])
  }

  /** Unpacks the block just fetched into the cache, if it is wanted there. Returns where, or -1. */
  #offer(block: number, cache: BlockCache): number {
    this.#tickets ??= new Float64Array(this.index.blockCount).fill(NO_TICKET)
    if (!cache.admits(this.#tickets[block], packed.length)) {
      this.#tickets[block] = cache.missTicket
      return -1
    }
    const ticket = cache.allocate(packed.length)
    const start = cache.startOf(ticket)
    packed.unpack(cache.ring, start)
    this.#tickets[block] = ticket
    return start
  }
}

/** In a run of tables that don't overlap, the first whose keys reach `key`, or `tables.length` if none does. */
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
