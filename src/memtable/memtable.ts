// The memtable holds the newest writes, in order, until they are flushed to a table.
//
// It is a skip list, sorted by key and then newest first, with a hash table beside it for point lookups.
// Nothing is ever changed or removed, so a reader ignores later writes by their sequence numbers alone.
// There is no object per entry: keys and values lie in one buffer, and the nodes in one array of integers.

import { hashBytes } from '../filters/hash.ts'
import { Bytes, compareAt } from '../io/bytes.ts'
import { type Cursor, Entry } from '../io/entry.ts'

// A node is an offset into `#nodes`, where these fields lie. NEXT is followed by one more link for each higher lane.
const KEY_START = 0
const KEY_LENGTH = 1
const VALUE_LENGTH = 2
const SEQUENCE_LOW = 3
const SEQUENCE_HIGH = 4
const PREVIOUS = 5
const NEXT = 6

/** The list is a ring through this node, so it also marks both ends. */
const HEAD = 0
/** Each lane skips four nodes of the one below, so twelve serve 16 million entries. */
const LANES = 12

const hash = new Int32Array(2)
const newKey = new Bytes()
const before = new Int32Array(LANES)

export class Memtable {
  /** Versions, so a key written twice counts twice. */
  entries = 0
  keys = 0
  readonly #arena: Bytes
  #nodes = new Int32Array(1024)
  #nodesEnd = NEXT + LANES
  #lanes = 1
  /** Pairs of a key's hash and its newest node, by open addressing. */
  #slots = new Int32Array(256)

  constructor(expectedBytes = 0) {
    this.#arena = new Bytes(expectedBytes)
  }

  get bytes(): number {
    return this.#arena.length + (this.#nodesEnd - NEXT - LANES) * 4
  }

  /** Copies in a key and the value that follows it. `sequence` must be above all earlier ones for that key. */
  add(sequence: number, source: Bytes, keyStart: number, keyLength: number, valueLength: number): void {
    newKey.length = 0
    newKey.append(source, keyStart, keyStart + keyLength)
    hashBytes(newKey.data, 0, keyLength, hash, 0)
    const lanes = laneCount(this.entries++)
    const node = this.#allocate(NEXT + lanes)
    const nodes = this.#nodes
    nodes[node + KEY_START] = this.#arena.length
    nodes[node + KEY_LENGTH] = keyLength
    nodes[node + VALUE_LENGTH] = valueLength
    nodes[node + SEQUENCE_LOW] = sequence
    nodes[node + SEQUENCE_HIGH] = sequence / 2 ** 32
    this.#arena.append(source, keyStart, keyStart + keyLength + Math.max(valueLength, 0))

    if (lanes > this.#lanes) this.#lanes = lanes
    nodes[node + PREVIOUS] = this.#lastBefore(newKey)
    for (let lane = 0; lane < lanes; lane++) {
      nodes[node + NEXT + lane] = nodes[before[lane] + NEXT + lane]
      nodes[before[lane] + NEXT + lane] = node
    }
    nodes[nodes[node + NEXT] + PREVIOUS] = node

    const slot = this.#slotOf(newKey, hash[0])
    if (this.#slots[slot + 1] === HEAD) this.keys++
    this.#slots[slot] = hash[0]
    this.#slots[slot + 1] = node
    if (this.keys * 4 > this.#slots.length) this.#growSlots()
  }

  /** Finds the newest version of `key` up to `sequence`, and points `entry` at its value. */
  get(key: Bytes, keyHash: number, sequence: number, entry: Entry): boolean {
    let node = this.#slots[this.#slotOf(key, keyHash) + 1]
    while (node !== HEAD && this.#sequenceOf(node) > sequence) {
      node = this.#nodes[node + NEXT]
      if (this.#compare(node, key) !== 0) return false
    }
    if (node !== HEAD) this.#readValue(node, entry)
    return node !== HEAD
  }

  /** Walks the versions up to `sequence`. */
  cursor(reverse: boolean, sequence = Number.POSITIVE_INFINITY): Cursor {
    const entry = new Entry()
    const link = reverse ? PREVIOUS : NEXT
    let current = HEAD
    const moveTo = (first: number): boolean => {
      let node = first
      while (node !== HEAD && this.#sequenceOf(node) > sequence) node = this.#nodes[node + link]
      current = node
      if (node === HEAD) return false
      const start = this.#nodes[node + KEY_START]
      entry.key.length = 0
      entry.key.append(this.#arena, start, start + this.#nodes[node + KEY_LENGTH])
      this.#readValue(node, entry)
      return true
    }
    const seek = (target: Bytes | null): boolean => {
      if (target === null) return moveTo(this.#nodes[HEAD + link])
      const last = this.#lastBefore(target)
      return moveTo(reverse ? last : this.#nodes[last + NEXT])
    }
    return { entry, seek, next: () => moveTo(this.#nodes[current + link]), close() {} }
  }

  /** The last node whose key is below `key`. Leaves the last such node of each lane in `before`. */
  #lastBefore(key: Bytes): number {
    const nodes = this.#nodes
    let node = HEAD
    let notBelow = HEAD
    for (let lane = this.#lanes - 1; lane >= 0; lane--) {
      let next = nodes[node + NEXT + lane]
      while (next !== notBelow && this.#compare(next, key) < 0) {
        node = next
        next = nodes[node + NEXT + lane]
      }
      notBelow = next
      before[lane] = node
    }
    return node
  }

  /** The slot that holds `key`, or the empty one where it belongs. */
  #slotOf(key: Bytes, keyHash: number): number {
    const slots = this.#slots
    const mask = slots.length - 2
    let slot = keyHash & mask
    while (slots[slot + 1] !== HEAD && (slots[slot] !== keyHash || this.#compare(slots[slot + 1], key) !== 0)) {
      slot = (slot + 2) & mask
    }
    return slot
  }

  #growSlots(): void {
    const old = this.#slots
    const slots = new Int32Array(old.length * 4)
    const mask = slots.length - 2
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === HEAD) continue
      let slot = old[from] & mask
      while (slots[slot + 1] !== HEAD) slot = (slot + 2) & mask
      slots[slot] = old[from]
      slots[slot + 1] = old[from + 1]
    }
    this.#slots = slots
  }

  #allocate(fields: number): number {
    if (this.#nodesEnd + fields > this.#nodes.length) {
      const nodes = new Int32Array(this.#nodes.length * 2)
      nodes.set(this.#nodes)
      this.#nodes = nodes
    }
    this.#nodesEnd += fields
    return this.#nodesEnd - fields
  }

  #compare(node: number, key: Bytes): number {
    return compareAt(this.#arena, this.#nodes[node + KEY_START], this.#nodes[node + KEY_LENGTH], key)
  }

  #sequenceOf(node: number): number {
    return this.#nodes[node + SEQUENCE_HIGH] * 2 ** 32 + (this.#nodes[node + SEQUENCE_LOW] >>> 0)
  }

  #readValue(node: number, entry: Entry): void {
    entry.sequence = this.#sequenceOf(node)
    entry.source = this.#arena
    entry.valueStart = this.#nodes[node + KEY_START] + this.#nodes[node + KEY_LENGTH]
    entry.valueLength = this.#nodes[node + VALUE_LENGTH]
  }
}

/** Tosses the skip list's coins by scrambling a counter, so that the same writes always build the same list. */
function laneCount(serial: number): number {
  const mixed = Math.imul(serial + 1, 0x9e3779b1)
  return Math.min(1 + (Math.clz32(Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b)) >> 1), LANES)
}
