// The classic Bloom filter (Bloom, 1970). Adding a key sets k of m bits, and a lookup tests the same k.
// One unset bit proves that the key was never added. All k set means "maybe": other keys may have set them.

import { BitFilter, endsGroup } from './bit-filter.ts'
import { readForm } from './byte-form.ts'
import { CLASSIC_SIZING } from './classic-sizing.ts'
import { allPositions, position } from './double-hashing.ts'
import { countFromFill } from './formulas.ts'
import { hashKey } from './hash.ts'
import { readJson } from './json-form.ts'
import type { Key } from './key.ts'
import { type HashFunction, positionsOf, type SizeByRate, shapeOf } from './shape.ts'

export type BloomFilterOptions<K extends Key = Key> =
  | (SizeByRate & { hashFunctions?: readonly HashFunction<K>[] })
  | { bits: number; hashes: number; capacity?: number }
  | { bits: number; capacity: number }
  | { bits: number; hashFunctions: readonly HashFunction<K>[]; capacity?: number }

/** A set that answers "no" for certain, or "maybe". At 9.6 bits per key, 1% of absent keys get a "maybe". */
export class BloomFilter<K extends Key = Key> extends BitFilter<K> {
  /** @internal */
  readonly type = 'bloom'

  constructor(options: BloomFilterOptions<K>) {
    super(shapeOf(options, CLASSIC_SIZING))
  }

  /** Reads what `toBytes` wrote. Throws if the bytes are damaged, or hold another kind of filter. */
  static fromBytes(bytes: Uint8Array): BloomFilter {
    return readForm(bytes, 'bloom', (body) => BitFilter.fromBody<BloomFilter>(body, BloomFilter))
  }

  /** Reads what `toJSON` returned, and refuses what `fromBytes` would. */
  static fromJSON(value: unknown): BloomFilter {
    return BloomFilter.fromBytes(readJson(value))
  }

  /** The number of distinct keys, estimated from the bits that are set. It is Infinity once all of them are. */
  get estimatedCount(): number {
    return countFromFill(this.fillRatio, this.bits, this.hashes)
  }

  /** The chance that an absent key tests positive, from the bits as they stand. */
  get expectedFalsePositiveRate(): number {
    return this.fillRatio ** this.hashes
  }

  add(key: K): void {
    if (this.shape.hashFunctions === undefined) {
      const hash = hashKey(key)
      this.addHash(hash[0], hash[1])
    } else {
      for (const bit of this.positions(key)) this.array.set(bit)
      this.added++
    }
  }

  /** False if the key was never added. True if it was, or by chance. */
  has(key: K): boolean {
    if (this.shape.hashFunctions !== undefined) return this.positions(key).every((bit) => this.array.has(bit))
    const hash = hashKey(key)
    return this.hasHash(hash[0], hash[1])
  }

  /** The bits that a key sets, one for each hash. Two may be the same. */
  positions(key: K): number[] {
    return positionsOf(key, this.shape)
  }

  /** @internal `add` for a key that is already hashed, as the store's keys are. */
  addHash(h1: number, h2: number): void {
    const { array, bits, hashes } = this
    for (let i = 0; i < hashes; i++) array.set(position(h1, h2, i, bits))
    this.added++
  }

  /** @internal `has` for such a key: are all k of its bits set? */
  hasHash(h1: number, h2: number): boolean {
    const { array, bits, hashes } = this
    let allSet = 1
    for (let i = 0; i < hashes; i++) {
      allSet &= array.get(position(h1, h2, i, bits))
      if (endsGroup(i) && allSet === 0) return false
    }
    return allSet === 1
  }

  /** @internal */
  hashPositions(h1: number, h2: number): number[] {
    return allPositions(h1, h2, this.hashes, this.bits)
  }
}
