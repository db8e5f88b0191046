// Decides when the memtable is flushed to a table, and sees each flush through. A flush has two steps: the memtable is
// made immutable and replaced by a new one, and then it is written. If the second step fails, a retry starts there.

import { MAX_MEMTABLE_BYTES } from '../../memtable/memtable.ts'
import type { Tree } from '../tree/tree.ts'
import type { VersionSet } from '../tree/version-set.ts'
import type { Immutable, WriteAheadLog } from '../write/write-ahead-log.ts'
import { bytesHiddenByMemtable } from './garbage.ts'
import type { JobRunner } from './job-runner.ts'
import { JobSlot } from './job-slot.ts'
import { MAX_WRITES_LEFT_IN_LOG, MIN_ELASTIC_BYTES, NOTABLE_FILL, REFUSAL_FILL, STALL_FILL } from './tuning.ts'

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
  /** What `clear` has deleted since the last flush. That space returns only when the tombstones are flushed. */
  #clearedBytes = 0
  /** Someone wants every write up to this sequence number in a table. */
  #requested = 0
  /** The logs that a crash left may not be durable yet. Until they are flushed, no later write may be. */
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

  /** The memtable's size as a multiple of `writeBufferSize`. At 1 a flush is due. */
  get fill(): number {
    return this.#wal.memtableBytes / this.#fullBytes
  }

  get hasImmutableMemtable(): boolean {
    return this.#immutable !== null
  }

  /** Whether the memtable is so full that writers must wait for a new one. */
  get isBehind(): boolean {
    return this.fill >= (this.#fullBytes >= MIN_ELASTIC_BYTES ? STALL_FILL : 1)
  }

  /** Whether flushes have failed for so long that no more writes can be taken. */
  get isStuck(): boolean {
    return this.slot.failure !== null && (this.#isRecovering || this.fill >= REFUSAL_FILL)
  }

  /** Whether the logs that a crash left, if there were any, have been flushed. */
  get isRecovered(): boolean {
    return !this.#isRecovering
  }

  /** Whether the writes up to `sequence` are in tables, and all that a crash left too. */
  hasFlushed(sequence: number): boolean {
    return !this.#isRecovering && this.#versionSet.flushedSequence >= sequence
  }

  /** Asks for every write so far to be flushed. Returns the sequence number of the last. */
  request(): number {
    this.#requested = this.#tree.sequence
    return this.#requested
  }

  noteCleared(bytes: number): void {
    this.#clearedBytes += bytes
  }

  /** Tombstones are small, so a memtable that is far from full can keep gigabytes on disk. */
  requestIfMuchIsDeleted(bytes = this.#clearedBytes): void {
    if (this.#tree.settings.autoCompact && bytes >= this.#fullBytes * NOTABLE_FILL) this.request()
  }

  /** A closing store leaves its writes in the log only if they are quick to replay and hide little. */
  requestForClose(): void {
    const { version } = this.#tree
    if (version.memtables[0].isLarge || version.memtables[0].entries > MAX_WRITES_LEFT_IN_LOG) this.request()
    else this.requestIfMuchIsDeleted(this.#clearedBytes + bytesHiddenByMemtable(version))
  }

  startIfDue(): void {
    const isDue = !this.hasFlushed(this.#requested) || this.fill >= 1 || this.slot.failure !== null
    if (isDue && this.slot.isFree) void this.slot.run(() => this.#flush())
  }

  async #flush(): Promise<void> {
    if (this.#immutable === null) {
      this.#immutable = await this.#wal.switchMemtable()
      this.#clearedBytes = 0
    }
    const { memtables, sequence, nextLogId } = this.#immutable
    // Writers that were waiting for the new memtable can go on.
    this.#onChange()
    await this.#runner.flush(memtables, sequence, nextLogId)
    this.#immutable = null
    this.#isRecovering = false
  }
}
