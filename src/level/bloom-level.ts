// The abstract-level face of the engine. abstract-level encodes, prefixes and checks, and then calls the methods
// that start with an underscore. Those that need no waiting return their result as it is, which `await` accepts.

import type { AbstractDatabaseHooks, AbstractSublevelOptions } from 'abstract-level'
import { Bytes, type Data } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import type { Step } from '../engine/read/lookup.ts'
import { Store } from '../engine/store.ts'
import type { Warning } from '../engine/tree/warnings.ts'
import { destroy } from '../engine/upkeep/destroy.ts'
import { type RepairReport, repair } from '../engine/upkeep/repair.ts'
import { verify } from '../engine/upkeep/verify.ts'
import { Directory } from '../host/directory.ts'
import type { FileSystem } from '../host/file-system.ts'
import { nodeFileSystem } from '../host/node-file-system.ts'
import { foreground } from '../host/pacer.ts'
import { checkOperations, checkWrite, type Operation } from '../log/batch.ts'
import { AbstractLevel } from './abstract.ts'
import { encodeKey, keyEncodingOf, notOpen } from './calls.ts'
import { StoreChainedBatch } from './chained-batch.ts'
import { stores } from './inspect.ts'
import { EntryIterator, type IterateOptions, KeyIterator, ValueIterator } from './iterators.ts'
import { registerMsgpack, resolveMsgpack } from './msgpack.ts'
import { checkLocation, FILE_SYSTEM, toSettings } from './options.ts'
import { findMany, outputValue, type ReadOptions } from './read.ts'
import { StoreSnapshot } from './snapshot.ts'
import { approximateSize, propertyOf, statsOf } from './stats.ts'
import { StoreSublevel, type SublevelOptions } from './sublevel.ts'
import type * as T from './types.ts'

const MANIFEST = {
  encodings: { buffer: true, utf8: true, view: true },
  has: true,
  getSync: true,
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  signals: { iterators: true },
  events: { warning: true },
  additionalMethods: { approximateSize: true, compactRange: true, flush: true, explain: true },
}

type WriteOptions = { sync?: boolean }

/** abstract-level's methods, with the options that this store adds to them. */
export interface BloomLevel<KDefault = string, VDefault = string> {
  /** Typed on the base class too, or this would not be accepted where a library asks for an AbstractLevel. */
  hooks: AbstractLevel<T.Format, KDefault, VDefault>['hooks'] & AbstractDatabaseHooks<this>
  open(): Promise<void>
  open(options: T.OpenOptions): Promise<void>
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
  del(key: KDefault): Promise<void>
  del<K = KDefault>(key: K, options: T.DelOptions<K>): Promise<void>
  batch(operations: T.BatchOperation<this, KDefault, VDefault>[]): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: T.BatchOperation<this, K, V>[],
    options: T.BatchOptions<K, V>,
  ): Promise<void>
  batch(): T.ChainedBatch<this, KDefault, VDefault>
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
  readonly #warnedOf = new Set<string>()
  /** abstract-level calls nothing that uses it until `_open` has set it. */
  #store!: Store

  /** Opens the store in the directory `location`, in the background. Calls made meanwhile wait for it. */
  constructor(location: string, options?: T.DatabaseOptions<KDefault, VDefault> | undefined) {
    // Checked before the base class can start to open.
    checkLocation('location', location)
    toSettings({ ...options, multithreading: false })
    super(MANIFEST, resolveMsgpack(options))
    this.#location = location
    registerMsgpack(this)
  }

  get location(): string {
    return this.#location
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

  /** Looks a key up, and tells each step: which tables were skipped and why, and what was read. */
  explain<K = KDefault>(key: K, options?: T.HasOptions<K>): Promise<T.Explanation> {
    return this.#whenOpen('explain', () => {
      const steps: Step[] = []
      options?.snapshot?.ref()
      try {
        const found = this.#find(encodeKey(this, key, options), options ?? {}, steps) !== null
        return paced({ found, steps })
      } finally {
        options?.snapshot?.unref()
      }
    })
  }

  /** Writes the memtable as a table, and waits for the background work that this causes. */
  flush(): Promise<void> {
    return this.#whenOpen('flush', () => this.#store.flush())
  }

  /** Merges the keys from `start` to `end`, both included, into the last level. A bound may be left out. */
  compactRange<K = KDefault>(start?: K | null, end?: K | null, options?: T.StartEndOptions<K>): Promise<void> {
    const bound = (key?: K | null) =>
      key === undefined || key === null ? null : Bytes.from(encodeKey(this, key, options))
    return this.#whenOpen('compactRange', () =>
      this.#store.compactRange({ smallest: bound(start), largest: bound(end) }),
    )
  }

  /** Rewrites every table with the filter that the present options call for. */
  rebuildFilters(): Promise<void> {
    return this.#whenOpen('rebuildFilters', () => this.#store.rebuildFilters())
  }

  /** Copies the store as it stands into `directory`, where it opens as a store of its own. */
  checkpoint(directory: string): Promise<void> {
    return this.#whenOpen('checkpoint', () => this.#store.checkpoint(checkLocation('directory', directory)))
  }

  /** The bytes on disk that the keys from `start` up to `end` take. Writes still in the memtable don't count. */
  async approximateSize<K = KDefault>(start: K, end: K, options?: T.StartEndOptions<K>): Promise<number> {
    if (start === undefined || end === undefined) throw new TypeError("The arguments 'start' and 'end' are required")
    const bound = (key: K): Bytes => Bytes.from(keyEncodingOf(this, options).encode(key))
    return this.#whenOpen('approximateSize', () => approximateSize(this.#store, bound(start), bound(end)))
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

  async #whenOpen<R>(method: string, call: () => R | Promise<R>): Promise<R> {
    if (this.status === 'opening') return this.deferAsync(() => this.#whenOpen(method, call))
    if (this.status !== 'open') throw notOpen(method)
    return call()
  }

  #find(key: Data, options: ReadOptions, steps: Step[] | null = null): Entry | null {
    const snapshot = StoreSnapshot.sequenceOf(this.#store, options.snapshot)
    return this.#store.get(key, snapshot, options.fillCache !== false, steps)
  }

  #warn(warning: Warning): void {
    // Outside the engine's own call, so that a listener that throws can't fail a flush.
    queueMicrotask(() => {
      if (this.emit('warning', warning) || this.#warnedOf.has(warning.code)) return
      this.#warnedOf.add(warning.code)
      process.emitWarning(warning)
    })
  }

  /** @internal */
  async _open(options: T.OpenOptions & { [FILE_SYSTEM]?: FileSystem }): Promise<void> {
    const directory = new Directory(options[FILE_SYSTEM] ?? nodeFileSystem, this.#location)
    this.#store = await Store.open(directory, toSettings(options), (warning) => this.#warn(warning))
    stores.set(this, this.#store)
  }

  /** @internal */
  async _close(): Promise<void> {
    stores.delete(this)
    await this.#store.close()
    // Lets go of the cache and the memtable.
    this.#store = undefined as never
  }

  /** @internal */
  _getSync(key: Data, options: ReadOptions): Data | undefined {
    const entry = this.#find(key, options)
    return entry === null ? undefined : outputValue(entry, options.valueEncoding)
  }

  /** @internal */
  _get(key: Data, options: ReadOptions): unknown {
    const value = this._getSync(key, options)
    return paced(value, value?.length)
  }

  /** @internal */
  _has(key: Data, options: ReadOptions): unknown {
    return paced(this.#find(key, options) !== null)
  }

  /** @internal */
  _getMany(keys: Data[], options: ReadOptions): Promise<unknown[]> {
    const pick = (entry: Entry | null) => (entry === null ? undefined : outputValue(entry, options.valueEncoding))
    return this.#store.track(findMany(this.#store, keys, options, pick))
  }

  /** @internal */
  _hasMany(keys: Data[], options: ReadOptions): Promise<boolean[]> {
    return this.#store.track(findMany(this.#store, keys, options, (entry) => entry !== null))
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
  _batch(operations: Operation[], options: WriteOptions): Promise<void> {
    checkOperations(operations)
    return this.#store.write((batch) => batch.addAll(operations), Boolean(options.sync))
  }

  /** @internal */
  _clear(options: IterateOptions & WriteOptions & { limit: number }): Promise<void> {
    const limit = options.limit < 0 ? Number.POSITIVE_INFINITY : options.limit
    const snapshot = StoreSnapshot.sequenceOf(this.#store, options.snapshot)
    return this.#store.clear(options, snapshot, limit, Boolean(options.sync))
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

/** The result at once or, if the caller's loop has had its share of the event loop, after a turn of it. */
function paced<R>(result: R, bytes = 0): R | Promise<R> {
  return foreground.step(bytes)?.then(() => result) ?? result
}
