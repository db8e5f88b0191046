// The parts that only a writable store has, joined: the catalog, the journal, the queue and the background work.

import { tableName } from '../../host/file-names.ts'
import { Builder, type Built } from '../compaction/builder.ts'
import { Catalog } from '../tree/catalog.ts'
import { bytesOf } from '../tree/levels.ts'
import type { Tree } from '../tree/tree.ts'
import type { Recovered } from '../upkeep/recovery.ts'
import { Journal, type WriteCounters } from './journal.ts'
import { Maintenance } from './maintenance.ts'
import { WriteQueue } from './write-queue.ts'

export class Writer {
  readonly queue: WriteQueue
  readonly maintenance: Maintenance
  /** Each is told of every flush and compaction that has finished. */
  readonly watchers = new Set<(built: Built) => void>()
  readonly #catalog: Catalog
  readonly #journal: Journal
  readonly #openedAt: number

  constructor(tree: Tree, { manifest, firstFreeId, log }: Recovered) {
    this.#catalog = new Catalog(tree, manifest, firstFreeId)
    this.#journal = new Journal(tree, this.#catalog, log)
    this.#openedAt = tree.sequence
    const builder = new Builder(tree, this.#catalog, (built) => {
      this.counters[built.reason === 'flush' ? 'flushBytes' : 'compactionBytes'] += bytesOf(built.outputs)
      for (const watcher of this.watchers) watcher(built)
    })
    this.maintenance = new Maintenance(tree, this.#catalog, this.#journal, builder)
    this.queue = new WriteQueue(this.#journal, this.maintenance)
    tree.onUnused = ({ id }) => this.#catalog.discard([tableName(id)])
  }

  get counters(): WriteCounters {
    return this.#journal.counters
  }

  /** Whether the memtable still holds writes from before this opening. */
  get hasReplayedWrites(): boolean {
    return this.#catalog.flushedSequence < this.#openedAt
  }

  /**
   * Starts `work` when every write called so far is in the log, or has failed. That is at once, nearly always.
   * The files that it replaces are gone when this resolves.
   */
  async maintain(work: (maintenance: Maintenance) => Promise<void>): Promise<void> {
    const wait = this.queue.drain()
    if (wait !== null) await wait
    await work(this.maintenance)
    await this.#catalog.removals
  }

  async close(): Promise<void> {
    await this.queue.close()
    await this.maintenance.close()
    await this.#journal.close()
    await this.#catalog.removals
  }
}
