// The public database class, which implements abstract-level's interface on top of the engine. abstract-level validates
// arguments, encodes keys and values, and adds sublevel prefixes. It then calls the methods that start with an
// underscore. Those that don't have to wait return a plain value instead of a promise, which `await` accepts.

import { resolve } from 'node:path'
import type { AbstractDatabaseHooks, AbstractSublevelOptions } from 'abstract-level'
import { Bytes, type Data } from '../bytes/bytes.ts'
import { rangeOf } from '../bytes/range.ts'
import { destroy } from '../engine/admin/destroy.ts'
import { type RepairReport, repair } from '../engine/admin/repair.ts'
import { verify } from '../engine/admin/verify.ts'
import type { Step } from '../engine/read/step.ts'
import type { Engine } from '../engine/store.ts'
import type { Warning } from '../engine/tree/warnings.ts'
import { inMicrotask } from '../host/clock.ts'
import { Directory } from '../host/directory.ts'
import { nodeFileSystem } from '../host/node-file-system.ts'
import { foreground } from '../host/pacer.ts'
import { checkOperations, checkWrite, type Operation } from '../wal/write-batch.ts'
import { AbstractLevel, openFailures } from './abstract.ts'
import { encodeBounds, encodeKey, keyEncodingOf, notOpen, whenOpen } from './calls.ts'
import { StoreChainedBatch } from './chained-batch.ts'
import { EntryIterator, type IterateOptions, KeyIterator, ValueIterator } from './iterators.ts'
import { registerMsgpack, resolveMsgpack } from './msgpack.ts'
import { openStore, stores } from './open-stores.ts'
import { checkLocation, toSettings, withOwnFilter } from './options.ts'
import {
  extractPresence,
  extractValue,
  lookupOptions,
  type RangeOptions,
  type ReadOptions,
  scanOptions,
} from './read.ts'
import { StoreSnapshot, snapshotOf } from './snapshot.ts'
import { approximateSize, propertyOf, statsOf } from './stats.ts'
import { StoreSublevel, type SublevelOptions } from './sublevel.ts'
import { COMMIT, type CommitOption, transaction } from './transaction.ts'
import type * as T from './types.ts'

const SUPPORTS = {
  encodings: { buffer: true, utf8: true, view: true },
  has: true,
  getSync: true,
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  signals: { iterators: true },
  events: { warning: true },
  additionalMethods: {
    approximateSize: true,
    compactRange: true,
    flush: true,
    explain: true,
    explainScan: true,
    refresh: true,
  },
}

type WriteOptions = { sync?: boolean }

/** abstract-level's methods, with the options that this store adds to them. */
export interface BloomLevel<KDefault = string, VDefault = string> {
  /** Typed on the base class too, or this would not be accepted where a library asks for an AbstractLevel. */
  hooks: AbstractLevel<T.Format, KDefault, VDefault>['hooks'] & AbstractDatabaseHooks<this>
  get(key: KDefault): Promise<VDefault | undefined>
  get<K = KDefault, V = VDefault>(key: K, options: T.GetOptions<K, V>): Promise<V | undefined>
  getSync(key: KDefault): VDefault | undefined
  getSync<K = KDefault, V = VDefault>(key: K, options: T.GetOptions<K, V>): V | undefined
  getMany(keys: KDefault[]): Promise<(VDefault | undefined)[]>
  getMany<K = KDefault, V = VDefault>(keys: K[], options: T.GetManyOptions<K, V>): Promise<(V | undefined)[]>
  has(key: KDefault): Promise<boolean>
  has<K = KDefault>(key: K, options: T.HasOptions<K>): Promise<boolean>
  hasMany(keys: KDefault[]): Promise<boolean[]>
  hasMany<K = KDefault>(keys: K[], options: T.HasManyOptions<K>): Promise<boolean[]>
  put(key: KDefault, value: VDefault): Promise<void>
  put<K = KDefault, V = VDefault>(key: K, value: V, options: T.PutOptions<K, V>): Promise<void>
  batch(operations: T.BatchOperation<this, KDefault, VDefault>[]): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: T.BatchOperation<this, K, V>[],
    options: T.BatchOptions<K, V>,
  ): Promise<void>
  batch(): T.ChainedBatch<this, KDefault, VDefault>
  del(key: KDefault): Promise<void>
  del<K = KDefault>(key: K, options: T.DelOptions<K>): Promise<void>
  clear<K = KDefault>(options?: T.ClearOptions<K>): Promise<void>
  iterator(): T.Iterator<this, KDefault, VDefault>
  iterator<K = KDefault, V = VDefault>(options: T.IteratorOptions<K, V>): T.Iterator<this, K, V>
  keys(): T.KeyIterator<this, KDefault>
  keys<K = KDefault>(options: T.KeyIteratorOptions<K>): T.KeyIterator<this, K>
  values(): T.ValueIterator<this, KDefault, VDefault>
  values<K = KDefault, V = VDefault>(options: T.ValueIteratorOptions<K, V>): T.ValueIterator<this, K, V>
  sublevel(name: string | string[]): T.Sublevel<this, string, string>
  sublevel<K = string, V = string>(
    name: string | string[],
    options: AbstractSublevelOptions<K, V>,
  ): T.Sublevel<this, K, V>
}

// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only narrows methods that the base class has
export class BloomLevel<KDefault = string, VDefault = string> extends AbstractLevel<T.Format, KDefault, VDefault> {
  readonly #location: string
  /** The location as of the constructor's call, whatever the working directory becomes. */
  readonly #path: string
  readonly #warnedOf = new Set<string>()
  /** abstract-level calls nothing that uses it until `_open` has set it. */
  #store!: Engine

  /** Opens the store in the directory `location`, in the background. Calls made meanwhile wait for it. */
  constructor(location: string, options?: T.DatabaseOptions<KDefault, VDefault> | undefined) {
    // Checked before the base class can start to open.
    checkLocation('location', location)
    toSettings({ ...options })
    super(SUPPORTS, resolveMsgpack(withOwnFilter(options)))
    this.#location = location
    this.#path = resolve(location)
    registerMsgpack(this)
  }

  get location(): string {
    return this.#location
  }

  override open(options?: T.OpenOptions): Promise<void> {
    return super.open(withOwnFilter(options) as T.OpenOptions)
  }

  /** Removes a store's own files, and its directory if nothing else is in it. Refuses a store that is open. */
  static async destroy(location: string): Promise<void> {
    return destroy(directoryAt(location))
  }

  /** Saves all that is readable of a damaged store, and sets the damaged files aside. */
  static async repair(location: string): Promise<RepairReport> {
    return repair(directoryAt(location))
  }

  /** Checks every checksum, the order of the keys, and that each filter admits each of its table's keys. */
  static async verify(location: string): Promise<T.VerifyReport> {
    const problems = await verify(directoryAt(location))
    return { ok: problems.length === 0, problems }
  }

  /**
   * Runs `fn`, commits its writes as one batch, and resolves to what it returned. Transactions are serializable: if
   * another write changes a key that `fn` has read, `fn` runs again.
   */
  transaction<R>(
    fn: (tx: T.Transaction<KDefault, VDefault>) => R,
    options?: T.TransactionOptions,
  ): Promise<Awaited<R>> {
    return transaction(this, fn, options)
  }

  /** Looks a key up, and reports each step: which tables were skipped and why, and what was read. */
  async explain<K = KDefault>(key: K, options?: T.HasOptions<K>): Promise<T.Explanation> {
    const [encoded, own] = [encodeKey(this, key, options), { ...options }]
    return whenOpen(this, 'explain', async () => {
      const steps: Step[] = []
      const withSteps = { ...lookupOptions(own, true), steps }
      const found = await this.#store.get(encoded, snapshotOf(this.#store, own.snapshot), withSteps, extractPresence)
      return { found, steps }
    })
  }

  /** Positions an iterator with these options, and reports what that does in each memtable and sorted run. */
  async explainScan<K = KDefault>(options?: T.KeyIteratorOptions<K>): Promise<T.ScanExplanation> {
    const own = { ...options, ...encodeBounds(this, options) } as RangeOptions
    const isText = keyEncodingOf(this, options).format === 'utf8'
    return whenOpen(this, 'explainScan', async () => {
      const { prefix, steps } = await this.#store.explainScan(scanOptions(this.#store, own))
      return paced({ prefix: isText ? (prefix?.toString() ?? null) : prefix, steps })
    })
  }

  /** Updates a read-only store to include every write that its writer had resolved before this call. */
  refresh(): Promise<void> {
    return whenOpen(this, 'refresh', () => this.#store.refresh() ?? paced(undefined))
  }

  /** Writes the memtable as a table, and waits for the background work that this causes. */
  flush(): Promise<void> {
    return whenOpen(this, 'flush', () => this.#store.flush())
  }

  /** Merges the keys from `start` to `end`, both included, into the last level. A bound may be left out. */
  async compactRange<K = KDefault>(start?: K | null, end?: K | null, options?: T.StartEndOptions<K>): Promise<void> {
    const bounds = { keyEncoding: options?.keyEncoding, gte: start ?? undefined, lte: end ?? undefined }
    const range = rangeOf(encodeBounds(this, bounds))
    return whenOpen(this, 'compactRange', () => this.#store.compactRange(range))
  }

  /** Rewrites every table with the filter that the present options call for. */
  rebuildFilters(): Promise<void> {
    return whenOpen(this, 'rebuildFilters', () => this.#store.rebuildFilters())
  }

  /** Copies the store as it stands into `directory`, where it opens as a store of its own. */
  async checkpoint(directory: string): Promise<void> {
    const path = resolve(checkLocation('directory', directory))
    return whenOpen(this, 'checkpoint', () => this.#store.checkpoint(path))
  }

  /** The bytes on disk that the keys from `start` up to `end` take. Writes still in the memtable don't count. */
  async approximateSize<K = KDefault>(start: K, end: K, options?: T.StartEndOptions<K>): Promise<number> {
    if (start === undefined || end === undefined) throw new TypeError("The arguments 'start' and 'end' are required")
    const [lower, upper] = [start, end].map((key) => Bytes.from(keyEncodingOf(this, options).encode(key)))
    return whenOpen(this, 'approximateSize', () => approximateSize(this.#store, { lower, upper }))
  }

  stats(): T.Stats {
    if (this.status !== 'open') throw notOpen()
    return statsOf(this.#store)
  }

  /** One of `leveldb.num-files-at-levelN`, `leveldb.stats` and `leveldb.sstables`. */
  getProperty(property: string): string {
    if (typeof property !== 'string') throw new TypeError("The first argument 'property' must be a string")
    if (this.status !== 'open') throw notOpen()
    return propertyOf(this.#store, property)
  }

  #warn(warning: Warning): void {
    // Outside the engine's own call, so that a listener that throws can't fail a flush.
    void inMicrotask(() => {
      if (this.emit('warning', warning) || this.#warnedOf.has(warning.code)) return
      this.#warnedOf.add(warning.code)
      process.emitWarning(warning)
    })
  }

  /** @internal */
  async _open(options: T.OpenOptions): Promise<void> {
    try {
      openFailures.delete(this)
      this.#store = await openStore(this.#path, options, (warning) => this.#warn(warning))
    } catch (error) {
      openFailures.set(this, error)
      throw error
    }
    stores.set(this, this.#store)
  }

  /** @internal */
  async _close(): Promise<void> {
    stores.delete(this)
    await this.#store.close()
    // Lets the block cache and the memtable be garbage-collected.
    this.#store = undefined as never
  }

  /** @internal */
  _getSync(key: Data, options: ReadOptions): unknown {
    const store = this.#store
    return store.get(key, snapshotOf(store, options.snapshot), lookupOptions(options, false), extractValue(options))
  }

  /** @internal */
  _get(key: Data, options: ReadOptions): unknown {
    const store = this.#store
    return store.get(key, snapshotOf(store, options.snapshot), lookupOptions(options, true), extractValue(options))
  }

  /** @internal */
  _has(key: Data, options: ReadOptions): unknown {
    const store = this.#store
    return store.get(key, snapshotOf(store, options.snapshot), lookupOptions(options, true), extractPresence)
  }

  /** @internal */
  _getMany(keys: Data[], options: ReadOptions): Promise<unknown[]> {
    const store = this.#store
    return store.getMany(keys, snapshotOf(store, options.snapshot), lookupOptions(options, true), extractValue(options))
  }

  /** @internal */
  _hasMany(keys: Data[], options: ReadOptions): Promise<boolean[]> {
    const store = this.#store
    return store.getMany(keys, snapshotOf(store, options.snapshot), lookupOptions(options, true), extractPresence)
  }

  /** @internal */
  _put(key: Data, value: Data | null, options: WriteOptions): Promise<void> {
    checkWrite(key, value)
    return this.#store.write((batch) => batch.add(key, value), Boolean(options.sync))
  }

  /** @internal */
  _del(key: Data, options: WriteOptions): Promise<void> {
    return this._put(key, null, options)
  }

  /** @internal */
  _batch(operations: Operation[], options: WriteOptions & CommitOption): Promise<void> {
    checkOperations(operations)
    const commit = options[COMMIT]
    if (commit !== undefined) return commit(operations)
    return this.#store.write((batch) => batch.addAll(operations), Boolean(options.sync))
  }

  /** @internal */
  _clear(options: IterateOptions & WriteOptions & { limit: number }): Promise<void> {
    const limit = options.limit < 0 ? Number.POSITIVE_INFINITY : options.limit
    return this.#store.clear({ ...scanOptions(this.#store, options), limit }, Boolean(options.sync))
  }

  /** @internal */
  _chainedBatch(): object {
    return new StoreChainedBatch(this, this.#store)
  }

  /** @internal */
  _iterator(options: IterateOptions): object {
    return new EntryIterator(this, this.#store, options)
  }

  /** @internal */
  _keys(options: IterateOptions): object {
    return new KeyIterator(this, this.#store, options)
  }

  /** @internal */
  _values(options: IterateOptions): object {
    return new ValueIterator(this, this.#store, options)
  }

  /** @internal */
  _snapshot(options: object): object {
    return new StoreSnapshot(this.#store, options)
  }

  /** @internal */
  _sublevel(name: string, options: SublevelOptions): object {
    return new StoreSublevel(this, name, options)
  }
}

function directoryAt(location: string): Directory {
  return new Directory(nodeFileSystem, checkLocation('location', location))
}

/** Returns the result at once or, if the caller has used up its time slice, after a turn of the event loop. */
function paced<R>(result: R): R | Promise<R> {
  return foreground.step()?.then(() => result) ?? result
}
