// The memtable holds the newest writes in memory, in sorted order, until they are flushed to a table.
//
// As in LevelDB it is a skip list, sorted by key and then newest first. A hash table beside it serves point lookups.
// Entries are never changed or removed, so a reader ignores later writes just by their sequence numbers.
//
// There is no object per entry. Nodes are in one buffer (an arena) and values in another, so that a search touches
// little memory. A node is addressed by the offset marked ^, and is preceded by one forward link for each of its
// levels:
//
//   ... | level 1 | level 0 | ^ key length | value start | value length | previous | other end | sequence | key
//
// The entries for one key are adjacent. `other end` links the oldest of them to the newest, and every other one to the
// oldest, so that a scan passes them all in one step, however often the key was overwritten:
//
//   list order   a@9   a@6   a@2   b@4      (key@sequence)
//   other end    a@2   a@2   a@9   b@4

import { Bytes, compareAt, copyBytes, Reader, SLACK_BYTES } from '../bytes/bytes.ts'
import { type Cursor, Entry, RANGE_TOMBSTONE } from '../bytes/entry.ts'
import { type Range, type RangeTombstone, unpackRange } from '../bytes/range.ts'
import { hashBytes } from '../filters/hash.ts'
import { returnToPool, takeFromPool } from './buffer-pool.ts'

/** The offsets of a node's fields. The link of level n is at NEXT - 4n. */
const NEXT = -4
const KEY_LENGTH = 0
const VALUE_START = 4
const VALUE_LENGTH = 8
const PREVIOUS = 12
const OTHER_END = 16
const SEQUENCE = 20
const KEY = 28

/** Each level links a quarter of the nodes of the level below, so twelve levels serve 16 million entries. */
const MAX_HEIGHT = 12
/** The offset of the sentinel node. The list is circular, so the sentinel marks both ends, and also means "no node". */
const HEAD = MAX_HEIGHT * 4
const EMPTY_SLOT = 0
/** With the largest batch on top of this, offsets still fit in 31 bits. */
export const MAX_MEMTABLE_BYTES = 512 << 20
/**
 * At this size a memtable moves into buffers that it won't outgrow. Their pages take no memory until they are touched.
 */
const LARGE_BYTES = 256 << 10
const MAX_POOLED_BYTES = 32 << 20

const hash = new Int32Array(2)
const newKey = new Bytes()
const predecessors = new Int32Array(MAX_HEIGHT)

export interface MemtableImage {
  nodes: Uint8Array
  values: Uint8Array
}

export class Memtable {
  /** The number of entries. A key that was written twice counts twice here, and once in `keys`. */
  entries = 0
  keys = 0
  /** Oldest first. */
  rangeTombstones: RangeTombstone[] = []
  /** How many Versions include this memtable. */
  references = 0
  #nodes = new Bytes(HEAD + KEY)
  #values = new Bytes()
  #height = 1
  /** The hash table, with open addressing. Each slot is a pair of a key's hash and its newest node. */
  #slots: Int32Array = new Int32Array(256)
  #isLarge = false
  readonly #largeBytes: number

  /** `fullBytes` is about the most that it will hold. */
  constructor(fullBytes = 0) {
    this.#largeBytes = Math.min(Math.ceil(fullBytes), MAX_POOLED_BYTES)
    this.#nodes.length = HEAD + KEY
    for (let field = -HEAD; field < KEY; field += 4) this.#set(HEAD, field, field < 0 || field === PREVIOUS ? HEAD : 0)
  }

  get isLarge(): boolean {
    return this.#isLarge
  }

  /** Returns its buffers to the pool, unless a huge batch has made them too large. It must not be used afterwards. */
  recycle(): void {
    const buffers = { nodes: this.#nodes, values: this.#values, slots: this.#slots }
    if (this.#isLarge && this.bytes <= MAX_POOLED_BYTES) returnToPool(buffers)
    this.#isLarge = false
  }

  get bytes(): number {
    return this.#nodes.length - HEAD - KEY + this.#values.length
  }

  /** The buffers that another thread needs to iterate over this memtable with `cursorOver`. */
  image(): MemtableImage {
    return {
      nodes: this.#nodes.window(0, this.#nodes.length + SLACK_BYTES),
      values: this.#values.window(0, this.#values.length + SLACK_BYTES),
    }
  }

  static cursorOver({ nodes, values }: MemtableImage): Cursor {
    const memtable = new Memtable()
    memtable.#nodes.adopt(nodes)
    memtable.#values.adopt(values)
    return memtable.cursor()
  }

  /** Copies in a key and the value that follows it. `sequence` must be above all earlier ones for that key. */
  add(sequence: number, source: Bytes, keyStart: number, keyLength: number, valueLength: number): void {
    if (!this.#isLarge && this.bytes >= LARGE_BYTES) this.#moveToLargeBuffers()
    const nodes = this.#nodes
    const keyEnd = keyStart + keyLength
    if (valueLength === RANGE_TOMBSTONE) {
      this.rangeTombstones.push({ sequence, ...unpackRange(new Reader(source, keyStart, keyEnd, 'the log')) })
      return
    }
    const height = randomHeight(this.entries++)
    nodes.reserve(height * 4 + KEY + keyLength)
    const node = nodes.length + height * 4
    nodes.length = node + KEY + keyLength
    this.#set(node, KEY_LENGTH, keyLength)
    this.#set(node, VALUE_START, this.#values.length)
    this.#set(node, VALUE_LENGTH, valueLength)
    nodes.view.setFloat64(node + SEQUENCE, sequence, true)
    copyBytes(source, keyStart, nodes, node + KEY, keyLength)
    if (valueLength > 0) this.#values.append(source, keyEnd, keyEnd + valueLength)

    newKey.length = 0
    newKey.append(source, keyStart, keyEnd)
    this.#link(node, height, newKey)
    this.#addToHashTable(node, newKey)
  }

  /** Finds the newest entry for `key` at or below `sequence`, and points `entry` at its value. */
  get(key: Bytes, keyHash: number, sequence: number, entry: Entry): boolean {
    const newest = this.#slots[this.#slotOf(key, keyHash) + 1]
    const node = newest === EMPTY_SLOT ? HEAD : this.#newestVisible(newest, key, sequence)
    if (node !== HEAD) this.#readValue(node, entry)
    return node !== HEAD
  }

  /** A cursor that yields one entry per key: the newest at or below `sequence`. */
  cursorAt(sequence: number, reverse: boolean): Cursor {
    const entry = new Entry()
    let current = HEAD
    const adjacentKey = (node: number): number =>
      reverse ? this.#get(this.#newest(node), PREVIOUS) : this.#get(this.#oldest(node), NEXT)
    const moveTo = (first: number): boolean => {
      for (current = first; current !== HEAD; current = adjacentKey(current)) {
        this.#readKey(current, entry.key)
        const visible = this.#newestVisible(this.#newest(current), entry.key, sequence)
        if (visible === HEAD) continue
        this.#readValue(visible, entry)
        return true
      }
      return false
    }
    const seek = (target: Bytes | null): boolean => {
      if (target === null) return moveTo(this.#get(HEAD, reverse ? PREVIOUS : NEXT))
      const last = this.#lastBefore(target)
      return moveTo(reverse ? last : this.#get(last, NEXT))
    }
    const next = (): boolean => moveTo(adjacentKey(current))
    return { entry, seek, next }
  }

  /** A cursor that yields every entry, forward from the start. */
  cursor(): Cursor {
    const entry = new Entry()
    let current = HEAD
    const next = (): boolean => {
      current = this.#get(current, NEXT)
      if (current === HEAD) return false
      this.#readKey(current, entry.key)
      this.#readValue(current, entry)
      return true
    }
    return { entry, seek: next, next }
  }

  /** From its first key to just after its last, or null if it has none. */
  range(): Range | null {
    if (this.entries === 0) return null
    const [lower, upper] = [new Bytes(), new Bytes()]
    this.#readKey(this.#get(HEAD, NEXT), lower)
    this.#readKey(this.#get(HEAD, PREVIOUS), upper)
    upper.appendByte(0)
    return { lower, upper }
  }

  /** The oldest node for this node's key. Nodes are appended to the arena, so an older one has a lower offset. */
  #oldest(node: number): number {
    return Math.min(node, this.#get(node, OTHER_END))
  }

  #newest(node: number): number {
    return this.#get(this.#oldest(node), OTHER_END)
  }

  /** Given the newest node for `key`, returns the newest one at or below `sequence`, or HEAD if there is none. */
  #newestVisible(newest: number, key: Bytes, sequence: number): number {
    if (this.#sequenceOf(newest) <= sequence) return newest
    const oldest = this.#oldest(newest)
    if (this.#sequenceOf(oldest) > sequence) return HEAD
    let node = HEAD
    for (let level = this.#height - 1; level >= 0; ) {
      const next = this.#get(node, NEXT - level * 4)
      if (next !== HEAD && (this.#compare(next, key) || sequence - this.#sequenceOf(next)) < 0) node = next
      else level--
    }
    return this.#get(node, NEXT)
  }

  #link(node: number, height: number, key: Bytes): void {
    if (height > this.#height) this.#height = height
    this.#set(node, PREVIOUS, this.#lastBefore(key))
    for (let level = 0; level < height; level++) {
      const link = NEXT - level * 4
      this.#set(node, link, this.#get(predecessors[level], link))
      this.#set(predecessors[level], link, node)
    }
    this.#set(this.#get(node, NEXT), PREVIOUS, node)
  }

  /** Returns the last node whose key is below `key`, and leaves the last such node of each level in `predecessors`. */
  #lastBefore(key: Bytes): number {
    const nodes = this.#nodes
    const { view } = nodes
    let node = HEAD
    let notBelow = HEAD
    for (let level = this.#height - 1; level >= 0; ) {
      const next = view.getInt32(node + NEXT - level * 4, true)
      if (next !== notBelow && compareAt(nodes, next + KEY, view.getInt32(next + KEY_LENGTH, true), key) < 0)
        node = next
      else {
        notBelow = next
        predecessors[level--] = node
      }
    }
    return node
  }

  #addToHashTable(node: number, key: Bytes): void {
    hashBytes(key.data, 0, key.length, hash, 0)
    const slot = this.#slotOf(key, hash[0])
    const earlier = this.#slots[slot + 1]
    const oldest = earlier === EMPTY_SLOT ? node : this.#oldest(earlier)
    if (earlier === EMPTY_SLOT) this.keys++
    this.#set(node, OTHER_END, oldest)
    this.#set(oldest, OTHER_END, node)
    this.#slots[slot] = hash[0]
    this.#slots[slot + 1] = node
    if (this.keys * 4 > this.#slots.length) this.#rehash(new Int32Array(this.#slots.length * 2))
  }

  /** The slot that holds `key`, or the empty one where it belongs. */
  #slotOf(key: Bytes, keyHash: number): number {
    const slots = this.#slots
    const mask = slots.length - 2
    let slot = keyHash & mask
    while (slots[slot + 1] !== EMPTY_SLOT && (slots[slot] !== keyHash || this.#compare(slots[slot + 1], key) !== 0)) {
      slot = (slot + 2) & mask
    }
    return slot
  }

  #moveToLargeBuffers(): void {
    const pooled = takeFromPool()
    const [nodes, values] = pooled
      ? [pooled.nodes, pooled.values]
      : [new Bytes(this.#largeBytes), new Bytes(this.#largeBytes)]
    nodes.assign(this.#nodes)
    values.assign(this.#values)
    this.#nodes = nodes
    this.#values = values
    this.#isLarge = true
    if (pooled !== undefined && pooled.slots.length > this.#slots.length) this.#rehash(pooled.slots.fill(EMPTY_SLOT))
  }

  #rehash(slots: Int32Array): void {
    const old = this.#slots
    const mask = slots.length - 2
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === EMPTY_SLOT) continue
      let slot = old[from] & mask
      while (slots[slot + 1] !== EMPTY_SLOT) slot = (slot + 2) & mask
      slots[slot] = old[from]
      slots[slot + 1] = old[from + 1]
    }
    this.#slots = slots
  }

  #get(node: number, field: number): number {
    return this.#nodes.view.getInt32(node + field, true)
  }

  #set(node: number, field: number, value: number): void {
    this.#nodes.view.setInt32(node + field, value, true)
  }

  #compare(node: number, key: Bytes): number {
    return compareAt(this.#nodes, node + KEY, this.#get(node, KEY_LENGTH), key)
  }

  #sequenceOf(node: number): number {
    return this.#nodes.view.getFloat64(node + SEQUENCE, true)
  }

  #readKey(node: number, key: Bytes): void {
    key.length = 0
    key.append(this.#nodes, node + KEY, node + KEY + this.#get(node, KEY_LENGTH))
  }

  #readValue(node: number, entry: Entry): void {
    entry.sequence = this.#sequenceOf(node)
    entry.source = this.#values
    entry.valueStart = this.#get(node, VALUE_START)
    entry.valueLength = this.#get(node, VALUE_LENGTH)
  }
}

/**
 * Picks a node's height by hashing a counter instead of at random, so that the same writes always build the same list.
 */
function randomHeight(serial: number): number {
  const mixed = Math.imul(serial + 1, 0x9e3779b1)
  return Math.min(1 + (Math.clz32(Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b)) >> 1), MAX_HEIGHT)
}
