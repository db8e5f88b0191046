// From a constructor's options to the shape of a filter: how many positions it has, and how many a key takes.
// The caller gives either the goal (capacity and rate) or the size, and the rest follows from the formulas.

import { checkInteger, checkOptions, checkRate, MAX_COUNT, MAX_HASHES, typeName } from './checks.ts'
import { allPositions } from './double-hashing.ts'
import { hashKey } from './hash.ts'
import { checkKey, type Key } from './key.ts'

/** Gets the key as it was given. Its result, any integer, is taken modulo the filter's size. */
export type HashFunction<K extends Key = Key> = (key: K) => number | bigint

export interface SizeByRate {
  /** The number of keys to size the filter for. More can be added, at a higher false-positive rate. */
  capacity: number
  /** The share of absent keys that may test positive, such as 0.01. */
  falsePositiveRate: number
}

export interface Shape<K extends Key = Key> {
  /** The number of bits, or of counters. */
  size: number
  hashes: number
  capacity: number
  hashFunctions?: readonly HashFunction<K>[]
}

/** How a kind of filter is sized: see classic-sizing.ts and blocked-sizing.ts. */
export interface Sizing {
  /** The option that gives the size outright. */
  option: 'bits' | 'counters'
  maxSize: number
  /** Sizes are rounded up to a multiple of this. */
  unit: number
  sizeFor(capacity: number, rate: number): number
  hashesFor(size: number, capacity: number): number
}

interface ShapeOptions<K extends Key> extends Partial<SizeByRate> {
  bits?: number
  counters?: number
  hashes?: number
  hashFunctions?: readonly HashFunction<K>[]
}

export function shapeOf<K extends Key>(options: ShapeOptions<K>, sizing: Sizing): Shape<K> {
  checkOptions(options)
  const size = Math.ceil(sizeOf(options, sizing) / sizing.unit) * sizing.unit
  let { hashes, capacity, hashFunctions } = options
  if (capacity !== undefined) checkInteger('capacity', capacity, 1, MAX_COUNT)
  if (hashes !== undefined) checkInteger('hashes', hashes, 1, MAX_HASHES)
  if (hashFunctions !== undefined) {
    hashFunctions = checkHashFunctions(hashFunctions, hashes)
    hashes = hashFunctions.length
  }
  if (hashes === undefined) {
    if (capacity === undefined) throw new TypeError(`${sizing.option} needs hashes or capacity as well`)
    hashes = Math.min(sizing.hashesFor(size, capacity), MAX_HASHES)
  }
  // The load at which half the bits are set.
  capacity ??= Math.max(1, Math.round((size * Math.LN2) / hashes))
  return { size, hashes, capacity, hashFunctions }
}

function sizeOf<K extends Key>(options: ShapeOptions<K>, { option, maxSize, sizeFor }: Sizing): number {
  if (options.falsePositiveRate === undefined) {
    if (options[option] !== undefined) return checkInteger(option, options[option], 1, maxSize)
    throw new TypeError(`A filter needs capacity and falsePositiveRate, or ${option} and hashes`)
  }
  const surplus = (['bits', 'counters', 'hashes'] as const).find((name) => options[name] !== undefined)
  if (surplus !== undefined)
    throw new TypeError(`${surplus} is calculated from falsePositiveRate, so give only one of them`)
  const capacity = checkInteger('capacity', options.capacity, 1, MAX_COUNT)
  const rate = checkRate('falsePositiveRate', options.falsePositiveRate)
  const size = sizeFor(capacity, rate)
  if (size > maxSize) {
    throw new RangeError(`capacity ${capacity} at falsePositiveRate ${rate} is over the limit of ${maxSize} ${option}`)
  }
  return size
}

function checkHashFunctions<F>(functions: readonly F[], hashes: number | undefined): F[] {
  const copy = Array.isArray(functions) ? [...functions] : undefined
  if (!copy?.every((each) => typeof each === 'function')) {
    throw new TypeError('hashFunctions must be an array of functions')
  }
  checkInteger('hashFunctions.length', copy.length, 1, MAX_HASHES)
  if (hashes !== undefined && hashes !== copy.length) {
    throw new RangeError(`hashes is ${hashes}, but there are ${copy.length} hashFunctions`)
  }
  return copy
}

/** A key's positions in a classic or counting filter: by the user's functions if there are any. */
export function positionsOf<K extends Key>(key: K, shape: Shape<K>): number[] {
  const { size, hashes, hashFunctions } = shape
  if (hashFunctions === undefined) {
    const hash = hashKey(key)
    return allPositions(hash[0], hash[1], hashes, size)
  }
  checkKey(key)
  return hashFunctions.map((hashFunction, i) => {
    const hash = hashFunction(key)
    if (typeof hash !== 'bigint' && !Number.isInteger(hash)) {
      const got = typeof hash === 'number' ? hash : typeName(hash)
      throw new TypeError(`hashFunctions[${i}] must return an integer, not ${got}`)
    }
    // JavaScript's % keeps the sign of a negative hash.
    const remainder = typeof hash === 'bigint' ? Number(hash % BigInt(size)) : hash % size
    return (remainder + size) % size
  })
}

export function checkSerializable<K extends Key>(shape: Shape<K>): void {
  if (shape.hashFunctions !== undefined) {
    throw new TypeError('A filter with its own hashFunctions cannot be serialized, because functions cannot be stored')
  }
}

/** Two filters can be merged only if they give every key the same positions. */
export function checkSameShape<K extends Key>(ours: Shape<K>, theirs: Shape<K>): void {
  if (ours.size !== theirs.size || ours.hashes !== theirs.hashes) {
    const both = `${ours.size} and ${ours.hashes} against ${theirs.size} and ${theirs.hashes}`
    throw new RangeError(`union needs filters with the same bits and hashes, not ${both}`)
  }
  for (let i = 0; i < ours.hashes; i++) {
    if (ours.hashFunctions?.[i] !== theirs.hashFunctions?.[i]) {
      throw new RangeError('union needs filters with the same hashFunctions')
    }
  }
}
