// The unit that every structure stores: one version of one key. Also the cursor that walks such versions in order.

import { Bytes } from './bytes.ts'

/** The `valueLength` of a deletion. */
export const TOMBSTONE = -1
/** The `valueLength` of a clear in a batch. Its key is a packed range. */
export const RANGE_TOMBSTONE = -2

/** A reader fills the same Entry again and again, so it holds only until that reader moves. */
export class Entry {
  readonly key = new Bytes()
  /** Every write gets the next number. Of two versions of a key, the higher is the newer. */
  sequence = 0
  /** The value lies in `source`, uncopied. */
  source = this.key
  valueStart = 0
  valueLength = TOMBSTONE

  get deleted(): boolean {
    return this.valueLength === TOMBSTONE
  }
}

/** Walks entries by key and then newest first, or in exactly the reverse order. The direction never changes. */
export interface Cursor {
  readonly entry: Entry
  /**
   * Forward, moves to the first key at or after `target`; in reverse, to the last key before it.
   * With null, moves to the start. Returns false if there is no such entry.
   */
  seek(target: Bytes | null): boolean
  next(): boolean
  /** Like `next`, but free to pass over any entries from here to `edge` that are older than `sequence`. */
  skipCovered?(limit: Bytes | null, sequence: number): boolean
  /** Set when a move has returned false only because it must wait for a slow disk. It gives the move's result. */
  readonly pending?: Promise<boolean> | null
  close?(): void
}

/** The first index in [0, count) at which `reached` holds, or `count`. It must hold for every later index too. */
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
