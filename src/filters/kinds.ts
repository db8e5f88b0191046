// The filters as the store sees them. A lookup hashes its key once and asks every table's filter about that hash,
// so a table's filter is built from hashes, and any of four kinds can stand behind one interface.

import type { Probe } from './bit-filter.ts'
import { BlockedBloomFilter } from './blocked.ts'
import { BloomFilter } from './bloom.ts'
import { invalid, kindOf } from './byte-form.ts'
import { approximateFalsePositiveRate, optimalHashes } from './formulas.ts'
import { BinaryFuseFilter, MAX_FINGERPRINT_BITS } from './fuse.ts'
import { ScalableBloomFilter } from './scalable.ts'

export type { Probe }

export type FilterType = 'bloom' | 'blocked' | 'scalable' | 'fuse'

const CLASSES = {
  bloom: BloomFilter,
  blocked: BlockedBloomFilter,
  scalable: ScalableBloomFilter,
  fuse: BinaryFuseFilter,
}

/** `h1` and `h2` are the two halves that `hashBytes` writes. */
export interface TableFilter {
  readonly type: FilterType
  readonly bits: number
  readonly hashes: number
  /** The keys it was sized for: all stages together if scalable, and its count if fuse. */
  readonly capacity: number
  readonly count: number
  readonly fillRatio: number
  readonly expectedFalsePositiveRate: number
  hasHash(h1: number, h2: number): boolean
  /** The bits that decide `hasHash`, in order, up to the first unset one (of each stage). None if fuse. */
  probes(h1: number, h2: number): Probe[]
  /** All the bits that the key would set. If fuse, the first bit of each of its slots. */
  hashPositions(h1: number, h2: number): number[]
  bit(index: number): boolean
  toBytes(): Uint8Array
}

/** `capacity` is the number of keys that the filter was sized for. */
export interface FilterStats
  extends Pick<TableFilter, 'type' | 'bits' | 'hashes' | 'capacity' | 'fillRatio' | 'expectedFalsePositiveRate'> {
  /** The observed rate is `falsePositives / (falsePositives + rejections)`. */
  rejections: number
  falsePositives: number
}

/** Has exactly one of `bitsPerKey` and `falsePositiveRate`. */
export interface FilterSpec {
  type: FilterType
  bitsPerKey?: number
  falsePositiveRate?: number
  /** The keys to size for, if not the keys there are. */
  capacity?: number
}

/** Builds a filter of the first `count` pairs in `hashes`, which come from distinct keys and prefixes. */
export function buildFilter(spec: FilterSpec, hashes: Int32Array, count: number): TableFilter {
  if ((spec.bitsPerKey === undefined) === (spec.falsePositiveRate === undefined)) {
    throw new TypeError('A filter takes exactly one of bitsPerKey and falsePositiveRate')
  }
  if (spec.type === 'fuse') return BinaryFuseFilter.fromHashes(hashes, count, (slots) => fuseWidth(spec, count, slots))
  const filter = emptyFilter(spec, spec.capacity ?? count)
  for (let key = 0; key < count; key++) filter.addHash(hashes[2 * key], hashes[2 * key + 1])
  return filter
}

/** Reads a copy of what `toBytes` wrote. Throws if it is damaged. */
export function readFilter(bytes: Uint8Array): TableFilter {
  const kind = kindOf(bytes)
  if (kind === 'counting') throw invalid('they hold a counting filter, which tables do not use')
  return CLASSES[kind].fromBytes(bytes)
}

function emptyFilter({ type, bitsPerKey = 0, falsePositiveRate }: FilterSpec, capacity: number) {
  if (type === 'scalable') {
    return new ScalableBloomFilter({ capacity, falsePositiveRate: falsePositiveRate ?? classicRate(bitsPerKey) })
  }
  const bits = Math.ceil(bitsPerKey * capacity)
  const options = falsePositiveRate === undefined ? { bits, capacity } : { capacity, falsePositiveRate }
  return type === 'blocked' ? new BlockedBloomFilter(options) : new BloomFilter(options)
}

/** The rate of a classic filter so large that rounding its size makes no difference. */
function classicRate(bitsPerKey: number): number {
  const count = 1_000_000
  const bits = Math.ceil(bitsPerKey * count)
  return approximateFalsePositiveRate({ bits, hashes: optimalHashes(bits, count), count })
}

/** The narrowest fingerprint that meets the rate, or the widest that fits the bits, as far as there is one. */
function fuseWidth({ bitsPerKey = 0, falsePositiveRate }: FilterSpec, count: number, slots: number): number {
  const width =
    falsePositiveRate === undefined
      ? Math.floor((bitsPerKey * count) / slots)
      : Math.ceil(-Math.log2(falsePositiveRate))
  return Math.min(Math.max(width, 1), MAX_FINGERPRINT_BITS)
}
