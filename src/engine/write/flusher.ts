// Decides when the memtable is flushed, and sees each flush through, also across failures.

import { sum } from '../../bytes/entry.ts'
import { MAX_MEMTABLE_BYTES } from '../../memtable/memtable.ts'
import type { Builder } from '../compaction/builder.ts'
import { MAX_CLEARS } from '../compaction/tidying.ts'
import type { Catalog } from '../tree/catalog.ts'
import type { Tree } from '../tree/tree.ts'
import type { Frozen, Journal } from './journal.ts'
import { Lane } from './lane.ts'

/** A clear gives its space back only once it is flushed, which is worth a flush if it may be this much. */
const LARGE_CLEAR_BYTES = 32 << 10
/**
 * A flush begins and ends with several syncs, during which both cores would idle if writers waited. So the memtable may
 * grow by half meanwhile. A small one never does, so that experiments with it repeat exactly.
 */
const ELASTIC_FILL = 1.5
const ELASTIC_BYTES = 1 << 20
/** While flushes fail, the memtable may grow to this many times its size. */
const MAX_FILL = 2
/** Small clears are worth a flush once they add up to this share of a memtable. */
const CLEARED_FILL = 1 / 4

export class Flusher {
  readonly lane: Lane
  readonly #tree: Tree
  readonly #catalog: Catalog
  readonly #journal: Journal
  readonly #builder: Builder
  readonly #onChange: () => void
  readonly #fullBytes: number
  /** What a flush is writing, or has failed to write. */
  #frozen: Frozen | null = null
  /** The values that clears have hidden behind the memtable's tombstones. */
  #clearedBytes = 0
  /** Someone wants every write up to this one in a table. */
  #wanted = 0
  /** The logs that a crash left may not be on disk yet, so until they are flushed no later write may be. */
  #isRecovering: boolean

  constructor(tree: Tree, catalog: Catalog, journal: Journal, builder: Builder, onChange: () => void) {
    this.lane = new Lane(onChange)
    this.#tree = tree
    this.#catalog = catalog
    this.#journal = journal
    this.#builder = builder
    this.#onChange = onChange
    this.#fullBytes = Math.min(tree.settings.writeBufferSize, MAX_MEMTABLE_BYTES)
    this.#isRecovering = !journal.hasLog
  }

  /** 1 is a memtable that is due to be flushed. */
  get fill(): number {
    return this.#journal.memtableBytes / this.#fullBytes
  }

  /** Whether an earlier memtable is still to be written. */
  get isBehind(): boolean {
    return this.#frozen !== null
  }

  /** Whether writers must wait for a new memtable. */
  get isFull(): boolean {
    return this.fill >= (this.#fullBytes >= ELASTIC_BYTES ? ELASTIC_FILL : 1)
  }

  /** Whether it has failed for so long that no more writes can be taken. */
  get isStuck(): boolean {
    return this.lane.failure !== null && (this.#isRecovering || this.fill >= MAX_FILL)
  }

  /** Asks for every write so far to be flushed. Returns the number of the last. */
  request(): number {
    this.#wanted = this.#tree.sequence
    return this.#wanted
  }

  noteCleared(bytes: number): void {
    this.#clearedBytes += bytes
  }

  /** Tombstones are small, so a memtable of them could keep gigabytes on disk for as long as it is not full. */
  requestIfMuchIsCleared(): void {
    if (this.#tree.settings.autoCompact && this.#clearedBytes >= this.#fullBytes * CLEARED_FILL) this.request()
  }

  /** Whether the writes up to `sequence` are in tables, and all that a crash left too. */
  hasFlushed(sequence: number): boolean {
    return !this.#isRecovering && this.#catalog.flushedSequence >= sequence
  }

  startIfDue(): void {
    if (!this.lane.isFree) return
    const isDue = !this.hasFlushed(this.#wanted) || this.isBehind || this.fill >= 1 || this.#clearsAreDue()
    if (isDue) void this.lane.run(() => this.#flush())
    else this.lane.forgive()
  }

  #clearsAreDue(): boolean {
    const { memtables, tables } = this.#tree.view
    const { clears, bytes } = memtables[0]
    if (clears.length === 0 || !this.#tree.settings.autoCompact) return false
    const clearedBytes = sum(clears, (clear) => sum(tables, (table) => table.bytesIn(clear)))
    return clears.length > MAX_CLEARS || bytes + clearedBytes >= LARGE_CLEAR_BYTES
  }

  async #flush(): Promise<void> {
    if (this.#frozen === null) {
      this.#frozen = await this.#journal.freeze()
      this.#clearedBytes = 0
    }
    const { memtables, sequence, nextLogId } = this.#frozen
    this.#onChange()
    await this.#builder.flush(memtables, sequence, () => ({
      logs: this.#catalog.logs.filter(({ id }) => id >= nextLogId),
    }))
    this.#frozen = null
    this.#isRecovering = false
  }
}
