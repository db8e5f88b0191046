// Where a binary fuse filter puts its keys. The slots are cut into segments, and a key has one slot in each of four
// segments in a row.
//
// Building needs an order in which each key has a slot that no earlier key uses. Peeling finds it backwards: take
// a slot that only one key uses, remove that key, and repeat. The segments at both ends are used by fewer keys, so
// peeling starts there and burns inward like a fuse, even when nearly every slot is needed.

import { draw, scale } from './double-hashing.ts'

/** The slots that each key has. With four, a large filter needs 7.5% more slots than keys; with three, 12.5%. */
export const ARITY = 4
export const MAX_SEGMENT_BITS = 18

export class FuseLayout {
  /** A segment has 2^segmentBits slots. */
  readonly segmentBits: number
  readonly segments: number
  readonly seed: number

  constructor(segmentBits: number, segments: number, seed: number) {
    this.segmentBits = segmentBits
    this.segments = segments
    this.seed = seed | 0
  }

  get slots(): number {
    return this.segments * 2 ** this.segmentBits
  }

  /** The first of a key's four segments. */
  firstSegment(h1: number, h2: number): number {
    return scale(draw(h1 ^ this.seed, h2, ARITY), this.segments - (ARITY - 1))
  }

  /** A key's slot in the i-th of its segments. */
  slot(h1: number, h2: number, firstSegment: number, i: number): number {
    return ((firstSegment + i) << this.segmentBits) | (draw(h1 ^ this.seed, h2, i) >>> (32 - this.segmentBits))
  }

  fingerprint(h1: number, h2: number, width: number): number {
    return draw(h1 ^ this.seed, h2, ARITY + 1) >>> (32 - width)
  }
}

/** The first layout to try for so many keys, by the formulas that Graf and Lemire fitted for four slots per key. */
export function layoutFor(count: number): FuseLayout {
  const log = Math.log(Math.max(count, 2))
  const segmentBits = Math.min(Math.max(Math.floor(log / Math.log(2.91) - 0.5), 1), MAX_SEGMENT_BITS)
  const slotsPerKey = Math.max(1.075, 0.77 + (0.305 * Math.log(600_000)) / log)
  return new FuseLayout(segmentBits, Math.max(ARITY, Math.ceil((count * slotsPerKey) / 2 ** segmentBits)), 0)
}

export interface Peeling {
  layout: FuseLayout
  /** Pairs of a key's index and the slot it had to itself, in the order of their removal. */
  order: Int32Array
}

/** After every few failures the filter grows by a segment, so that any set of keys can be peeled in the end. */
const TRIES_PER_SIZE = 8

/** Finds a layout that peels. `hashes` holds two halves for each key, and no two keys may have the same. */
export function peel(hashes: Int32Array): Peeling {
  const { segmentBits, segments } = layoutFor(hashes.length / 2)
  for (let attempt = 0; ; attempt++) {
    const extra = Math.floor(attempt / TRIES_PER_SIZE)
    const layout = new FuseLayout(segmentBits, segments + extra, Math.imul(attempt, 0x9e3779b1))
    const order = tryToPeel(hashes, layout)
    if (order !== undefined) return { layout, order }
  }
}

function tryToPeel(hashes: Int32Array, layout: FuseLayout): Int32Array | undefined {
  const count = hashes.length / 2
  const slots = layout.slots
  // For each slot: how many keys use it, and the XOR of their indices. When one key is left, that is its index.
  const keyCounts = new Int32Array(slots)
  const xorOfKeys = new Int32Array(slots)
  for (let key = 0; key < count; key++) {
    const h1 = hashes[2 * key]
    const h2 = hashes[2 * key + 1]
    const first = layout.firstSegment(h1, h2)
    for (let i = 0; i < ARITY; i++) {
      const slot = layout.slot(h1, h2, first, i)
      keyCounts[slot]++
      xorOfKeys[slot] ^= key
    }
  }

  // A slot's key count falls to one at most once, so the stack cannot overflow.
  const singleKeySlots = new Int32Array(slots)
  let stackSize = 0
  for (let slot = 0; slot < slots; slot++) if (keyCounts[slot] === 1) singleKeySlots[stackSize++] = slot

  const order = new Int32Array(2 * count)
  let length = 0
  while (stackSize > 0) {
    const own = singleKeySlots[--stackSize]
    if (keyCounts[own] === 0) continue
    const key = xorOfKeys[own]
    order[length++] = key
    order[length++] = own
    const h1 = hashes[2 * key]
    const h2 = hashes[2 * key + 1]
    const first = layout.firstSegment(h1, h2)
    for (let i = 0; i < ARITY; i++) {
      const slot = layout.slot(h1, h2, first, i)
      xorOfKeys[slot] ^= key
      if (--keyCounts[slot] === 1) singleKeySlots[stackSize++] = slot
    }
  }
  return length === order.length ? order : undefined
}

/** The first `count` hashes without repeats. Two keys with one hash share all their slots, and would never peel. */
export function distinctHashes(hashes: Int32Array, count: number): Int32Array {
  const distinct = new Int32Array(2 * count)
  let length = 0
  // Open addressing, at most half full. An entry is where a pair ends in `distinct`, so that 0 can mean empty.
  const table = new Int32Array(2 ** Math.ceil(Math.log2(2 * count + 1)))
  const mask = table.length - 1
  for (let key = 0; key < count; key++) {
    const h1 = hashes[2 * key]
    const h2 = hashes[2 * key + 1]
    let at = (h1 ^ h2) & mask
    while (table[at] !== 0 && (distinct[table[at] - 2] !== h1 || distinct[table[at] - 1] !== h2)) at = (at + 1) & mask
    if (table[at] !== 0) continue
    distinct[length++] = h1
    distinct[length++] = h2
    table[at] = length
  }
  return distinct.subarray(0, length)
}
