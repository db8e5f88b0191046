// The block cache keeps recently read data blocks in memory, which saves a lookup a read call and a checksum. Unlike
// LevelDB's, it stores blocks as they are on disk, still compressed, so the same memory holds twice as many.
//
// Segments. The memory is divided into equal segments, each a single buffer, which form a first-in, first-out queue.
// Blocks are appended to the newest segment. When all are full, the oldest is evicted whole and reused as the newest.
//
// Generations. There is no hash map, and no object per block. Instead each table keeps a handle for each of its blocks:
// the block's address (a segment and an offset), and the generation that the segment had when the block was inserted.
// A segment gets a new generation whenever it is reused, which invalidates all the handles into it at once:
//
//   event                                   block's handle                         segment 2      result
//   the block is inserted                   segment 2, offset 900, generation 7    generation 7   a hit
//   segment 2 is evicted, and used again    unchanged                              generation 11  a miss
//
// Promotion. A hit in the oldest quarter of a full cache copies the block to the newest segment. Blocks that are in use
// therefore survive eviction, much as they would in a least-recently-used (LRU) cache.
//
// Admission. Most blocks of a large store are not read again soon, and would only evict those that are. So once every
// segment is in use, a block is admitted only on its second miss within a short time. See `offer`.

import { Bytes, copyBytes, type Reader } from '../bytes/bytes.ts'
import { memoryLimit } from '../host/memory.ts'

/** An address is 32 bits: the segment's number, then this many bits for the offset in the segment. */
const OFFSET_BITS = 20
const OFFSET_MASK = (1 << OFFSET_BITS) - 1
const MAX_SEGMENT_BYTES = 1 << OFFSET_BITS
/** Even in a small cache, one eviction drops no more than a quarter of it. */
const MIN_SEGMENTS = 4
/** In a segment, each block is preceded by its length. */
const LENGTH_BYTES = 4
/** The default size of the buffer pools of Postgres and InnoDB. */
const MAX_SHARED_BYTES = 128 << 20

/**
 * The handles of one table's blocks, with two numbers per block. No segment in use has generation 0.
 *
 *                               handles[2 * block]     handles[2 * block + 1]
 *   never offered               0                      0
 *   offered, but not admitted   the miss clock then    0
 *   inserted                    its address            its segment's generation then
 */
export type CacheHandles = Uint32Array

class Segment {
  readonly number: number
  /** Null while the segment is not in use. */
  bytes: Bytes | null = null
  generation = 0
  /** The bytes in use, not counting blocks that have been promoted or whose table has been closed. */
  liveBytes = 0
  /** Whether it is in the oldest quarter of a full cache, where a hit promotes the block. */
  isNearEviction = false

  constructor(number: number) {
    this.number = number
  }
}

export class BlockCache {
  static #shared: BlockCache | undefined
  readonly capacity: number
  readonly #segmentBytes: number
  /** Every segment, by its number. */
  readonly #segments: Segment[]
  /** The segments in use, oldest first. */
  #queue: Segment[] = []
  #lastGeneration = 0
  /** The admission policy's measure of time. It ticks once per 16 bytes that were not admitted, and wraps at 2^32. */
  #missClock = 0

  constructor(capacity: number) {
    const count = Math.max(Math.ceil(capacity / MAX_SEGMENT_BYTES), MIN_SEGMENTS)
    this.capacity = capacity
    this.#segmentBytes = Math.floor(capacity / count)
    this.#segments = Array.from({ length: count }, (_, number) => new Segment(number))
  }

  /** The cache that is shared by all the stores of this thread that were opened without a `cacheSize`. */
  static shared(): BlockCache {
    BlockCache.#shared ??= new BlockCache(Math.min(Math.floor(memoryLimit() / 16), MAX_SHARED_BYTES))
    return BlockCache.#shared
  }

  get isShared(): boolean {
    return this === BlockCache.#shared
  }

  get bytes(): number {
    return this.#queue.reduce((total, segment) => total + segment.liveBytes, 0)
  }

  // Reading a block

  holds(handles: CacheHandles, block: number): boolean {
    const generation = handles[block * 2 + 1]
    return generation !== 0 && generation === this.#segments[handles[block * 2] >>> OFFSET_BITS].generation
  }

  /** Points `packed` at a block that the cache holds. The bytes stay valid until the cache is next used. */
  open(handles: CacheHandles, block: number, packed: Reader): void {
    const address = handles[block * 2]
    const segment = this.#segments[address >>> OFFSET_BITS]
    const bytes = segment.bytes as Bytes
    const length = bytes.view.getUint32(address & OFFSET_MASK, true)
    packed.source = bytes
    packed.at = (address & OFFSET_MASK) + LENGTH_BYTES
    packed.end = packed.at + length
    // Promote the block, unless making space for the copy would evict the very segment that `packed` points into.
    if (segment.isNearEviction && (segment !== this.#queue[0] || this.#fitsInNewestSegment(length))) {
      segment.liveBytes -= LENGTH_BYTES + length
      this.#insert(handles, block, packed)
    }
  }

  // Adding a block

  /**
   * Offers a block that was just read from its file. While some segment is unused, every block that fits is admitted.
   *
   * After that, a block is turned away at first, and its handle records the miss clock. It is admitted if it misses
   * again before a whole cache's worth of other blocks has been turned away. With a cache of 8 MiB, a block that is read
   * again after 3 MiB of such misses is admitted. One that is read again after 20 MiB is not, and its time starts over.
   */
  offer(handles: CacheHandles, block: number, packed: Reader): void {
    const length = packed.end - packed.at
    if (LENGTH_BYTES + length > this.#segmentBytes || this.holds(handles, block)) return
    const missedAt = handles[block * 2 + 1] === 0 ? handles[block * 2] : 0
    const missedRecently = missedAt !== 0 && (this.#missClock - missedAt) >>> 0 <= this.capacity / 16
    if (missedRecently || this.#queue.length < this.#segments.length) this.#insert(handles, block, packed)
    else {
      this.#missClock = (this.#missClock + 1 + (length >>> 4)) >>> 0
      handles[block * 2] = this.#missClock
      handles[block * 2 + 1] = 0
    }
  }

  /** Appends a copy of the block to the newest segment, and points the block's handle at it. */
  #insert(handles: CacheHandles, block: number, { source, at, end }: Reader): void {
    const length = end - at
    if (!this.#fitsInNewestSegment(length)) this.#startSegment()
    const segment = this.#queue[this.#queue.length - 1]
    const bytes = segment.bytes as Bytes
    handles[block * 2] = (segment.number << OFFSET_BITS) | bytes.length
    handles[block * 2 + 1] = segment.generation
    bytes.view.setUint32(bytes.length, length, true)
    copyBytes(source, at, bytes, bytes.length + LENGTH_BYTES, length)
    bytes.length += LENGTH_BYTES + length
    segment.liveBytes += LENGTH_BYTES + length
  }

  #fitsInNewestSegment(length: number): boolean {
    const newest = this.#queue[this.#queue.length - 1]
    return newest !== undefined && (newest.bytes as Bytes).length + LENGTH_BYTES + length <= this.#segmentBytes
  }

  // Eviction

  /** Makes an unused segment the newest or, if there is none, evicts the oldest and reuses it. */
  #startSegment(): void {
    const segment = this.#segments.find(({ bytes }) => bytes === null) ?? (this.#queue.shift() as Segment)
    segment.bytes ??= new Bytes(this.#segmentBytes)
    segment.bytes.length = segment.liveBytes = 0
    // A generation must fit in 32 bits, and skips 0 when it wraps.
    this.#lastGeneration = (this.#lastGeneration % 0xffffffff) + 1
    segment.generation = this.#lastGeneration
    this.#setQueue([...this.#queue, segment])
  }

  #setQueue(queue: Segment[]): void {
    this.#queue = queue
    const nearEvictionCount = queue.length === this.#segments.length ? queue.length / 4 : 0
    for (const [index, segment] of queue.entries()) segment.isNearEviction = index < nearEvictionCount
  }

  /**
   * Drops the blocks of a table that has been closed. A segment that is left less than a quarter live is evicted, with
   * whatever other blocks it holds, and its memory is freed.
   */
  forget(handles: CacheHandles): void {
    for (let block = 0; block * 2 < handles.length; block++) {
      if (!this.holds(handles, block)) continue
      const address = handles[block * 2]
      const segment = this.#segments[address >>> OFFSET_BITS]
      segment.liveBytes -= LENGTH_BYTES + (segment.bytes as Bytes).view.getUint32(address & OFFSET_MASK, true)
    }
    const isMostlyDead = ({ bytes, liveBytes }: Segment): boolean => liveBytes * 4 < (bytes as Bytes).length
    for (const segment of this.#queue.filter(isMostlyDead)) Object.assign(segment, new Segment(segment.number))
    this.#setQueue(this.#queue.filter(({ bytes }) => bytes !== null))
  }
}
