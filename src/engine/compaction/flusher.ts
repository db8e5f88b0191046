// Decides when the memtable is flushed, and sees each flush through, also across failures.

import { sum } from '../../bytes/entry.ts'
import { MAX_MEMTABLE_BYTES } from '../../memtable/memtable.ts'
import type { Tree } from '../tree/tree.ts'
import type { VersionSet } from '../tree/version-set.ts'
import type { Immutable, WriteAheadLog } from '../write/write-ahead-log.ts'
import type { JobRunner } from './job-runner.ts'
import { JobSlot } from './job-slot.ts'
import { MAX_CLEARS } from './tidying.ts'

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
  readonly slot: JobSlot
  readonly #tree: Tree
  readonly #versionSet: VersionSet
  readonly #wal: WriteAheadLog
  readonly #runner: JobRunner
  readonly #onChange: () => void
  readonly #fullBytes: number
  /** What a flush is writing, or has failed to write. */
  #immutable: Immutable | null = null
  /** The values that clears have hidden behind the memtable's tombstones. */
  #clearedBytes = 0
  /** Someone wants every write up to this one in a table. */
  #wanted = 0
  /** The logs that a crash left may not be on disk yet, so until they are flushed no later write may be. */
  #isRecovering: boolean

  constructor(tree: Tree, versionSet: VersionSet, wal: WriteAheadLog, runner: JobRunner, onChange: () => void) {
    this.slot = new JobSlot(onChange)
    this.#tree = tree
    this.#versionSet = versionSet
    this.#wal = wal
    this.#runner = runner
    this.#onChange = onChange
    this.#fullBytes = Math.min(tree.settings.writeBufferSize, MAX_MEMTABLE_BYTES)
    this.#isRecovering = !wal.hasLog
  }

  /** 1 is a memtable that is due to be flushed. */
  get fill(): number {
    return this.#wal.memtableBytes / this.#fullBytes
  }

  /** Whether an earlier memtable is still to be written. */
  get isBehind(): boolean {
    return this.#immutable !== null
  }

  /** Whether writers must wait for a new memtable. */
  get isFull(): boolean {
    return this.fill >= (this.#fullBytes >= ELASTIC_BYTES ? ELASTIC_FILL : 1)
  }

  /** Whether it has failed for so long that no more writes can be taken. */
  get isStuck(): boolean {
    return this.slot.failure !== null && (this.#isRecovering || this.fill >= MAX_FILL)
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
    return !this.#isRecovering && this.#versionSet.flushedSequence >= sequence
  }

  startIfDue(): void {
    if (!this.slot.isFree) return
    const isDue = !this.hasFlushed(this.#wanted) || this.isBehind || this.fill >= 1 || this.#clearsAreDue()
    if (isDue) void this.slot.run(() => this.#flush())
    else this.slot.clearFailure()
  }

  #clearsAreDue(): boolean {
    const { memtables, tables } = this.#tree.version
    const { rangeTombstones, bytes } = memtables[0]
    if (rangeTombstones.length === 0 || !this.#tree.settings.autoCompact) return false
    const clearedBytes = sum(rangeTombstones, (clear) => sum(tables, (table) => table.bytesIn(clear)))
    return rangeTombstones.length > MAX_CLEARS || bytes + clearedBytes >= LARGE_CLEAR_BYTES
  }

  async #flush(): Promise<void> {
    if (this.#immutable === null) {
      this.#immutable = await this.#wal.switchMemtable()
      this.#clearedBytes = 0
    }
    const { memtables, sequence, nextLogId } = this.#immutable
    this.#onChange()
    await this.#runner.flush(memtables, sequence, () => ({
      logs: this.#versionSet.logs.filter(({ id }) => id >= nextLogId),
    }))
    this.#immutable = null
    this.#isRecovering = false
  }
}
