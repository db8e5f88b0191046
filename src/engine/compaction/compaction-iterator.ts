// Picks out the versions that a flush or compaction must keep: of each key the newest, and the newest that each
// snapshot sees, unless it has been cleared or is a tombstone with nothing left to hide.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { type Entry, firstWhere } from '../../bytes/entry.ts'
import { clearOver, type RangeTombstone } from '../../bytes/range.ts'

export class CompactionIterator {
  readonly #snapshots: readonly number[]
  readonly #rangeTombstones: readonly RangeTombstone[]
  readonly #isBottom: boolean
  readonly #key = new Bytes()
  #oldestReader = -1

  constructor(snapshots: readonly number[], rangeTombstones: readonly RangeTombstone[], isBottom: boolean) {
    this.#snapshots = snapshots
    this.#rangeTombstones = rangeTombstones
    this.#isBottom = isBottom
  }

  isNewKey(entry: Entry): boolean {
    return this.#oldestReader === -1 || compareKeys(entry.key, this.#key) !== 0
  }

  keeps(entry: Entry, isNewKey: boolean): boolean {
    const reader = this.#snapshots.length === 0 ? 0 : this.#oldestReaderOf(entry.sequence)
    // If the same readers may see this version as the one before, they all see that newer one instead.
    if (isNewKey) this.#key.assign(entry.key)
    else if (reader === this.#oldestReader) return false
    this.#oldestReader = reader
    if (this.#isBottom && reader === 0 && entry.deleted) return false
    return clearOver(this.#rangeTombstones, entry.key, entry, Number.POSITIVE_INFINITY) === null
  }

  #oldestReaderOf(sequence: number): number {
    return firstWhere(this.#snapshots.length, (i) => this.#snapshots[i] >= sequence)
  }
}
