// The binary fuse filter (Graf and Lemire, 2022). It is an array of f-bit slots, filled so that the XOR of each
// key's four slots equals an f-bit fingerprint of the key. An absent key matches by chance, once in 2^f.
// That takes little more than f bits per key, where a Bloom filter takes 1.44·f, but all keys must be known at once.
//
// The body of its byte form (byte-form.ts has the frame):
//
//   number     fingerprintBits
//   number     segmentBits
//   number     segments
//   number     seed, unsigned
//   number     count
//   bit array  of segments · 2^segmentBits slots, each fingerprintBits wide, lowest bit first

import type { Probe } from './bit-filter.ts'
import { BitSet } from './bit-set.ts'
import { readForm, writeForm } from './byte-form.ts'
import { checkInteger, checkOptions, isBytes, MAX_BITS, typeName } from './checks.ts'
import { ARITY, distinctHashes, FuseLayout, MAX_SEGMENT_BITS, peel } from './fuse-layout.ts'
import { hashKey } from './hash.ts'
import { type FilterJSON, readJson, writeJson } from './json-form.ts'
import type { Key } from './key.ts'

export interface BinaryFuseFilterOptions {
  /** From 1 to 32, and 8 by default. The false-positive rate is 1 in 2^fingerprintBits. */
  fingerprintBits?: number
}

export const MAX_FINGERPRINT_BITS = 32
/** This many keys at the widest fingerprint stay under the limit on bits. */
const MAX_KEYS = 100_000_000

/** A filter over a fixed set of keys, a fifth smaller than a Bloom filter of the same rate. */
export class BinaryFuseFilter {
  readonly fingerprintBits: number
  /** The number of distinct keys. */
  readonly count: number
  /** @internal */
  readonly type = 'fuse'
  /** @internal */
  readonly hashes = ARITY
  readonly #layout: FuseLayout
  readonly #array: BitSet

  private constructor(layout: FuseLayout, fingerprintBits: number, count: number, bytes?: Uint8Array) {
    if (!(layout instanceof FuseLayout)) throw new TypeError('Use BinaryFuseFilter.from(keys) to make a fuse filter')
    this.fingerprintBits = fingerprintBits
    this.count = count
    this.#layout = layout
    this.#array = new BitSet(layout.slots * fingerprintBits, bytes)
  }

  /** Builds a filter of these keys. Repeats are ignored. */
  static from(keys: Iterable<Key>, options: BinaryFuseFilterOptions = {}): BinaryFuseFilter {
    checkOptions(options)
    const { fingerprintBits = 8 } = options
    checkInteger('fingerprintBits', fingerprintBits, 1, MAX_FINGERPRINT_BITS)
    const hashes = hashAll(keys)
    return BinaryFuseFilter.fromHashes(hashes, hashes.length / 2, () => fingerprintBits)
  }

  /** Reads what `toBytes` wrote. Throws if the bytes are damaged, or hold another kind of filter. */
  static fromBytes(bytes: Uint8Array): BinaryFuseFilter {
    return readForm(bytes, 'fuse', (body) => {
      const width = body.integer('fingerprintBits', 1, MAX_FINGERPRINT_BITS)
      const segmentBits = body.integer('segmentBits', 1, MAX_SEGMENT_BITS)
      const maxSlots = Math.min(MAX_BITS / width, 2 ** 31)
      const segments = body.integer('segments', ARITY, Math.floor(maxSlots / 2 ** segmentBits))
      const layout = new FuseLayout(segmentBits, segments, body.integer('seed', 0, 2 ** 32 - 1))
      const count = body.integer('count', 0, layout.slots)
      return new BinaryFuseFilter(layout, width, count, body.bitArray(layout.slots * width))
    })
  }

  /** Reads what `toJSON` returned, and refuses what `fromBytes` would. */
  static fromJSON(value: unknown): BinaryFuseFilter {
    return BinaryFuseFilter.fromBytes(readJson(value))
  }

  /** @internal The width is chosen last, when the number of slots is certain. */
  static fromHashes(allHashes: Int32Array, count: number, widthFor: (slots: number) => number): BinaryFuseFilter {
    const hashes = distinctHashes(allHashes, count)
    const { layout, order } = peel(hashes)
    const filter = new BinaryFuseFilter(layout, widthFor(layout.slots), hashes.length / 2)
    // Last peeled, first placed: a key's own slot is still zero, and no key placed before it reads that slot.
    for (let at = order.length - 2; at >= 0; at -= 2) {
      const key = order[at]
      const missing = filter.#mismatch(hashes[2 * key], hashes[2 * key + 1])
      filter.#array.setField(order[at + 1] * filter.fingerprintBits, missing)
    }
    return filter
  }

  /** The bits of all slots. */
  get bits(): number {
    return this.#array.size
  }

  /** The chance that an absent key tests positive. */
  get expectedFalsePositiveRate(): number {
    return this.count === 0 ? 0 : 2 ** -this.fingerprintBits
  }

  /** False if the key is not one of the filter's. True if it is, or by chance. */
  has(key: Key): boolean {
    const hash = hashKey(key)
    return this.hasHash(hash[0], hash[1])
  }

  /** A versioned, checksummed copy, for `fromBytes`. */
  toBytes(): Uint8Array {
    const { segmentBits, segments, seed } = this.#layout
    return writeForm('fuse', [this.fingerprintBits, segmentBits, segments, seed >>> 0, this.count, this.#array.bytes])
  }

  /** What `JSON.stringify` writes, for `fromJSON`. */
  toJSON(): FilterJSON {
    return writeJson(this.toBytes())
  }

  /** @internal */
  get capacity(): number {
    return this.count
  }

  /** @internal */
  get fillRatio(): number {
    return this.#array.fillRatio
  }

  /** @internal */
  hasHash(h1: number, h2: number): boolean {
    return this.#mismatch(h1, h2) === 0 && this.count > 0
  }

  /** @internal No single bit decides a lookup. */
  probes(): Probe[] {
    return []
  }

  /** @internal The first bit of each of the key's slots. */
  hashPositions(h1: number, h2: number): number[] {
    const first = this.#layout.firstSegment(h1, h2)
    return Array.from({ length: ARITY }, (_, i) => this.#layout.slot(h1, h2, first, i) * this.fingerprintBits)
  }

  /** @internal */
  bit(index: number): boolean {
    return this.#array.has(checkInteger('index', index, 0, this.bits - 1))
  }

  /** The XOR of a key's fingerprint and its four slots: zero for every key in the filter. */
  #mismatch(h1: number, h2: number): number {
    const layout = this.#layout
    const width = this.fingerprintBits
    const first = layout.firstSegment(h1, h2)
    let xor = layout.fingerprint(h1, h2, width)
    for (let i = 0; i < ARITY; i++) xor ^= this.#array.field(Math.imul(layout.slot(h1, h2, first, i), width))
    // A field is 32 bits, and runs on into the slots that follow.
    return xor & (-1 >>> (32 - width))
  }
}

function hashAll(keys: Iterable<Key>): Int32Array {
  // A single key is iterable too, and would silently make a filter of its characters or bytes.
  if (typeof keys === 'string' || isBytes(keys) || typeof keys?.[Symbol.iterator] !== 'function') {
    throw new TypeError(`keys must be an array or other iterable of keys, not ${typeName(keys)}`)
  }
  let hashes = new Int32Array(1024)
  let length = 0
  for (const key of keys) {
    if (length === 2 * MAX_KEYS) throw new RangeError(`keys must contain at most ${MAX_KEYS} keys`)
    if (length === hashes.length) {
      const full = hashes
      hashes = new Int32Array(2 * length)
      hashes.set(full)
    }
    const hash = hashKey(key)
    hashes[length++] = hash[0]
    hashes[length++] = hash[1]
  }
  return hashes.subarray(0, length)
}
