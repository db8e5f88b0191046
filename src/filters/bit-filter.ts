// What the classic and the blocked filter share: one array of bits, of which each key sets a few.
// They differ only in which bits those are.
//
// The body of their byte form (byte-form.ts has the frame):
//
//   number     bits
//   number     hashes
//   number     capacity
//   number     count
//   bit array  of that many bits

import { BitSet } from './bit-set.ts'
import { type Body, type BodyReader, invalid, writeForm } from './byte-form.ts'
import { checkInteger, MAX_BITS, MAX_COUNT } from './checks.ts'
import { type FilterJSON, writeJson } from './json-form.ts'
import type { Key } from './key.ts'
import { checkSameShape, checkSerializable, type Shape } from './shape.ts'

/** One bit that a lookup examined. */
export interface Probe {
  bit: number
  set: boolean
}

/**
 * Whether a lookup should stop here if it has met an unset bit. A CPU cannot predict whether a bit is set, and a
 * mispredicted branch costs more than testing three more bits. So lookups decide only after every fourth bit.
 */
export function endsGroup(i: number): boolean {
  return (i & 3) === 3
}

export abstract class BitFilter<K extends Key = Key> {
  /** The size of the bit array: m. */
  readonly bits: number
  /** The number of bits that a key sets: k. */
  readonly hashes: number
  /** The number of keys it was sized for. */
  readonly capacity: number
  /** @internal */
  abstract readonly type: 'bloom' | 'blocked'
  /** @internal */
  protected readonly shape: Shape<K>
  /** @internal */
  protected readonly array: BitSet
  /** @internal */
  protected added = 0

  /** @internal */
  constructor(shape: Shape<K>) {
    this.bits = shape.size
    this.hashes = shape.hashes
    this.capacity = shape.capacity
    this.shape = shape
    this.array = new BitSet(shape.size)
  }

  abstract add(key: K): void
  abstract has(key: K): boolean
  abstract positions(key: K): number[]
  /** @internal */
  abstract hashPositions(h1: number, h2: number): number[]

  /** The number of calls to `add`. A filter cannot tell a repeated key from a false positive, so repeats count. */
  get count(): number {
    return this.added
  }

  /** The share of bits that are set: about a half at capacity. */
  get fillRatio(): number {
    return this.array.fillRatio
  }

  bit(index: number): boolean {
    return this.array.has(checkInteger('index', index, 0, this.bits - 1))
  }

  clear(): void {
    this.array.clear()
    this.added = 0
  }

  /** Adds all the keys of a filter with the same bits and hashes to this one, and returns this one. */
  union(other: this): this {
    if (!(other instanceof BitFilter) || other.type !== this.type) {
      throw new TypeError(`other must be a ${this.constructor.name}`)
    }
    checkSameShape(this.shape, other.shape)
    this.array.union(other.array)
    this.added = Math.min(this.added + other.added, MAX_COUNT)
    return this
  }

  /** A versioned, checksummed copy, for `fromBytes`. */
  toBytes(): Uint8Array {
    checkSerializable(this.shape)
    return writeForm(this.type, this.toBody())
  }

  /** What `JSON.stringify` writes, for `fromJSON`. */
  toJSON(): FilterJSON {
    return writeJson(this.toBytes())
  }

  /** @internal The bits that decide a lookup, up to the first unset one, for `explain` to show. */
  probes(h1: number, h2: number): Probe[] {
    const probes: Probe[] = []
    for (const bit of this.hashPositions(h1, h2)) {
      const set = this.array.has(bit)
      probes.push({ bit, set })
      if (!set) break
    }
    return probes
  }

  /** @internal */
  toBody(): Body {
    return [this.bits, this.hashes, this.capacity, this.added, this.array.bytes]
  }

  /** @internal */
  static fromBody<Filter extends BitFilter>(
    body: BodyReader,
    Class: new (options: { bits: number; hashes: number; capacity: number }) => Filter,
  ): Filter {
    const bits = body.integer('bits', 1, MAX_BITS)
    const { hashes, capacity, count } = body.load()
    const bytes = body.bitArray(bits)
    const filter = new Class({ bits, hashes, capacity })
    if (filter.bits !== bits) throw invalid(`${bits} bits are not a whole number of blocks`)
    filter.array.bytes.set(bytes)
    filter.added = count
    return filter
  }
}
