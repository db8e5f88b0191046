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
export const LARGE_CLEAR_BYTES = 32 << 10
/**
 * A flush ends with several syncs, during which both cores would idle if writers waited. So the next memtable may grow
 * by half meanwhile. A small one never does, so that experiments with it repeat exactly.
 */
const ELASTIC_FILL = 1.5
const ELASTIC_BYTES = 1 << 20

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
  /** Someone wants every write up to this one in a table. */
  #wanted = 0
  /** The logs that a crash left may not be on disk yet, so until they are flushed no later write may be. */
  #isRecovering: boolean

  constructor(
    tree: Tree,
    catalog: Catalog,
    journal: Journal,
    builder: Builder,
    isRecovering: boolean,
    onChange: () => void,
  ) {
    this.lane = new Lane(onChange)
    this.#tree = tree
    this.#catalog = catalog
    this.#journal = journal
    this.#builder = builder
    this.#onChange = onChange
    this.#fullBytes = Math.min(tree.settings.writeBufferSize, MAX_MEMTABLE_BYTES)
    this.#isRecovering = isRecovering
  }

  get isRecovering(): boolean {
    return this.#isRecovering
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
    return this.fill >= (this.isBehind && this.#fullBytes >= ELASTIC_BYTES ? ELASTIC_FILL : 1)
  }

  /** Asks for every write so far to be flushed. */
  request(): void {
    this.#wanted = this.#tree.sequence
  }

  startIfDue(): void {
    if (!this.lane.isFree) return
    const isAskedFor = this.#wanted > this.#catalog.flushedSequence
    const isDue = this.#isRecovering || this.#frozen !== null || this.fill >= 1 || isAskedFor || this.#clearsAreDue()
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
    this.#frozen ??= await this.#journal.freeze()
    const { memtables, sequence, nextLogId } = this.#frozen
    this.#onChange()
    await this.#builder.flush(memtables, sequence, () => ({
      logs: this.#catalog.logs.filter(({ id }) => id >= nextLogId),
    }))
    this.#frozen = null
    this.#isRecovering = false
  }
}
