// The compaction iterator, as in RocksDB, decides which entries a flush or a compaction keeps. It is shown the entries of
// each key from the newest to the oldest, and keeps only those that some reader can still see.
//
// The open snapshots divide the sequence numbers into stripes, and a reader sees only the newest entry of a stripe.
// With a snapshot at 20, and entries for one key at 30, 25, 15 and 10, it keeps 30 for current readers and 15 for the
// snapshot. Even the newest entry of a stripe is dropped in three cases:
//
//   - a range tombstone that every reader sees covers it
//   - a newer run, which the job only consults, has an entry for the key that every reader sees
//   - it is a tombstone that every reader sees, and no older entry is left for it to hide

import { Bytes, compareKeys, Reader } from '../../bytes/bytes.ts'
import { type Entry, firstWhere } from '../../bytes/entry.ts'
import { unpackRange } from '../../bytes/range.ts'
import type { MergingCursor } from '../read/merging-cursor.ts'
import { RangeTombstoneSet } from '../tree/range-tombstone-set.ts'
import type { TableJob } from './job.ts'

/** Whether an entry is kept, or else why it is dropped. */
export type Verdict = 'kept' | 'superseded' | 'hidden by newer run' | 'obsolete tombstone' | 'range deleted'

const NO_KEY_YET = -1
/** A seek reads a block in every run, so the cursor over newer runs first tries this many single steps. */
const STEPS_BEFORE_SEEK = 16

export class CompactionIterator {
  readonly #job: TableJob
  readonly #rangeTombstones: RangeTombstoneSet
  readonly #newer: MergingCursor
  readonly #key = new Bytes()
  /** The stripe of the previous entry. Stripe 0 is the oldest, which every reader sees. */
  #stripe = NO_KEY_YET
  /** The current key's entries below this sequence number are hidden by a newer run. */
  #hiddenBelow = 0
  #isNewerPositioned = false

  constructor(job: TableJob, newer: MergingCursor) {
    const fragments = job.rangeTombstones.map(({ sequence, range }) => ({
      sequence,
      ...unpackRange(Reader.over(range)),
    }))
    this.#job = job
    this.#rangeTombstones = new RangeTombstoneSet(fragments)
    this.#newer = newer
  }

  isNewKey(entry: Entry): boolean {
    return this.#stripe === NO_KEY_YET || compareKeys(entry.key, this.#key) !== 0
  }

  /**
   * Looks a new key up in the newer runs, before its entries are judged. It returns false if that has to wait for a slow
   * disk. The caller then awaits the cursor's pending move, and calls it again.
   */
  consultNewerRuns(key: Bytes): boolean {
    const newer = this.#newer
    if (!this.#isNewerPositioned) newer.seek(key)
    this.#isNewerPositioned = true
    this.#hiddenBelow = 0
    for (let steps = 0; newer.entry !== null; steps++) {
      const order = compareKeys(newer.entry.key, key)
      if (order > 0) break
      if (order === 0 && newer.entry.sequence <= this.#job.oldestSequence) {
        this.#hiddenBelow = newer.entry.sequence
        break
      }
      if (order < 0 && steps === STEPS_BEFORE_SEEK) newer.seek(key)
      else newer.next()
    }
    return newer.pending === null
  }

  judge(entry: Entry, isNewKey: boolean): Verdict {
    const stripe = this.#job.snapshots.length === 0 ? 0 : this.#stripeOf(entry.sequence)
    if (isNewKey) this.#key.assign(entry.key)
    else if (stripe === this.#stripe) return 'superseded'
    this.#stripe = stripe
    if (entry.sequence < this.#hiddenBelow) return 'hidden by newer run'
    if (entry.deleted && stripe === 0 && this.#job.isBottommost) return 'obsolete tombstone'
    return this.#rangeTombstones.covering(entry.key, entry.sequence) === undefined ? 'kept' : 'range deleted'
  }

  #stripeOf(sequence: number): number {
    const { snapshots } = this.#job
    return firstWhere(snapshots.length, (i) => snapshots[i] >= sequence)
  }
}
