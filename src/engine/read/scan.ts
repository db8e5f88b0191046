// A range scan: merges every memtable and sorted run, and shows of each key the newest version that its snapshot may
// see, unless that is a tombstone or has been cleared.

import { Bytes, compareKeys, type Data } from '../../bytes/bytes.ts'
import { Entry } from '../../bytes/entry.ts'
import { type Clear, clearOver, contains, intersect, isBelow, type Range, successor } from '../../bytes/range.ts'
import { assert } from '../../errors.ts'
import { RunCursor } from '../../table/run-cursor.ts'
import type { DeadRange } from '../tree/dead-range.ts'
import type { Moment } from '../tree/tree.ts'
import type { View } from '../tree/view.ts'
import { Merge } from './merge.ts'
import type { ScanWalk } from './scan-walk.ts'

/**
 * 'busy' means that it has found nothing yet: it has skipped many entries, or it needs a block from a slow disk.
 * The caller awaits `pending` if that is set, and then asks again.
 */
export type Progress = 'found' | 'ended' | 'busy'

/** The store that a scan belongs to. */
export interface ScanHost {
  readonly deadRange: DeadRange
  isLatest(sequence: number): boolean
  /** Told how many blocks a seek had to look at. */
  noteSeek(blocks: number): void
}

const SKIPS_PER_CALL = 512
/** A shorter stretch of dead entries is not worth forgetting a longer one for. */
const SKIPS_WORTH_REMEMBERING = 32

export class Scan {
  /** After 'found': the key and its value, until the next call. */
  readonly entry = new Entry()
  /** Set while it waits for a slow disk. It never rejects: the next call throws instead. */
  pending: Promise<void> | null = null
  readonly #host: ScanHost
  readonly #view: View
  readonly #sequence: number
  readonly #bounds: Range
  readonly #walk: ScanWalk
  readonly #clears: readonly Clear[]
  readonly #merge: Merge
  readonly #heldValue: Bytes | null
  /** What the merge must do next. A seek reads blocks, so it waits for the first `next`, which another may forestall. */
  #state: 'seek' | 'advance' | 'examine' | 'ended'
  #failure: unknown = null
  /** Forward: the key in `entry` is dealt with. In reverse: its best version so far is alive, and not yet shown. */
  #holdsKey = false
  /** Forward: nothing alive has been found since the start. */
  #inDeadRange = true

  constructor(host: ScanHost, { view, sequence }: Moment, walk: ScanWalk) {
    const { range, reverse } = walk
    this.#host = host
    this.#view = view.hold()
    this.#sequence = sequence
    this.#bounds = range
    this.#walk = walk
    this.#state = isBelow(range.lower, range.upper) ? 'seek' : 'ended'
    this.#clears = view.clears.length === 0 ? view.clears : view.clears.filter((clear) => intersect(clear, range))
    this.#heldValue = reverse ? new Bytes() : null
    const cursors = []
    for (const memtable of view.memtables) if (memtable.entries > 0) cursors.push(memtable.cursorAt(sequence, reverse))
    for (const { tables } of view.runs) cursors.push(new RunCursor(tables, walk))
    this.#merge = new Merge(cursors, reverse)
  }

  /** A target outside the range ends the scan, as in classic-level. */
  seek(target: Data): void {
    const { lower, upper } = this.#bounds
    const key = Bytes.from(target)
    this.#walk.range = this.#walk.reverse ? { lower, upper: successor(target) } : { lower: key, upper }
    this.#state = contains(this.#bounds, key) ? 'seek' : 'ended'
    this.#failure = null
    this.#holdsKey = false
    this.#inDeadRange = true
  }

  next(): Progress {
    // To carry on after a failed read would leave out keys in silence.
    if (this.#failure !== null) throw this.#failure
    if (this.#state === 'ended') return 'ended'
    if (this.pending !== null) return 'busy'
    try {
      if (this.#state === 'seek') this.#position()
      else if (this.#state === 'advance') this.#merge.next()
      this.#state = 'examine'
      const progress = this.#walk.reverse ? this.#stepBack() : this.#stepForward()
      if (progress === 'ended') this.#state = 'ended'
      else if (this.#merge.pending !== null) this.pending = this.#wait(this.#merge.pending)
      return progress
    } catch (error) {
      this.#failure = error
      throw error
    }
  }

  close(): void {
    assert(this.pending === null, 'a scan is not closed while a read may still fill its buffers')
    this.#merge.close()
    this.#view.release()
  }

  async #wait(move: Promise<void>): Promise<void> {
    try {
      await move
    } catch (error) {
      this.#failure = error
    }
    this.pending = null
  }

  #position(): void {
    const { counters } = this.#walk
    const blocksBefore = counters.blockReads + counters.cacheHits
    counters.seeks++
    this.#merge.seek(this.#walk.start(this.#host.deadRange, this.#sequence))
    this.#host.noteSeek(counters.blockReads + counters.cacheHits - blocksBefore)
  }

  /** A key's versions come newest first, so the first that the snapshot may see decides. */
  #stepForward(): Progress {
    const merge = this.#merge
    const { entry } = this
    for (let skips = 0; ; skips++) {
      const version = merge.entry
      if (skips === SKIPS_PER_CALL || merge.pending !== null) return this.#stopAfter(skips, 'busy')
      if (version === null || !isBelow(version.key, this.#bounds.upper)) return this.#stopAfter(skips, 'ended')
      if (this.#clears.length > 0 && this.#leapIfCleared(version)) continue
      if (version.sequence <= this.#sequence && !(this.#holdsKey && compareKeys(version.key, entry.key) === 0)) {
        entry.key.assign(version.key)
        this.#holdsKey = true
        if (!version.deleted) {
          entry.sequence = version.sequence
          entry.source = version.source
          entry.valueStart = version.valueStart
          entry.valueLength = version.valueLength
          this.#state = 'advance'
          return this.#stopAfter(skips, 'found')
        }
      }
      merge.next()
    }
  }

  #stopAfter(skips: number, progress: Progress): Progress {
    if (!this.#inDeadRange) return progress
    if (skips >= SKIPS_WORTH_REMEMBERING && this.#holdsKey && this.#host.isLatest(this.#sequence)) {
      this.#host.deadRange.remember(this.#walk.range.lower, this.entry.key, this.#sequence)
    }
    this.#inDeadRange = progress === 'busy'
    return progress
  }

  /** In reverse a key's versions come oldest first, so each is held until the next key shows that it was the last. */
  #stepBack(): Progress {
    const merge = this.#merge
    const { entry } = this
    for (let skips = 0; skips < SKIPS_PER_CALL && merge.pending === null; skips++) {
      const version = merge.entry
      if (this.#holdsKey && (version === null || compareKeys(version.key, entry.key) !== 0)) {
        this.#holdsKey = false
        return 'found'
      }
      if (version === null || compareKeys(version.key, this.#bounds.lower) < 0) return 'ended'
      if (this.#clears.length > 0 && this.#leapIfCleared(version)) continue
      if (version.sequence <= this.#sequence) this.#hold(version)
      merge.next()
    }
    return 'busy'
  }

  #hold(version: Entry): void {
    const { entry } = this
    this.#holdsKey = !version.deleted
    if (version.deleted) return
    entry.key.assign(version.key)
    entry.sequence = version.sequence
    entry.source = this.#heldValue as Bytes
    entry.source.clear()
    entry.source.append(version.source, version.valueStart, version.valueStart + version.valueLength)
    entry.valueLength = version.valueLength
  }

  #leapIfCleared(version: Entry): boolean {
    const clear = clearOver(this.#clears, version.key, version, this.#sequence)
    if (clear !== null) this.#merge.leap(this.#walk.reverse ? clear.lower : clear.upper, clear.sequence)
    return clear !== null
  }
}
