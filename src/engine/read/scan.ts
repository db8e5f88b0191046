// A range scan, like LevelDB's DBIter. It merges every memtable and sorted run, and turns their entries into what the
// user sees: for each key, the newest entry at or below the scan's sequence number, unless that is a tombstone or a
// range tombstone covers it. For a scan at sequence 7:
//
//   merged entries   a@9   a@5   a@2   b@6 (tombstone)   b@3   c@4      (key@sequence)
//   result                 a@5                                 c@4

import { Bytes, compareKeys, type Data } from '../../bytes/bytes.ts'
import { Entry } from '../../bytes/entry.ts'
import { contains, isBelow, type Range, successor } from '../../bytes/range.ts'
import { assert } from '../../errors.ts'
import { RunCursor } from '../../table/run-cursor.ts'
import type { EmptyRanges } from '../tree/empty-ranges.ts'
import type { RangeTombstoneSet } from '../tree/range-tombstone-set.ts'
import type { ReadView } from '../tree/tree.ts'
import type { Version } from '../tree/version.ts'
import { MergingCursor } from './merging-cursor.ts'
import type { ScanContext } from './scan-context.ts'

/**
 * 'busy' means that it has found nothing yet: it has skipped many entries, or it needs a block from a slow disk.
 * The caller awaits `pending` if that is set, and then asks again.
 */
export type Progress = 'found' | 'ended' | 'busy'

/** The store that a scan belongs to. */
export interface ScanHost {
  readonly emptyRanges: EmptyRanges
  isLatest(sequence: number): boolean
  /** Reports how many blocks a seek had to look at. */
  noteSeek(blocks: number): void
}

const SKIPS_PER_CALL = 512
/** Remembering a shorter stretch of deleted entries is not worth evicting a longer one from EmptyRanges. */
const SKIPS_WORTH_REMEMBERING = 32

export class Scan {
  /** After 'found': the key and its value, until the next call. */
  readonly entry = new Entry()
  /** Set while it waits for a slow disk. It never rejects: the next call throws instead. */
  pending: Promise<void> | null = null
  readonly #host: ScanHost
  readonly #version: Version
  readonly #sequence: number
  readonly #bounds: Range
  readonly #context: ScanContext
  readonly #rangeTombstones: RangeTombstoneSet
  readonly #merge: MergingCursor
  readonly #savedValue: Bytes | null
  /**
   * What the merging cursor must do next. A seek reads blocks, so it is put off until `next`, in case another seek
   * replaces it first.
   */
  #state: 'seek' | 'advance' | 'examine' | 'ended'
  #failure: unknown = null
  /**
   * Going forward: `entry.key` has been returned or found deleted, so its older entries are skipped.
   * In reverse: `entry` is the newest visible entry so far for its key, is not a tombstone, and has yet to be returned.
   */
  #hasSavedKey = false
  /** Going forward: no live entry has been found since the last seek. */
  #inEmptyRange = true

  constructor(host: ScanHost, { version, sequence, rangeTombstones }: ReadView, context: ScanContext) {
    const { range, reverse } = context
    this.#host = host
    this.#version = version.ref()
    this.#sequence = sequence
    this.#bounds = range
    this.#context = context
    this.#state = isBelow(range.lower, range.upper) ? 'seek' : 'ended'
    this.#rangeTombstones = rangeTombstones
    this.#savedValue = reverse ? new Bytes() : null
    const cursors = []
    for (const memtable of version.memtables)
      if (memtable.entries > 0) cursors.push(memtable.cursorAt(sequence, reverse))
    for (const { tables } of version.runs) cursors.push(new RunCursor(tables, context))
    this.#merge = new MergingCursor(cursors, reverse)
  }

  /** A target outside the range ends the scan, as in classic-level. */
  seek(target: Data): void {
    const { lower, upper } = this.#bounds
    const key = Bytes.from(target)
    this.#context.range = this.#context.reverse ? { lower, upper: successor(target) } : { lower: key, upper }
    this.#state = contains(this.#bounds, key) ? 'seek' : 'ended'
    this.#failure = null
    this.#hasSavedKey = false
    this.#inEmptyRange = true
  }

  next(): Progress {
    // Continuing after a failed read would silently leave out keys.
    if (this.#failure !== null) throw this.#failure
    if (this.#state === 'ended') return 'ended'
    if (this.pending !== null) return 'busy'
    try {
      if (this.#state === 'seek') this.#position()
      else if (this.#state === 'advance') this.#merge.next()
      this.#state = 'examine'
      const progress = this.#context.reverse ? this.#stepBack() : this.#stepForward()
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
    this.#version.unref()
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
    const { counters } = this.#context
    const blocksBefore = counters.blockReads + counters.cacheHits
    counters.seeks++
    this.#merge.seek(this.#context.start(this.#host.emptyRanges, this.#sequence))
    this.#host.noteSeek(counters.blockReads + counters.cacheHits - blocksBefore)
  }

  /** A key's entries come newest first, so the first visible one decides. */
  #stepForward(): Progress {
    const merge = this.#merge
    const { entry } = this
    for (let skips = 0; ; skips++) {
      const candidate = merge.entry
      if (skips === SKIPS_PER_CALL || merge.pending !== null) return this.#stopAfter(skips, 'busy')
      if (candidate === null || !isBelow(candidate.key, this.#bounds.upper)) return this.#stopAfter(skips, 'ended')
      if (skips % SKIPS_WORTH_REMEMBERING === SKIPS_WORTH_REMEMBERING - 1 && this.#skipIfKnownEmpty(candidate)) continue
      if (this.#skipIfCovered(candidate)) continue
      if (candidate.sequence <= this.#sequence && !(this.#hasSavedKey && compareKeys(candidate.key, entry.key) === 0)) {
        entry.key.assign(candidate.key)
        this.#hasSavedKey = true
        if (!candidate.deleted) {
          entry.sequence = candidate.sequence
          entry.source = candidate.source
          entry.valueStart = candidate.valueStart
          entry.valueLength = candidate.valueLength
          this.#state = 'advance'
          return this.#stopAfter(skips, 'found')
        }
      }
      merge.next()
    }
  }

  /** If the scan began with many deleted entries, records their range so that later scans can start after it. */
  #stopAfter(skips: number, progress: Progress): Progress {
    if (!this.#inEmptyRange) return progress
    if (skips >= SKIPS_WORTH_REMEMBERING && this.#host.isLatest(this.#sequence)) {
      const lastSkipped = this.#hasSavedKey ? this.entry.key : undefined
      const reached = progress === 'ended' ? (this.#bounds.upper ?? lastSkipped) : this.#merge.entry?.key
      if (reached !== undefined) this.#host.emptyRanges.add(this.#context.range.lower, reached, this.#sequence)
    }
    this.#inEmptyRange = progress === 'busy'
    return progress
  }

  /** In reverse a key's entries come oldest first, so each is saved until the next key shows that it was the newest. */
  #stepBack(): Progress {
    const merge = this.#merge
    const { entry } = this
    for (let skips = 0; skips < SKIPS_PER_CALL && merge.pending === null; skips++) {
      const candidate = merge.entry
      if (this.#hasSavedKey && (candidate === null || compareKeys(candidate.key, entry.key) !== 0)) {
        this.#hasSavedKey = false
        return 'found'
      }
      if (candidate === null || compareKeys(candidate.key, this.#bounds.lower) < 0) return 'ended'
      if (this.#skipIfCovered(candidate)) continue
      if (candidate.sequence <= this.#sequence) this.#save(candidate)
      merge.next()
    }
    return 'busy'
  }

  #save(candidate: Entry): void {
    const { entry } = this
    this.#hasSavedKey = !candidate.deleted
    if (candidate.deleted) return
    entry.key.assign(candidate.key)
    entry.sequence = candidate.sequence
    entry.source = this.#savedValue as Bytes
    entry.source.clear()
    entry.source.append(candidate.source, candidate.valueStart, candidate.valueStart + candidate.valueLength)
    entry.valueLength = candidate.valueLength
  }

  /** Many deleted entries in a row may lead into a range that an earlier scan has found to be empty. */
  #skipIfKnownEmpty({ key }: Entry): boolean {
    const target = this.#host.emptyRanges.skip(key, this.#sequence)
    if (target !== key) this.#merge.seek(target)
    return target !== key
  }

  #skipIfCovered(candidate: Entry): boolean {
    const fragment = this.#rangeTombstones.covering(candidate.key, candidate.sequence)
    if (fragment === undefined) return false
    this.#merge.skipCovered(this.#context.reverse ? fragment.lower : fragment.upper, fragment.sequence)
    return true
  }
}
