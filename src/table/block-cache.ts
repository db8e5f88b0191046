// The block cache keeps blocks as they are on disk: checked, but still compressed, so the same memory holds twice as many.
//
// It is a queue of segments, each one buffer. New blocks go into the newest, and when the cache is full the oldest is
// emptied to become the newest. There is no map and no object per block. Instead a table keeps a ticket for each of its
// blocks: the place in a segment, and the generation that the segment had then. Emptying a segment starts a new
// generation, which voids all of its handles at once.

import { Bytes, copyBytes, type Reader } from '../bytes/bytes.ts'
import { memoryLimit } from '../host/memory.ts'

const OFFSET_BITS = 20
const MAX_SEGMENT_BYTES = 1 << OFFSET_BITS
const OFFSET_MASK = MAX_SEGMENT_BYTES - 1
const MIN_SEGMENTS = 4
/** Each block is preceded by its length. */
const LENGTH_BYTES = 4
/** What Postgres and InnoDB take by default. */
const MAX_SHARED_BYTES = 128 << 20

/** Two numbers a block: its place and its generation. Generation 0 is a block not cached, and when it last missed. */
export type CacheHandles = Uint32Array

class Segment {
  readonly number: number
  /** Null while it is unused. */
  bytes: Bytes | null = null
  generation = 0
  /** Leaves out the blocks whose table has gone. */
  liveBytes = 0
  /** It will soon be emptied. */
  isOld = false

  constructor(number: number) {
    this.number = number
  }
}

export class BlockCache {
  static #shared: BlockCache | undefined
  readonly capacity: number
  readonly #segmentBytes: number
  readonly #segments: Segment[]
  /** Those in use, oldest first. */
  #queue: Segment[] = []
  #generation = 0
  /** A clock that ticks once for each 16 bytes that were not admitted. */
  #missed = 0

  constructor(capacity: number) {
    const count = Math.max(Math.ceil(capacity / MAX_SEGMENT_BYTES), MIN_SEGMENTS)
    this.capacity = capacity
    this.#segmentBytes = Math.floor(capacity / count)
    this.#segments = Array.from({ length: count }, (_, number) => new Segment(number))
  }

  /** The one cache of all the stores of this thread that were given no size. */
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

  holds(handles: CacheHandles, block: number): boolean {
    const generation = handles[block * 2 + 1]
    return generation !== 0 && generation === this.#segments[handles[block * 2] >>> OFFSET_BITS].generation
  }

  /** Points `packed` at a block that it holds, which stays there until the cache is next used. */
  open(handles: CacheHandles, block: number, packed: Reader): void {
    const place = handles[block * 2]
    const segment = this.#segments[place >>> OFFSET_BITS]
    const bytes = segment.bytes as Bytes
    const length = bytes.view.getUint32(place & OFFSET_MASK, true)
    packed.source = bytes
    packed.at = (place & OFFSET_MASK) + LENGTH_BYTES
    packed.end = packed.at + length
    // A block in use moves to the front before its segment is emptied, and so stays, as under LRU.
    if (segment.isOld && (segment !== this.#queue[0] || this.#hasRoom(length))) {
      segment.liveBytes -= LENGTH_BYTES + length
      this.#add(handles, block, packed)
    }
  }

  /**
   * Once the cache is full it takes a block only if that has missed twice in a short while: most blocks of a large
   * store are not asked for again, and would push out the ones that are.
   */
  offer(handles: CacheHandles, block: number, packed: Reader): void {
    const length = packed.end - packed.at
    if (LENGTH_BYTES + length > this.#segmentBytes || this.holds(handles, block)) return
    const missedAt = handles[block * 2 + 1] === 0 ? handles[block * 2] : 0
    const isWanted = missedAt !== 0 && (this.#missed - missedAt) >>> 0 <= this.capacity / 16
    if (isWanted || this.#queue.length < this.#segments.length) this.#add(handles, block, packed)
    else {
      this.#missed = (this.#missed + 1 + (length >>> 4)) >>> 0
      handles[block * 2] = this.#missed
      handles[block * 2 + 1] = 0
    }
  }

  /** For a table that has gone. Segments that this leaves mostly empty give their memory back. */
  forget(handles: CacheHandles): void {
    for (let block = 0; block * 2 < handles.length; block++) {
      if (!this.holds(handles, block)) continue
      const segment = this.#segments[handles[block * 2] >>> OFFSET_BITS]
      segment.liveBytes -=
        LENGTH_BYTES + (segment.bytes as Bytes).view.getUint32(handles[block * 2] & OFFSET_MASK, true)
    }
    const isWasteful = ({ bytes, liveBytes }: Segment): boolean => liveBytes * 4 < (bytes as Bytes).length
    for (const segment of this.#queue.filter(isWasteful)) Object.assign(segment, new Segment(segment.number))
    this.#setQueue(this.#queue.filter(({ bytes }) => bytes !== null))
  }

  #hasRoom(length: number): boolean {
    const newest = this.#queue[this.#queue.length - 1]
    return newest !== undefined && (newest.bytes as Bytes).length + LENGTH_BYTES + length <= this.#segmentBytes
  }

  #add(handles: CacheHandles, block: number, { source, at, end }: Reader): void {
    if (!this.#hasRoom(end - at)) this.#startSegment()
    const segment = this.#queue[this.#queue.length - 1]
    const bytes = segment.bytes as Bytes
    handles[block * 2] = (segment.number << OFFSET_BITS) | bytes.length
    handles[block * 2 + 1] = segment.generation
    bytes.view.setUint32(bytes.length, end - at, true)
    copyBytes(source, at, bytes, bytes.length + LENGTH_BYTES, end - at)
    bytes.length += LENGTH_BYTES + end - at
    segment.liveBytes += LENGTH_BYTES + end - at
  }

  #startSegment(): void {
    const segment = this.#segments.find(({ bytes }) => bytes === null) ?? (this.#queue.shift() as Segment)
    segment.bytes ??= new Bytes(this.#segmentBytes)
    segment.bytes.length = segment.liveBytes = 0
    this.#generation = (this.#generation % 0xffffffff) + 1
    segment.generation = this.#generation
    this.#setQueue([...this.#queue, segment])
  }

  #setQueue(queue: Segment[]): void {
    this.#queue = queue
    const oldCount = queue.length === this.#segments.length ? queue.length / 4 : 0
    for (const [age, segment] of queue.entries()) segment.isOld = age < oldCount
  }
}
