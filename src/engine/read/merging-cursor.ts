// Merges sorted cursors into one, like LevelDB's MergingIterator. Scans and compactions both read through it. It yields
// every entry of every cursor, and leaves it to them to drop overwritten and deleted entries.

import { type Bytes, compareKeys } from '../../bytes/bytes.ts'
import type { Cursor, Entry } from '../../bytes/entry.ts'

const isWaiting = (cursor: Cursor): boolean => Boolean(cursor.pending)

export class MergingCursor {
  /** Null at the end, and while a move is pending. */
  entry: Entry | null = null
  /** Set when a move must wait for a slow disk. The move is complete when this resolves. */
  pending: Promise<void> | null = null
  readonly #cursors: readonly Cursor[]
  readonly #direction: number
  /** The cursors that have entries left, sorted by their current entries. */
  #queue: Cursor[] = []

  constructor(cursors: readonly Cursor[], reverse = false) {
    this.#cursors = cursors
    this.#direction = reverse ? -1 : 1
  }

  /** Cursors that must wait for a slow disk do so concurrently. */
  seek(target: Bytes | null): void {
    this.#queue = []
    try {
      for (const cursor of this.#cursors) if (cursor.seek(target)) this.#insert(cursor)
    } catch (error) {
      if (!this.#cursors.some(isWaiting)) throw error
      this.#updateEntry([error])
      return
    }
    this.#updateEntry()
  }

  next(): void {
    this.#afterMove(this.#queue[0].next())
  }

  /** See `Cursor.skipCovered`. */
  skipCovered(limit: Bytes | null, sequence: number): void {
    const [cursor] = this.#queue
    this.#afterMove(cursor.skipCovered?.(limit, sequence) ?? cursor.next())
  }

  #afterMove(hasEntry: boolean): void {
    if (hasEntry) {
      this.#sortFirstCursor()
      this.entry = this.#queue[0].entry
    } else {
      this.#queue.shift()
      this.#updateEntry()
    }
  }

  #updateEntry(failures: unknown[] = []): void {
    const waits = this.#cursors.some(isWaiting)
    this.entry = waits ? null : (this.#queue[0]?.entry ?? null)
    if (waits) this.pending = this.#awaitCursors(failures)
  }

  /** Waits for all of them even if one fails, so that none is still reading when it is closed. */
  async #awaitCursors(failures: unknown[]): Promise<void> {
    const results = await Promise.allSettled(this.#cursors.map((cursor) => cursor.pending))
    this.pending = null
    for (const [i, result] of results.entries()) {
      if (result.status === 'rejected') failures.push(result.reason)
      else if (result.value) this.#insert(this.#cursors[i])
    }
    if (failures.length > 0) throw failures[0]
    this.#updateEntry()
  }

  #insert(cursor: Cursor): void {
    this.#queue.unshift(cursor)
    this.#sortFirstCursor()
  }

  close(): void {
    for (const cursor of this.#cursors) cursor.close?.()
  }

  /**
   * Moves the first cursor to its place in the queue. The largest run holds most of the entries, so its cursor usually
   * stays first. A sorted array confirms that with one comparison, where a heap needs two.
   */
  #sortFirstCursor(): void {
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
