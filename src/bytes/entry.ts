// An entry is the unit that memtables and tables store: a key, a sequence number, and a value or a tombstone. A key
// that was written three times has three entries, until compaction drops the older ones. The key and the sequence
// number together are what LevelDB calls an internal key.
//
// A cursor is an iterator over entries. It is called that to tell it from the public iterators, which show only one
// value per key.

import { Bytes } from './bytes.ts'

/** The `valueLength` of a tombstone, the entry that records a deletion. */
export const TOMBSTONE = -1
/** The `valueLength` of a range tombstone in a write batch. Its key is a packed range (see range.ts). */
export const RANGE_TOMBSTONE = -2

/** A reader reuses one Entry, so its contents are valid only until that reader moves. */
export class Entry {
  readonly key = new Bytes()
  /** Every write gets the next sequence number. Of two entries for a key, the one with the higher number is newer. */
  sequence = 0
  /** The value lies in `source`, uncopied. */
  source = this.key
  valueStart = 0
  valueLength = TOMBSTONE

  get deleted(): boolean {
    return this.valueLength === TOMBSTONE
  }
}

/**
 * Iterates over entries by key and then newest first, or in exactly the reverse order. A cursor's direction never
 * changes.
 */
export interface Cursor {
  readonly entry: Entry
  /**
   * Forward, moves to the first key at or after `target`; in reverse, to the last key before it.
   * With null, moves to the start. Returns false if there is no such entry.
   */
  seek(target: Bytes | null): boolean
  next(): boolean
  /**
   * Like `next`, but it may skip any entries between here and `limit` that are older than `sequence`. A scan uses this
   * to pass the entries that a range tombstone covers without reading them.
   */
  skipCovered?(limit: Bytes | null, sequence: number): boolean
  /** Set when a move has returned false only because it must wait for a slow disk. It resolves to the move's result. */
  readonly pending?: Promise<boolean> | null
  close?(): void
}

/**
 * A binary search for the first index in [0, count) at which `reached` is true. Returns `count` if there is none.
 * `reached` must be true for every later index too.
 */
export function firstWhere(count: number, reached: (index: number) => boolean): number {
  let low = 0
  let high = count
  while (low < high) {
    const middle = (low + high) >>> 1
    if (reached(middle)) high = middle
    else low = middle + 1
  }
  return low
}

export function sum<T>(items: readonly T[], measure: (item: T) => number): number {
  return items.reduce((total, item) => total + measure(item), 0)
}
