// Key ranges, and range tombstones. A range tombstone deletes a whole range of keys with one write, like RocksDB's
// DeleteRange, and is what `clear()` writes. Logs and the manifest store a range in this form:
//
//   packed range   length of the lower bound u32 | lower bound | upper bound, or nothing if there is none

import { Bytes, compareKeys, type Data, type Reader } from './bytes.ts'
import { firstWhere } from './entry.ts'

/** From `lower` up to, but not including, `upper`. */
export interface Range {
  readonly lower: Bytes
  readonly upper: Bytes | null
}

export interface Bounds {
  gt?: Data
  gte?: Data
  lt?: Data
  lte?: Data
}

/** Deletes every entry in its range that is older than `sequence`. */
export interface RangeTombstone extends Range {
  readonly sequence: number
}

const FIRST_KEY = new Bytes(0)
export const EVERYTHING: Range = { lower: FIRST_KEY, upper: null }

/** The key that comes right after `key`. */
export function successor(key: Data): Bytes {
  const bytes = Bytes.from(key)
  bytes.appendByte(0)
  return bytes
}

/** Copies the bounds, so the caller may reuse its buffers. */
export function rangeOf({ gt, gte, lt, lte }: Bounds): Range {
  return {
    lower: gte !== undefined ? Bytes.from(gte) : gt !== undefined ? successor(gt) : FIRST_KEY,
    upper: lte !== undefined ? successor(lte) : lt !== undefined ? Bytes.from(lt) : null,
  }
}

export const isBelow = (key: Bytes, upper: Bytes | null): boolean => upper === null || compareKeys(key, upper) < 0

export const contains = ({ lower, upper }: Range, key: Bytes): boolean =>
  compareKeys(key, lower) >= 0 && isBelow(key, upper)

export const intersect = (a: Range, b: Range): boolean => isBelow(a.lower, b.upper) && isBelow(b.lower, a.upper)

/** The smallest range that includes both. */
export const hull = (a: Range, b: Range): Range => ({
  lower: compareKeys(a.lower, b.lower) <= 0 ? a.lower : b.lower,
  upper: b.upper !== null && isBelow(b.upper, a.upper) ? a.upper : b.upper,
})

/** The keys that are in both ranges. The result is empty if they don't intersect. */
export const intersection = (a: Range, b: Range): Range => ({
  lower: compareKeys(a.lower, b.lower) >= 0 ? a.lower : b.lower,
  upper: b.upper !== null && isBelow(b.upper, a.upper) ? b.upper : a.upper,
})

/** In a sorted list of disjoint ranges, the one that contains `key`, if any does. */
export function rangeAt<T extends Range>(ranges: readonly T[], key: Bytes): T | undefined {
  const index = firstWhere(ranges.length, (i) => isBelow(key, ranges[i].upper))
  return index < ranges.length && compareKeys(key, ranges[index].lower) >= 0 ? ranges[index] : undefined
}

/** In a sorted list of disjoint ranges, finds those that intersect `range`. They are `ranges.slice(start, end)`. */
export function overlappingSpan(ranges: readonly Range[], { lower, upper }: Range): [start: number, end: number] {
  const start = firstWhere(ranges.length, (i) => isBelow(lower, ranges[i].upper))
  return [start, firstWhere(ranges.length, (i) => !isBelow(ranges[i].lower, upper))]
}

/** The bounds under the names of an iterator's options, as copies that are safe to hand to a user. */
export function boundsOf({ lower, upper }: Range): { gte: Buffer; lt: Buffer | null } {
  return { gte: lower.toBuffer(), lt: upper?.toBuffer() ?? null }
}

/** The range must not be empty. */
export function packRange({ lower, upper }: Range): Uint8Array {
  const packed = new Bytes()
  packed.appendUint32(lower.length)
  for (const bound of [lower, upper ?? FIRST_KEY]) packed.append(bound, 0, bound.length)
  return packed.toBuffer()
}

/** Consumes the rest of `reader`. */
export function unpackRange(reader: Reader): Range {
  const { source, end } = reader
  const lower = Bytes.from(source.window(reader.skip(source.view.getUint32(reader.skip(4), true)), reader.at))
  return { lower, upper: reader.at === end ? null : Bytes.from(source.window(reader.at, end)) }
}
