// A range scan: merges every memtable and sorted run, and shows of each key the newest version that its snapshot may
// see, unless that is a tombstone. Filters are of no use here, for they know nothing of order.

import { Bytes, compareKeys, type Data } from '../../bytes/bytes.ts'
import { Entry } from '../../bytes/entry.ts'
import { RunCursor } from '../../table/run-cursor.ts'
import type { Tree } from '../tree/tree.ts'
import type { View } from '../tree/view.ts'
import { Merge } from './merge.ts'

export interface ScanOptions {
  gt?: Data
  gte?: Data
  lt?: Data
  lte?: Data
  reverse?: boolean
  fillCache?: boolean
}

/** 'busy' means that it has skipped many entries and found nothing yet. The caller may pause, and then asks again. */
export type Progress = 'found' | 'ended' | 'busy'

const SKIPS_PER_CALL = 512
/** A shorter stretch of dead entries is not worth forgetting a longer one for. */
const SKIPS_WORTH_REMEMBERING = 32
const FIRST_KEY = new Bytes(0)

/** The key that comes right after `key`. With it, every range can be put as [lower, upper). */
function successor(key: Data): Bytes {
  const bytes = Bytes.from(key)
  bytes.appendByte(0)
  return bytes
}

export class Scan {
  /** After 'found': the key and its value, until the next call. */
  readonly entry = new Entry()
  readonly #tree: Tree
  readonly #onSeek: () => void
  readonly #view: View
  readonly #sequence: number
  readonly #reverse: boolean
  readonly #lower: Bytes
  readonly #upper: Bytes | null
  readonly #merge: Merge
  readonly #heldValue: Bytes | null
  #start: Bytes | null
  /** A seek reads blocks, so it waits for the first `next`, which another seek may forestall. */
  #state: 'seeking' | 'reading' | 'ended' = 'seeking'
  #failure: unknown = null
  /** Forward: the key in `entry` is dealt with. In reverse: its best version so far is alive, and not yet shown. */
  #holdsKey = false
  /** Forward: nothing alive has been found since `start`. */
  #inDeadRange = true

  constructor(tree: Tree, sequence: number, options: ScanOptions, onSeek: () => void) {
    const { gt, gte, lt, lte, reverse = false, fillCache = false } = options
    this.#lower = gte !== undefined ? Bytes.from(gte) : gt !== undefined ? successor(gt) : FIRST_KEY
    this.#upper = lte !== undefined ? successor(lte) : lt !== undefined ? Bytes.from(lt) : null
    this.#start = reverse ? this.#upper : this.#lower
    this.#tree = tree
    this.#onSeek = onSeek
    this.#view = tree.view.hold()
    this.#sequence = sequence
    this.#reverse = reverse
    this.#heldValue = reverse ? new Bytes() : null
    const cursors = this.#view.memtables.map((memtable) => memtable.cursor(reverse))
    for (const { tables } of this.#view.runs) cursors.push(new RunCursor(tables, reverse, tree.cache, fillCache))
    this.#merge = new Merge(cursors, reverse)
  }

  /** A target outside the range ends the scan, as in classic-level. */
  seek(target: Data): void {
    const key = Bytes.from(target)
    const inRange = compareKeys(key, this.#lower) >= 0 && (this.#upper === null || compareKeys(key, this.#upper) < 0)
    if (this.#reverse) key.appendByte(0)
    this.#start = key
    this.#state = inRange ? 'seeking' : 'ended'
    this.#failure = null
    this.#holdsKey = false
    this.#inDeadRange = true
  }

  next(): Progress {
    // To carry on after a failed read would leave out keys in silence.
    if (this.#failure !== null) throw this.#failure
    if (this.#state === 'ended') return 'ended'
    if (this.#state === 'seeking') this.#onSeek()
    try {
      const progress = this.#reverse ? this.#stepBack() : this.#stepForward()
      this.#state = progress === 'ended' ? 'ended' : 'reading'
      return progress
    } catch (error) {
      this.#failure = error
      throw error
    }
  }

  close(): void {
    this.#merge.close()
    this.#view.release()
  }

  /** A key's versions come newest first, so the first that the snapshot may see decides. */
  #stepForward(): Progress {
    const merge = this.#merge
    const { entry } = this
    if (this.#state === 'seeking') merge.seek(this.#tree.deadRange.skip(this.#start as Bytes, this.#sequence))
    else merge.next()

    for (let skips = 0; ; skips++, merge.next()) {
      const version = merge.entry
      if (version === null || (this.#upper !== null && compareKeys(version.key, this.#upper) >= 0)) {
        return this.#stopAfter(skips, 'ended')
      }
      if (version.sequence <= this.#sequence && !(this.#holdsKey && compareKeys(version.key, entry.key) === 0)) {
        entry.key.assign(version.key)
        this.#holdsKey = true
        if (!version.deleted) {
          entry.source = version.source
          entry.valueStart = version.valueStart
          entry.valueLength = version.valueLength
          return this.#stopAfter(skips, 'found')
        }
      }
      if (skips === SKIPS_PER_CALL) return this.#stopAfter(skips, 'busy')
    }
  }

  #stopAfter(skips: number, progress: Progress): Progress {
    if (!this.#inDeadRange) return progress
    if (skips >= SKIPS_WORTH_REMEMBERING && this.#sequence === this.#tree.sequence) {
      this.#tree.deadRange.remember(this.#start as Bytes, this.entry.key, this.#sequence)
    }
    this.#inDeadRange = progress === 'busy'
    return progress
  }

  /** In reverse a key's versions come oldest first, so each is held until the next key shows that it was the last. */
  #stepBack(): Progress {
    const merge = this.#merge
    const { entry } = this
    if (this.#state === 'seeking') merge.seek(this.#start)

    for (let skips = 0; skips < SKIPS_PER_CALL; skips++, merge.next()) {
      const version = merge.entry
      if (this.#holdsKey && (version === null || compareKeys(version.key, entry.key) !== 0)) {
        this.#holdsKey = false
        return 'found'
      }
      if (version === null || compareKeys(version.key, this.#lower) < 0) return 'ended'
      if (version.sequence > this.#sequence) continue
      this.#holdsKey = !version.deleted
      if (version.deleted) continue
      entry.key.assign(version.key)
      entry.source = this.#heldValue as Bytes
      entry.source.clear()
      entry.source.append(version.source, version.valueStart, version.valueStart + version.valueLength)
      entry.valueLength = version.valueLength
    }
    return 'busy'
  }
}
