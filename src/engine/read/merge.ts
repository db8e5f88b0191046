// Merges sorted cursors into one. Scans and compactions both read through it.

import { type Bytes, compareKeys } from '../../bytes/bytes.ts'
import type { Cursor, Entry } from '../../bytes/entry.ts'

export class Merge {
  /** Null at the end. */
  entry: Entry | null = null
  readonly #cursors: readonly Cursor[]
  readonly #direction: number
  /** The cursors that have entries left, in the order of the entries they stand at. */
  #queue: Cursor[] = []

  constructor(cursors: readonly Cursor[], reverse = false) {
    this.#cursors = cursors
    this.#direction = reverse ? -1 : 1
  }

  seek(target: Bytes | null): void {
    this.#queue = []
    for (const cursor of this.#cursors) {
      if (!cursor.seek(target)) continue
      this.#queue.unshift(cursor)
      this.#placeFirst()
    }
    this.entry = this.#queue.length > 0 ? this.#queue[0].entry : null
  }

  next(): void {
    const queue = this.#queue
    if (queue[0].next()) this.#placeFirst()
    else queue.shift()
    this.entry = queue.length > 0 ? queue[0].entry : null
  }

  close(): void {
    for (const cursor of this.#cursors) cursor.close()
  }

  /** The largest run holds most entries, so its cursor mostly stays first: one comparison, where a heap needs two. */
  #placeFirst(): void {
    const queue = this.#queue
    const cursor = queue[0]
    const { entry } = cursor
    if (queue.length === 1 || this.#precedes(entry, queue[1].entry)) return
    let low = 1
    let high = queue.length - 1
    while (low < high) {
      const middle = (low + high + 1) >>> 1
      if (this.#precedes(entry, queue[middle].entry)) high = middle - 1
      else low = middle
    }
    for (let i = 0; i < low; i++) queue[i] = queue[i + 1]
    queue[low] = cursor
  }

  #precedes(a: Entry, b: Entry): boolean {
    return (compareKeys(a.key, b.key) || b.sequence - a.sequence) * this.#direction <= 0
  }
}
