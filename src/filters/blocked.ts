// The cache-blocked Bloom filter (Putze, Sanders and Singler, 2007). The hash picks one block of 512 bits, and all of
// a key's bits lie inside it. A lookup then touches 64 adjacent bytes, where a classic filter touches k places.
// The price is a slightly higher rate for the same size: 0.96% against 0.82% at 10 bits per key.

import { BitFilter, endsGroup } from './bit-filter.ts'
import { BLOCK_BITS, BLOCKED_SIZING } from './blocked-sizing.ts'
import { readForm } from './byte-form.ts'
import { draw, scale } from './double-hashing.ts'
import { countFromFill } from './formulas.ts'
import { hashKey } from './hash.ts'
import { readJson } from './json-form.ts'
import type { Key } from './key.ts'
import { type SizeByRate, shapeOf } from './shape.ts'

/** `bits` is rounded up to whole blocks of 512. */
export type BlockedBloomFilterOptions =
  SizeByRate | { bits: number; hashes: number; capacity?: number } | { bits: number; capacity: number }

const BLOCK_WORDS = BLOCK_BITS / 32

/** A Bloom filter that keeps each key's bits together, which is faster once the filter outgrows the CPU's cache. */
export class BlockedBloomFilter extends BitFilter {
  /** @internal */
  readonly type = 'blocked'
  readonly #blocks = this.bits / BLOCK_BITS
  /** The rate as last computed. Bits are only ever set, or all cleared, so it holds until the fill changes. */
  #known = { fillRatio: 0, rate: 0 }

  constructor(options: BlockedBloomFilterOptions) {
    const shape = shapeOf(options, BLOCKED_SIZING)
    if (shape.hashFunctions !== undefined) throw new TypeError('A blocked filter does not accept hashFunctions')
    super(shape)
  }

  /** Reads what `toBytes` wrote. Throws if the bytes are damaged, or hold another kind of filter. */
  static fromBytes(bytes: Uint8Array): BlockedBloomFilter {
    return readForm(bytes, 'blocked', (body) => BitFilter.fromBody(body, BlockedBloomFilter))
  }

  /** Reads what `toJSON` returned, and refuses what `fromBytes` would. */
  static fromJSON(value: unknown): BlockedBloomFilter {
    return BlockedBloomFilter.fromBytes(readJson(value))
  }

  /** The number of distinct keys, estimated from the bits that are set. It is Infinity once all of them are. */
  get estimatedCount(): number {
    return countFromFill(this.fillRatio, BLOCK_BITS, this.hashes, this.#blocks)
  }

  /** The chance that an absent key tests positive: the mean of the blocks' rates, from their bits as they stand. */
  get expectedFalsePositiveRate(): number {
    if (this.#known.fillRatio !== this.fillRatio) {
      let sum = 0
      for (let block = 0; block < this.#blocks; block++) {
        sum += (this.array.countOnes(block * BLOCK_WORDS, (block + 1) * BLOCK_WORDS) / BLOCK_BITS) ** this.hashes
      }
      this.#known = { fillRatio: this.fillRatio, rate: sum / this.#blocks }
    }
    return this.#known.rate
  }

  add(key: Key): void {
    const hash = hashKey(key)
    this.addHash(hash[0], hash[1])
  }

  /** False if the key was never added. True if it was, or by chance. */
  has(key: Key): boolean {
    const hash = hashKey(key)
    return this.hasHash(hash[0], hash[1])
  }

  /** The bits that a key sets, all in one block. Two may be the same. */
  positions(key: Key): number[] {
    const hash = hashKey(key)
    return this.hashPositions(hash[0], hash[1])
  }

  override clear(): void {
    super.clear()
    this.#known = { fillRatio: 0, rate: 0 }
  }

  /** @internal */
  addHash(h1: number, h2: number): void {
    const { array, hashes } = this
    const start = this.#blockStart(h1)
    for (let i = 0; i < hashes; i++) array.set(start + bitInBlock(h1, h2, i))
    this.added++
  }

  /** @internal */
  hasHash(h1: number, h2: number): boolean {
    const { array, hashes } = this
    const start = this.#blockStart(h1)
    let allSet = 1
    for (let i = 0; i < hashes; i++) {
      allSet &= array.get(start + bitInBlock(h1, h2, i))
      if (endsGroup(i) && allSet === 0) return false
    }
    return allSet === 1
  }

  /** @internal */
  hashPositions(h1: number, h2: number): number[] {
    return Array.from({ length: this.hashes }, (_, i) => this.#blockStart(h1) + bitInBlock(h1, h2, i))
  }

  #blockStart(h1: number): number {
    return scale(h1, this.#blocks) * BLOCK_BITS
  }
}

/** Nine bits of a sequence that starts from h2, because the keys of one block have much of h1 in common. */
function bitInBlock(h1: number, h2: number, i: number): number {
  return draw(h2, Math.imul(h1, 0x85ebca77) | 1, i) >>> 23
}
