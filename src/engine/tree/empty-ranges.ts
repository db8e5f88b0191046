// A cache of key ranges that scans have found to hold only deleted entries.
//
// A queue deletes from its front, so each search for its first key would step over all the tombstones that compaction
// has yet to drop. With this cache, the search starts where the previous one ended. It works for any number of queues.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { hull, overlappingSpan, rangeAt } from '../../bytes/range.ts'

interface EmptyRange {
  readonly lower: Bytes
  upper: Bytes
  /** The range is empty for readers at this sequence number or later. */
  readonly since: number
}

/** Beyond this many, the range that was found longest ago is dropped. */
const MAX_RANGES = 4096
/** Long keys would let the cache take gigabytes. */
const MAX_KEY_BYTES = 1024

const putKey = new Bytes()

export class EmptyRanges {
  /** Disjoint, and in key order. */
  #ranges: EmptyRange[] = []

  /** Records that no key from `from` up to `to` is live. `sequence` must be that of the latest write. */
  add(from: Bytes, to: Bytes, sequence: number): void {
    if (compareKeys(from, to) >= 0 || Math.max(from.length, to.length) > MAX_KEY_BYTES) return
    const ranges = this.#ranges
    const found = { lower: Bytes.from(from.window()), upper: Bytes.from(to.window()) }
    const [start, end] = overlappingSpan(ranges, found)
    const { lower, upper } = ranges.slice(start, end).reduce(hull, found)
    ranges.splice(start, end - start, { lower, upper: upper as Bytes, since: sequence })
    if (ranges.length <= MAX_RANGES) return
    const oldest = ranges.reduce((a, b) => (b.since < a.since ? b : a))
    ranges.splice(ranges.indexOf(oldest), 1)
  }

  clear(): void {
    this.#ranges = []
  }

  /** Where a forward scan at `sequence` may begin instead of at `start`. */
  skip(start: Bytes, sequence: number): Bytes {
    if (this.#ranges.length === 0) return start
    const range = rangeAt(this.#ranges, start)
    return range !== undefined && sequence >= range.since ? range.upper : start
  }

  /** A put inside a range ends the range at that key. */
  notePut(source: Bytes, keyStart: number, keyLength: number): void {
    if (this.#ranges.length === 0) return
    putKey.clear()
    putKey.append(source, keyStart, keyStart + keyLength)
    const range = rangeAt(this.#ranges, putKey)
    if (range === undefined) return
    if (compareKeys(range.lower, putKey) < 0) range.upper = Bytes.from(putKey.window())
    else this.#ranges.splice(this.#ranges.indexOf(range), 1)
  }
}
