// An open store, in terms of bytes. It joins the parts of the engine, and knows nothing of encodings or sublevels.

import type { Data } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import { ignore, StoreError } from '../errors.ts'
import { Directory } from '../host/directory.ts'
import type { Lock } from '../host/file-system.ts'
import type { Batch } from '../log/batch.ts'
import type { KeyRange } from './compaction/plan.ts'
import { Lookup, type Step } from './read/lookup.ts'
import { Scan, type ScanOptions } from './read/scan.ts'
import type { Settings } from './tree/settings.ts'
import type { Tree } from './tree/tree.ts'
import type { Warn } from './tree/warnings.ts'
import { checkpoint } from './upkeep/checkpoint.ts'
import { holdsStore, recover, recoverReadOnly, requireStore } from './upkeep/recovery.ts'
import { Maintenance } from './write/maintenance.ts'
import { WriteQueue } from './write/write-queue.ts'

interface Writer {
  lock: Lock
  maintenance: Maintenance
  queue: WriteQueue
}

export class Store {
  readonly tree: Tree
  readonly lookup: Lookup
  readonly #writer: Writer | null
  /** The long operations that `close` waits for. */
  readonly #pending = new Set<Promise<unknown>>()

  private constructor(tree: Tree, writer: Writer | null) {
    this.tree = tree
    this.lookup = new Lookup(tree.cache)
    this.#writer = writer
  }

  static async open(directory: Directory, settings: Settings, warn: Warn): Promise<Store> {
    if (settings.readOnly || !settings.createIfMissing) requireStore(directory)
    const exists = holdsStore(directory)
    if (exists && settings.errorIfExists) {
      throw new StoreError('LEVEL_IO_ERROR', `A store already exists at ${directory.path}, and errorIfExists is set.`)
    }
    if (settings.readOnly) return new Store(await recoverReadOnly(directory, settings, warn), null)

    if (!exists) await directory.create()
    const lock = await directory.lock()
    let store: Store | undefined
    try {
      const tree = await recover(directory, settings, warn)
      const maintenance = new Maintenance(tree)
      store = new Store(tree, { lock, maintenance, queue: new WriteQueue(tree, maintenance) })
      await maintenance.start()
      return store
    } catch (error) {
      await (store?.close() ?? lock.release())
      throw error
    }
  }

  /** The sequence number to read at: the snapshot's, or else one that takes in every write called so far. */
  readSequence(snapshot?: number): number {
    if (snapshot !== undefined) return snapshot
    this.#writer?.queue.commit()
    return this.tree.sequence
  }

  get(key: Data, snapshot: number | undefined, fillCache: boolean, steps: Step[] | null = null): Entry | null {
    const sequence = this.readSequence(snapshot)
    return this.lookup.find(this.tree.view, sequence, key, fillCache, steps)
  }

  scan(options: ScanOptions, snapshot?: number): Scan {
    return new Scan(this.tree, this.readSequence(snapshot), options, this.#noteSeek)
  }

  readonly #noteSeek = (): void => this.#writer?.maintenance.noteSeek()

  openSnapshot(): number {
    const sequence = this.readSequence()
    this.tree.snapshots.push(sequence)
    return sequence
  }

  closeSnapshot(sequence: number): void {
    this.tree.snapshots.splice(this.tree.snapshots.indexOf(sequence), 1)
  }

  write(fill: (batch: Batch) => void, sync: boolean): Promise<void> {
    return this.#writable().queue.write(fill, sync)
  }

  clear(options: ScanOptions, snapshot: number | undefined, limit: number, sync: boolean): Promise<void> {
    return this.#writable().queue.clear(() => this.scan(options, snapshot), limit, sync)
  }

  flush(): Promise<void> {
    return this.#maintain((maintenance) => maintenance.flush())
  }

  compactRange(range: KeyRange): Promise<void> {
    return this.#maintain((maintenance) => maintenance.compactRange(range))
  }

  rebuildFilters(): Promise<void> {
    return this.#maintain((maintenance) => maintenance.rebuildFilters())
  }

  checkpoint(path: string): Promise<void> {
    const target = new Directory(this.tree.directory.fs, path)
    const copy = (): Promise<void> => checkpoint(this.tree, target)
    return this.track(this.#writer?.queue.afterWrites(copy) ?? copy())
  }

  /** Keeps the store open until `work` has settled. */
  track<T>(work: Promise<T>): Promise<T> {
    const settled: Promise<unknown> = work.catch(ignore).then(() => this.#pending.delete(settled))
    this.#pending.add(settled)
    return work
  }

  async close(): Promise<void> {
    const writer = this.#writer
    await writer?.queue.afterWrites(async () => {})
    await Promise.all(this.#pending)
    await writer?.maintenance.close()
    await this.tree.close()
    await writer?.lock.release()
  }

  #maintain(job: (maintenance: Maintenance) => Promise<void>): Promise<void> {
    const { queue, maintenance } = this.#writable()
    const run = async (): Promise<void> => {
      await job(maintenance)
      await this.tree.removals
    }
    return this.track(queue.afterWrites(run))
  }

  #writable(): Writer {
    if (this.#writer !== null) return this.#writer
    throw new StoreError(
      'LEVEL_READONLY',
      `${this.tree.directory.path} is open read-only. Reopen it without readOnly to write.`,
    )
  }
}
