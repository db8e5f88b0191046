// The counting Bloom filter (Fan and others, 2000). Clearing a bit to delete a key would delete every other key
// that shares it. So each bit becomes a small counter of the keys that use it, and deleting counts down.
//
// A counter that reaches its maximum has lost count, and stays there for good. That can cause a false positive,
// where counting down could cause a false negative.
//
// The body of its byte form (byte-form.ts has the frame):
//
//   number     counterBits
//   number     counters
//   number     hashes
//   number     capacity
//   number     count
//   bit array  of that many counters, each counterBits wide, lowest bit first

import { invalid, readForm, writeForm } from './byte-form.ts'
import { checkInteger, checkOptions, MAX_BITS } from './checks.ts'
import { CLASSIC_SIZING } from './classic-sizing.ts'
import { position } from './double-hashing.ts'
import { countFromFill } from './formulas.ts'
import { hashKey } from './hash.ts'
import { type FilterJSON, readJson, writeJson } from './json-form.ts'
import type { Key } from './key.ts'
import { checkSerializable, type HashFunction, positionsOf, type Shape, type SizeByRate, shapeOf } from './shape.ts'

export type CountingBloomFilterOptions<K extends Key = Key> = {
  /** 4 by default, which counts to 15. */
  counterBits?: 4 | 8
} & (
  | (SizeByRate & { hashFunctions?: readonly HashFunction<K>[] })
  | { counters: number; hashes: number; capacity?: number }
  | { counters: number; capacity: number }
  | { counters: number; hashFunctions: readonly HashFunction<K>[]; capacity?: number }
)

/** A Bloom filter that can delete keys, at four or eight times the size. */
export class CountingBloomFilter<K extends Key = Key> {
  /** The number of counters: m. */
  readonly counters: number
  readonly counterBits: 4 | 8
  /** The number of counters that a key raises: k. */
  readonly hashes: number
  /** The number of keys it was sized for. */
  readonly capacity: number
  readonly #shape: Shape<K>
  readonly #bytes: Uint8Array
  readonly #max: number
  #count = 0
  #nonZero = 0

  constructor(options: CountingBloomFilterOptions<K>) {
    checkOptions(options)
    const { counterBits = 4 } = options
    if (typeof counterBits !== 'number') throw new TypeError('counterBits must be the number 4 or 8')
    if (counterBits !== 4 && counterBits !== 8) throw new RangeError(`counterBits must be 4 or 8, not ${counterBits}`)
    this.#shape = shapeOf(options, { ...CLASSIC_SIZING, option: 'counters', maxSize: MAX_BITS / counterBits })
    this.counters = this.#shape.size
    this.counterBits = counterBits
    this.hashes = this.#shape.hashes
    this.capacity = this.#shape.capacity
    this.#bytes = new Uint8Array(Math.ceil(this.bits / 8))
    this.#max = (1 << counterBits) - 1
  }

  /** Reads what `toBytes` wrote. Throws if the bytes are damaged, or hold another kind of filter. */
  static fromBytes(bytes: Uint8Array): CountingBloomFilter {
    return readForm(bytes, 'counting', (body) => {
      const counterBits = body.number('counterBits')
      if (counterBits !== 4 && counterBits !== 8) throw invalid(`counterBits is ${counterBits}, not 4 or 8`)
      const counters = body.integer('counters', 1, MAX_BITS / counterBits)
      const { hashes, capacity, count } = body.load()
      const array = body.bitArray(counters * counterBits)
      const filter = new CountingBloomFilter({ counterBits, counters, hashes, capacity })
      filter.#bytes.set(array)
      filter.#count = count
      for (let index = 0; index < counters; index++) if (filter.#read(index) > 0) filter.#nonZero++
      return filter
    })
  }

  /** Reads what `toJSON` returned, and refuses what `fromBytes` would. */
  static fromJSON(value: unknown): CountingBloomFilter {
    return CountingBloomFilter.fromBytes(readJson(value))
  }

  /** The bits of all counters. */
  get bits(): number {
    return this.counters * this.counterBits
  }

  /** Calls to `add`, less successful calls to `delete`. */
  get count(): number {
    return this.#count
  }

  /** The share of counters above zero. */
  get fillRatio(): number {
    return this.#nonZero / this.counters
  }

  /** The number of distinct keys, estimated from the counters above zero. It is Infinity once all of them are. */
  get estimatedCount(): number {
    return countFromFill(this.fillRatio, this.counters, this.hashes)
  }

  /** The chance that an absent key tests positive, from the counters as they stand. */
  get expectedFalsePositiveRate(): number {
    return this.fillRatio ** this.hashes
  }

  add(key: K): void {
    for (const index of this.positions(key)) {
      const value = this.#read(index)
      if (value === 0) this.#nonZero++
      if (value < this.#max) this.#change(index, 1)
    }
    this.#count++
  }

  /** False if the key was never added, or has been deleted. True if it is there, or by chance. */
  has(key: K): boolean {
    if (this.#shape.hashFunctions !== undefined) return this.positions(key).every((index) => this.#read(index) > 0)
    const hash = hashKey(key)
    for (let i = 0; i < this.hashes; i++) {
      if (this.#read(position(hash[0], hash[1], i, this.counters)) === 0) return false
    }
    return true
  }

  /**
   * Undoes one `add`. Returns false, and changes nothing, if the filter rejects the key.
   * Delete only keys that were added: deleting a false positive takes other keys' counts away.
   */
  delete(key: K): boolean {
    const positions = this.positions(key)
    if (positions.some((index) => this.#read(index) === 0)) return false
    for (const index of positions) {
      const value = this.#read(index)
      if (value === 1) this.#nonZero--
      // It can be zero by now, if a false positive has the same position twice.
      if (value > 0 && value < this.#max) this.#change(index, -1)
    }
    if (this.#count > 0) this.#count--
    return true
  }

  clear(): void {
    this.#bytes.fill(0)
    this.#count = 0
    this.#nonZero = 0
  }

  /** The counters that a key raises: the same positions as in a classic filter of the same shape. */
  positions(key: K): number[] {
    return positionsOf(key, this.#shape)
  }

  /** The value of one counter. */
  counter(index: number): number {
    return this.#read(checkInteger('index', index, 0, this.counters - 1))
  }

  /** A versioned, checksummed copy, for `fromBytes`. */
  toBytes(): Uint8Array {
    checkSerializable(this.#shape)
    const { counterBits, counters, hashes, capacity, count } = this
    return writeForm('counting', [counterBits, counters, hashes, capacity, count, this.#bytes])
  }

  /** What `JSON.stringify` writes, for `fromJSON`. */
  toJSON(): FilterJSON {
    return writeJson(this.toBytes())
  }

  #read(index: number): number {
    const bit = index * this.counterBits
    return (this.#bytes[bit >>> 3] >>> (bit & 7)) & this.#max
  }

  #change(index: number, by: 1 | -1): void {
    const bit = index * this.counterBits
    this.#bytes[bit >>> 3] += by << (bit & 7)
  }
}
