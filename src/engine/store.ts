// An open store, the entry point of the engine, like LevelDB's DBImpl. It connects the tree, the read path and the
// writer. It deals only in bytes, and knows nothing of encodings or sublevels.

import type { Data } from '../bytes/bytes.ts'
import type { Range } from '../bytes/range.ts'
import { StoreError } from '../errors.ts'
import { Directory, retryWhileInUse } from '../host/directory.ts'
import { PendingCalls } from '../host/pending.ts'
import type { WriteBatch } from '../wal/write-batch.ts'
import { checkpoint } from './admin/checkpoint.ts'
import { explainScan, type ScanTrace } from './read/explain-scan.ts'
import type { LookupOptions } from './read/lookup.ts'
import { type Extract, LookupRunner } from './read/lookup-runner.ts'
import { Scan, type ScanHost } from './read/scan.ts'
import { ScanContext, ScanCounters, type ScanRequest } from './read/scan-context.ts'
import { Follower } from './recovery/follower.ts'
import { holdsStore, recover, requireStore } from './recovery/recovery.ts'
import type { Settings } from './tree/settings.ts'
import { type ReadView, type Snapshot, Tree } from './tree/tree.ts'
import type { Warn } from './tree/warnings.ts'
import { addClear, type ClearRequest } from './write/clear.ts'
import { Writer } from './writer.ts'

export interface ScanOptions extends ScanRequest {
  snapshot: Snapshot | undefined
}

/** What a database needs from its store. A handle that shares a store with others offers the same. */
export type Engine = Omit<Store, 'writable' | 'addClear' | 'catchUp' | 'stopFollowing'>

export class Store {
  readonly tree: Tree
  readonly #pending = new PendingCalls()
  readonly lookups = new LookupRunner(this.#pending.track)
  readonly scanCounters = new ScanCounters()
  /** A writable store has a writer, and a read-only store has a follower. */
  #writer: Writer | null = null
  #follower: Follower | null = null
  readonly #scanHost: ScanHost

  private constructor(tree: Tree) {
    this.tree = tree
    this.#scanHost = {
      emptyRanges: tree.emptyRanges,
      isLatest: (sequence) => sequence === tree.sequence,
      noteSeek: (blocks) => this.#writer?.scheduler.noteSeek(blocks),
    }
  }

  static async open(directory: Directory, settings: Settings, warn: Warn): Promise<Store> {
    await Store.prepare(directory, settings)
    if (!settings.readOnly) await directory.lock()
    return Store.load(directory, settings, warn)
  }

  /** Applies `createIfMissing` and `errorIfExists`. Afterwards the directory exists. */
  static async prepare(directory: Directory, settings: Settings): Promise<void> {
    if (settings.readOnly || !settings.createIfMissing) requireStore(directory)
    const exists = holdsStore(directory)
    if (exists && settings.errorIfExists) {
      throw new StoreError('LEVEL_IO_ERROR', `A store already exists at ${directory.path}, and errorIfExists is set.`)
    }
    if (!exists) await directory.create()
  }

  /** A writer must hold the lock. `onReplayed` learns what the last writer left, before anything is flushed. */
  static async load(
    directory: Directory,
    settings: Settings,
    warn: Warn,
    onReplayed?: (sequence: number, logIds: number[]) => void,
  ): Promise<Store> {
    const store = new Store(new Tree(directory, settings, warn))
    try {
      if (settings.readOnly) store.#follower = new Follower(store.tree)
      else {
        const recovered = await retryWhileInUse(() => recover(store.tree))
        store.#writer = new Writer(store.tree, recovered)
        onReplayed?.(
          store.tree.sequence,
          recovered.manifest.logs.map(({ id }) => id),
        )
      }
      await (store.#writer?.scheduler.open() ?? retryWhileInUse(() => store.#follower?.refresh()))
      return store
    } catch (error) {
      await store.close()
      throw error
    }
  }

  get writer(): Writer | null {
    return this.#writer
  }

  writable(): Writer {
    if (this.#writer !== null) return this.#writer
    const remedy = 'Reopen it without readOnly to write.'
    throw new StoreError('LEVEL_READONLY', `${this.tree.directory.path} is open read-only. ${remedy}`)
  }

  get<T>(key: Data, snapshot: Snapshot | undefined, options: LookupOptions, extract: Extract<T>): T | Promise<T> {
    return this.lookups.one(this.#readView(snapshot), key, options, extract)
  }

  getMany<T>(keys: Data[], snapshot: Snapshot | undefined, options: LookupOptions, extract: Extract<T>): Promise<T[]> {
    return this.#pending.track(this.lookups.many(this.#readView(snapshot), keys, options, extract))
  }

  scan(options: ScanOptions): Scan {
    return new Scan(this.#scanHost, this.#readView(options.snapshot), new ScanContext(options, this.scanCounters))
  }

  explainScan(options: ScanOptions): Promise<ScanTrace> {
    const context = new ScanContext(options, this.scanCounters)
    return this.#pending.track(explainScan(this.#scanHost, this.#readView(options.snapshot), context))
  }

  openSnapshot(): Snapshot {
    this.#writer?.queue.commit()
    return this.tree.openSnapshot()
  }

  closeSnapshot(snapshot: Snapshot): void {
    this.tree.closeSnapshot(snapshot)
    this.#writer?.scheduler.noteSnapshotClosed()
  }

  refresh(): Promise<void> | undefined {
    const refreshed = this.#follower?.refresh()
    return refreshed ? this.#pending.track(refreshed) : undefined
  }

  /** A blocking `refresh`. See `Follower.catchUp`. */
  catchUp(sequence?: number): void {
    this.#follower?.catchUp(sequence)
  }

  /** Lets a read-only store close all the files but those that its open snapshots and iterators still need. */
  stopFollowing(): void {
    this.#follower?.close()
    this.#follower = null
    this.tree.install({ memtables: [], levels: [[], []] })
  }

  write(fill: (batch: WriteBatch) => void, sync: boolean): Promise<void> {
    return this.writable().queue.write(fill, sync)
  }

  clear(request: ClearRequest, sync: boolean): Promise<void> {
    return this.writable().queue.writeInTurn((batch) => this.addClear(batch, request), sync)
  }

  /** It must be called from `WriteQueue.writeInTurn`. */
  addClear(batch: WriteBatch, request: ClearRequest): void {
    this.writable().scheduler.noteCleared(addClear(batch, this.tree, request))
  }

  flush(): Promise<void> {
    return this.#pending.track(this.writable().maintain((scheduler) => scheduler.flush()))
  }

  compactRange(range: Range): Promise<void> {
    return this.#pending.track(this.writable().maintain((scheduler) => scheduler.compactRange(range)))
  }

  rebuildFilters(): Promise<void> {
    return this.#pending.track(this.writable().maintain((scheduler) => scheduler.rebuildFilters()))
  }

  checkpoint(path: string): Promise<void> {
    this.#writer?.queue.commit()
    const target = new Directory(this.tree.directory.fs, path)
    return this.#pending.track(checkpoint(this.tree, target))
  }

  async close(): Promise<void> {
    await this.#pending.allSettled()
    await this.#writer?.close()
    this.#follower?.close()
    this.tree.close()
    this.tree.directory.unlock()
  }

  /** The read view for a read that starts now: its snapshot if it has one, or else every write called so far. */
  #readView(snapshot: Snapshot | undefined): ReadView {
    if (snapshot === undefined) this.#writer?.queue.commit()
    return this.tree.at(snapshot)
  }
}
