// A store used as a queue deletes from the front, and each search for the first key would wade through
// all the tombstones that compaction has yet to drop. So the last such stretch is remembered, and jumped over.

import { Bytes, compareAt, compareKeys } from '../../bytes/bytes.ts'

export class EmptyRanges {
  /** No key in [from, to) is alive, at sequence `since` or later. */
  readonly #from = new Bytes()
  readonly #to = new Bytes()
  #since = Number.POSITIVE_INFINITY

  /** Only for a finding that is up to date: `sequence` must be that of the latest write. */
  remember(from: Bytes, to: Bytes, sequence: number): void {
    this.#from.assign(from)
    this.#to.assign(to)
    this.#since = sequence
  }

  forget(): void {
    this.#since = Number.POSITIVE_INFINITY
    this.#to.length = 0
  }

  /** Where a forward scan as of `sequence` may begin instead of at `start`. A copy, since a seek may wait. */
  skip(start: Bytes, sequence: number): Bytes {
    const inside = sequence >= this.#since && compareKeys(start, this.#from) >= 0 && compareKeys(start, this.#to) < 0
    return inside ? Bytes.from(this.#to.window()) : start
  }

  /** A put inside the range cuts it short. */
  notePut(source: Bytes, keyStart: number, keyLength: number): void {
    if (this.#to.length === 0 || compareAt(source, keyStart, keyLength, this.#to) >= 0) return
    if (compareAt(source, keyStart, keyLength, this.#from) < 0) return
    this.#to.length = 0
    this.#to.append(source, keyStart, keyStart + keyLength)
  }
}
