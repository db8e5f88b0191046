// Connects the parts that only a writable store has: the write queue, the write-ahead log, the version set, and the
// scheduler of flushes and compactions.

import { tableName } from '../host/file-names.ts'
import { JobRunner } from './compaction/job-runner.ts'
import { Scheduler } from './compaction/scheduler.ts'
import type { Recovered } from './recovery/recovery.ts'
import type { Tree } from './tree/tree.ts'
import { VersionSet } from './tree/version-set.ts'
import { WriteAheadLog, type WriteCounters } from './write/write-ahead-log.ts'
import { WriteQueue } from './write/write-queue.ts'

export class Writer {
  readonly queue: WriteQueue
  readonly scheduler: Scheduler
  readonly #versionSet: VersionSet
  readonly #wal: WriteAheadLog
  readonly #openedAt: number

  constructor(tree: Tree, { manifest, firstFreeId, log }: Recovered) {
    this.#versionSet = new VersionSet(tree, manifest, firstFreeId)
    this.#wal = new WriteAheadLog(tree, this.#versionSet, log)
    this.#openedAt = tree.sequence
    const runner = new JobRunner(tree, this.#versionSet, this.#wal.counters)
    this.scheduler = new Scheduler(tree, this.#versionSet, this.#wal, runner)
    this.queue = new WriteQueue(this.#wal, this.scheduler)
    tree.onUnused = ({ id }) => this.#versionSet.discard([tableName(id)])
  }

  get counters(): WriteCounters {
    return this.#wal.counters
  }

  get logId(): number {
    return this.#wal.logId
  }

  /** Whether the memtable still holds writes from before this opening. */
  get hasReplayedWrites(): boolean {
    return this.#versionSet.flushedSequence < this.#openedAt
  }

  /**
   * Starts `work` once every write called so far is in the write-ahead log or has failed, which is nearly always at
   * once. The files that the work makes obsolete have been removed when this resolves.
   */
  async maintain(work: (scheduler: Scheduler) => Promise<void>): Promise<void> {
    const wait = this.queue.drain()
    if (wait !== null) await wait
    await work(this.scheduler)
    await this.#versionSet.removals
  }

  async close(): Promise<void> {
    await this.queue.close()
    await this.scheduler.close()
    await this.#wal.close()
    await this.#versionSet.removals
  }
}
