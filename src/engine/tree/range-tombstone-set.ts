// A range tombstone deletes every older entry in a range of keys. This set holds many of them in the form that RocksDB
// calls fragmented: cut into disjoint pieces and sorted by key, so that a read finds the one for its key by binary search.
//
// Where two tombstones overlap, only the newer matters, because it deletes all that the older does. For example:
//
//   written      [a, m) at sequence 5, then [f, h) at 8, then [k, z) at 9
//   fragments    [a, f) 5   [f, h) 8   [h, k) 5   [k, z) 9
//
// A set never changes. A snapshot keeps the set of its own moment, so it needs no record of what newer tombstones cover.

import { type Bytes, compareKeys } from '../../bytes/bytes.ts'
import { isBelow, overlappingSpan, type Range, type RangeTombstone, rangeAt } from '../../bytes/range.ts'

export class RangeTombstoneSet {
  static readonly EMPTY = new RangeTombstoneSet([])
  /** Disjoint, and in key order. */
  readonly fragments: readonly RangeTombstone[]

  constructor(fragments: readonly RangeTombstone[]) {
    this.fragments = fragments
  }

  /** Adds tombstones that are no older than any in this set. They must come oldest first. */
  with(tombstones: readonly RangeTombstone[]): RangeTombstoneSet {
    if (tombstones.length === 0) return this
    const fragments = [...this.fragments]
    for (const added of tombstones) {
      const [start, end] = overlappingSpan(fragments, added)
      const [first, last] = [fragments[start], fragments[end - 1]]
      const pieces = [added]
      if (start < end && compareKeys(first.lower, added.lower) < 0) pieces.unshift({ ...first, upper: added.lower })
      if (start < end && added.upper !== null && isBelow(added.upper, last.upper)) {
        pieces.push({ ...last, lower: added.upper })
      }
      fragments.splice(start, end - start, ...pieces)
    }
    return new RangeTombstoneSet(fragments)
  }

  /** The fragment that deletes the entry with this key and sequence number, if there is one. */
  covering(key: Bytes, sequence: number): RangeTombstone | undefined {
    if (this.fragments.length === 0) return undefined
    const fragment = rangeAt(this.fragments, key)
    return fragment !== undefined && fragment.sequence > sequence ? fragment : undefined
  }

  overlapping(range: Range): readonly RangeTombstone[] {
    return this.fragments.slice(...overlappingSpan(this.fragments, range))
  }

  /** The order in which the manifest lists them. */
  oldestFirst(): RangeTombstone[] {
    return this.fragments.toSorted((a, b) => a.sequence - b.sequence)
  }
}
