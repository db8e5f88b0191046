// The three ways to clear a range. None holds up another write.
//
// - A few keys get a tombstone each, in one batch.
// - Any more get one clear (see range.ts), whatever the range holds.
// - A `limit` or a `snapshot` picks keys that no range describes, so these are found and deleted a batch at a time.
//   A key that is written after the call is spared, which comes to the same as deleting it first.

import { Bytes } from '../../bytes/bytes.ts'
import { type Entry, sum, TOMBSTONE } from '../../bytes/entry.ts'
import { contains, intersect, isBelow, type Range } from '../../bytes/range.ts'
import { ignore } from '../../errors.ts'
import { Batch, forEachOperation } from '../../log/batch.ts'
import { MAX_MEMTABLE_BYTES, Memtable } from '../../memtable/memtable.ts'
import type { Scan } from '../read/scan.ts'
import type { Tree } from '../tree/tree.ts'
import { LARGE_CLEAR_BYTES } from './flusher.ts'
import { GROUP_BYTES, type WriteQueue } from './write-queue.ts'

const DELETIONS_PER_BATCH = 1000

/** A clear of the third kind. Keys are kept as Latin-1 text. */
interface Sweep {
  readonly range: Range
  readonly scan: Scan
  /** That of the last write before its call. */
  readonly sequence: number
  readonly usesSnapshot: boolean
  left: number
  done?: Promise<unknown>
  readonly spared: Set<string>
  /** Keys that an earlier sweep took after this one's call, and the sequence up to which it took them. */
  readonly taken: Map<string, number>
  /** Each is told of the keys that it takes from now on, spared or not. */
  readonly watchers: ((key: Bytes, text: string) => void)[]
}

const textOf = (key: Bytes): string => key.data.toString('latin1', 0, key.length)

export class Clearer {
  readonly #tree: Tree
  readonly #queue: WriteQueue
  /** Told how many bytes of values each tombstone hides. */
  readonly #onCleared: (bytes: number) => void
  /** In the order of their calls, which is also the order that they run in where their ranges meet. */
  readonly #sweeps: Sweep[] = []

  constructor(tree: Tree, queue: WriteQueue, onCleared: (bytes: number) => void) {
    this.#onCleared = onCleared
    this.#tree = tree
    this.#queue = queue
  }

  /** Null if no sweep is under way. */
  get pending(): Promise<unknown> | null {
    return this.#sweeps.length > 0 ? Promise.all(this.#sweeps.map(({ done }) => done)) : null
  }

  /**
   * The tombstones that the sweeps under way would still write if no other write came, numbered on from the latest.
   * With them, a copy of this moment shows every clear that was called before it as done.
   */
  async tombstonesToCome(): Promise<Memtable[]> {
    const memtables = [new Memtable()]
    let { sequence } = this.#tree
    for (const sweep of this.#sweeps) {
      const sparedSoFar = new Set(sweep.spared)
      sweep.watchers.push((key, text) => {
        if (memtables[0].bytes > MAX_MEMTABLE_BYTES) memtables.unshift(new Memtable())
        if (!sparedSoFar.has(text)) memtables[0].add(++sequence, key, 0, key.length, TOMBSTONE)
      })
    }
    await this.pending
    return memtables
  }

  /** One atomic write. `openScan` gives a scan of the range that never waits. */
  clearAll(range: Range, openScan: () => Scan, sync: boolean): Promise<void> {
    const tombstones = isBelow(range.lower, range.upper) ? this.#fewTombstones(range, openScan) : new Batch()
    return this.#queue.write(
      (batch) => (tombstones === null ? batch.addClear(range) : batch.addBatch(tombstones)),
      sync,
    )
  }

  /** `scan` is open as of the call, or of the snapshot, and is closed when this is done. */
  sweep(range: Range, scan: Scan, usesSnapshot: boolean, limit: number, sync: boolean): Promise<void> {
    const notes = { spared: new Set<string>(), taken: new Map(), watchers: [] }
    const sweep: Sweep = { range, scan, sequence: this.#tree.sequence, usesSnapshot, left: limit, ...notes }
    const earlier = this.#sweeps.filter((other) => intersect(other.range, range)).map(({ done }) => done)
    this.#sweeps.push(sweep)
    this.#queue.onWritten = this.#spare
    const done = earlier.length === 0 ? this.#run(sweep, sync) : Promise.all(earlier).then(() => this.#run(sweep, sync))
    sweep.done = done.catch(ignore)
    return done
  }

  /** Null if the range holds too much, or if finding out would mean waiting for a slow disk. */
  #fewTombstones(range: Range, openScan: () => Scan): Batch | null {
    const { view, directory } = this.#tree
    const tables = view.tables.filter((table) => table.overlaps(range))
    if (tables.length > 0 && directory.disk.isSlow()) return null
    if (sum(tables, (table) => table.bytesIn(range)) >= LARGE_CLEAR_BYTES) return null
    const scan = openScan()
    try {
      const batch = new Batch()
      while (batch.count <= DELETIONS_PER_BATCH && batch.bytes.length < GROUP_BYTES) {
        const progress = scan.next()
        if (progress !== 'found') return progress === 'ended' ? batch : null
        this.#addTombstone(batch, scan.entry)
      }
      return null
    } finally {
      scan.close()
    }
  }

  async #run(sweep: Sweep, sync: boolean): Promise<void> {
    let written: Promise<void> | null = null
    try {
      while (sweep.left > 0) {
        // The first batch is made during the call, so a short sweep is one atomic write like the others.
        if (written !== null) await Promise.all([written, sweep.scan.pending])
        for (let retry = this.#queue.drain(); retry !== null; retry = this.#queue.drain()) await retry
        const tombstones = this.#nextTombstones(sweep)
        sweep.scan.allowWaiting()
        written = this.#queue.write((batch) => batch.addBatch(tombstones), sync && sweep.left === 0)
      }
    } finally {
      this.#sweeps.splice(this.#sweeps.indexOf(sweep), 1)
      if (this.#sweeps.length === 0) this.#queue.onWritten = null
      const { pending } = sweep.scan
      if (pending !== null) await pending
      sweep.scan.close()
    }
    await written
  }

  #nextTombstones(sweep: Sweep): Batch {
    const { scan, spared, taken } = sweep
    const later = this.#sweeps
      .slice(this.#sweeps.indexOf(sweep) + 1)
      .filter((other) => !other.usesSnapshot && intersect(other.range, sweep.range))
    const batch = new Batch()
    for (let steps = 0; steps < DELETIONS_PER_BATCH && sweep.left > 0 && batch.bytes.length < GROUP_BYTES; steps++) {
      const progress = scan.next()
      if (progress === 'ended') sweep.left = 0
      if (progress === 'busy' && scan.pending === null) steps += DELETIONS_PER_BATCH / 20
      else if (progress !== 'found') break
      else {
        const { key, sequence } = scan.entry
        const text = textOf(key)
        if (sequence <= (taken.get(text) ?? 0)) continue
        if (!spared.has(text)) this.#addTombstone(batch, scan.entry)
        for (const watcher of sweep.watchers) watcher(key, text)
        for (const other of later) other.taken.set(text, sweep.sequence)
        sweep.left--
      }
    }
    return batch
  }

  #addTombstone(batch: Batch, { key, valueLength }: Entry): void {
    batch.add(key.window(), null)
    this.#onCleared(valueLength)
  }

  readonly #spare = (batch: Batch): void => {
    const key = new Bytes()
    forEachOperation(batch.operations(), (source, keyStart, keyLength, valueLength) => {
      if (valueLength < 0) return
      key.length = 0
      key.append(source, keyStart, keyStart + keyLength)
      for (const { range, spared } of this.#sweeps) if (contains(range, key)) spared.add(textOf(key))
    })
  }
}
