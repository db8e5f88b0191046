// The public types. Those that classic-level also has go by the same names.

import type {
  AbstractBatchOperation,
  AbstractBatchOptions,
  AbstractChainedBatch,
  AbstractChainedBatchWriteOptions,
  AbstractClearOptions,
  AbstractDatabaseOptions,
  AbstractDelOptions,
  AbstractGetManyOptions,
  AbstractGetOptions,
  AbstractHasManyOptions,
  AbstractHasOptions,
  AbstractIterator,
  AbstractIteratorOptions,
  AbstractKeyIterator,
  AbstractKeyIteratorOptions,
  AbstractOpenOptions,
  AbstractPutOptions,
  AbstractSnapshot,
  AbstractSublevel,
  AbstractSublevelOptions,
  AbstractValueIterator,
  AbstractValueIteratorOptions,
  Transcoder,
} from 'abstract-level'
import type { Problem } from '../engine/admin/verify.ts'
import type { ReadCounters } from '../engine/read/lookup.ts'
import type { ScanCounters } from '../engine/read/scan-context.ts'
import type { Step } from '../engine/read/step.ts'
import type { WriteCounters } from '../engine/write/write-ahead-log.ts'
import type { FilterStats, FilterType } from '../filters/kinds.ts'

export type Format = string | Buffer | Uint8Array

export interface FilterOptions {
  /** The kind of filter. @defaultValue `'bloom'` */
  type?: FilterType | undefined
  /** The filter's size, from 0.1 to 64. It need not be a whole number. @defaultValue `10` */
  bitsPerKey?: number | undefined
  /** The target false-positive rate of each table's filter. An alternative to `bitsPerKey`. */
  falsePositiveRate?: number | undefined
  /** Sizes each table's filter for this many keys, however many the table holds. */
  capacity?: number | undefined
  /**
   * `'per-level'` treats `bitsPerKey` as an average over the store: small levels get more bits per key, and large ones
   * fewer. It is the default unless `falsePositiveRate` or `capacity` is given.
   */
  allocation?: 'per-level' | 'uniform' | undefined
  /** Adds to the filter each prefix of a stored key that ends in this separator, so that scans can skip tables. */
  prefixSeparator?: string | Uint8Array | undefined
  /** Adds to the filter this many leading bytes of each stored key. An alternative to `prefixSeparator`. */
  prefixLength?: number | undefined
}

export interface OpenOptions extends AbstractOpenOptions {
  /** Compresses each data block if that saves at least an eighth of its size. @defaultValue `true` */
  compression?: boolean | undefined
  /** Gives this store its own block cache of this many bytes, or none if 0. By default, stores share one cache. */
  cacheSize?: number | undefined
  /** The size in bytes at which the memtable is flushed. @defaultValue 4 MiB */
  writeBufferSize?: number | undefined
  /** The size of a data block in bytes, before compression. @defaultValue `1536` */
  blockSize?: number | undefined
  /** Limits the files that a writable store keeps open. A read-only store ignores it. @defaultValue `1000` */
  maxOpenFiles?: number | undefined
  /** The number of entries from one restart point (a whole key) in a block to the next. @defaultValue `16` */
  blockRestartInterval?: number | undefined
  /** The target size in bytes of the tables that compaction writes. @defaultValue 2 MiB */
  maxFileSize?: number | undefined
  /**
   * An idle store merges a level into the next if the next is at most this many times as large. The minimum is 2.
   * @defaultValue `10`
   */
  levelRatio?: number | undefined
  /** Shares the store with the other handles in this process that pass the same option. @defaultValue `false` */
  multithreading?: boolean | undefined
  /** Shares the store with any thread or process that passes the same option. @defaultValue `false` */
  multiprocess?: boolean | undefined
  /**
   * Opens the store without locking or changing it, even while a writer has it open. Reads see the store as it was at
   * opening, or at the last `refresh()`.
   * @defaultValue `false`
   */
  readOnly?: boolean | undefined
  /** With `false`, flushed tables stay in level 0 until you call `compactRange()`. @defaultValue `true` */
  autoCompact?: boolean | undefined
  /** The filter that each new table gets. With `false`, filters are neither written nor used. */
  filter?: false | FilterOptions | undefined
}

export interface DatabaseOptions<K, V> extends AbstractDatabaseOptions<K, V>, Omit<OpenOptions, 'passive'> {}

interface ReadOptions {
  /** Whether a block read from disk is kept in the cache. True for lookups and false for iterators by default. */
  fillCache?: boolean | undefined
}

interface WriteOptions {
  /** Resolve only when this write, and every one before it, would survive a power failure. */
  sync?: boolean | undefined
}

export interface AdditionalIteratorOptions extends ReadOptions {
  /** `nextv()` stops once it has gathered more bytes than this. @defaultValue 16 KiB */
  highWaterMarkBytes?: number | undefined
}

export interface GetOptions<K, V> extends AbstractGetOptions<K, V>, ReadOptions {}
export interface GetManyOptions<K, V> extends AbstractGetManyOptions<K, V>, ReadOptions {}
export interface HasOptions<K> extends AbstractHasOptions<K>, ReadOptions {}
export interface HasManyOptions<K> extends AbstractHasManyOptions<K>, ReadOptions {}
export interface PutOptions<K, V> extends AbstractPutOptions<K, V>, WriteOptions {}
export interface DelOptions<K> extends AbstractDelOptions<K>, WriteOptions {}
export interface BatchOptions<K, V> extends AbstractBatchOptions<K, V>, WriteOptions {}
export interface ClearOptions<K> extends AbstractClearOptions<K>, WriteOptions {}
export interface ChainedBatchWriteOptions extends AbstractChainedBatchWriteOptions, WriteOptions {}

export interface StartEndOptions<K> {
  keyEncoding?: string | Transcoder.PartialEncoder<K> | undefined
}

export interface ChainedBatch<TDatabase, K, V> extends AbstractChainedBatch<TDatabase, K, V> {
  write(): Promise<void>
  write(options: ChainedBatchWriteOptions): Promise<void>
}

export type BatchOperation<TDatabase, K, V> = AbstractBatchOperation<TDatabase, K, V>
export type Iterator<TDatabase, K, V> = AbstractIterator<TDatabase, K, V>
export type KeyIterator<TDatabase, K> = AbstractKeyIterator<TDatabase, K>
export type ValueIterator<TDatabase, K, V> = AbstractValueIterator<TDatabase, K, V>
export type IteratorOptions<K, V> = AbstractIteratorOptions<K, V> & AdditionalIteratorOptions
export type KeyIteratorOptions<K> = AbstractKeyIteratorOptions<K> & AdditionalIteratorOptions
export type ValueIteratorOptions<K, V> = AbstractValueIteratorOptions<K, V> & AdditionalIteratorOptions
export type Snapshot = AbstractSnapshot

export interface TransactionOptions extends WriteOptions {
  /** How many times the function may run again before the call fails with `LEVEL_CONFLICT`. @defaultValue `Infinity` */
  maxRetries?: number | undefined
  /** Aborts the transaction, unless its commit has begun. */
  signal?: AbortSignal | undefined
}

/** The encodings of one call in a transaction, and the sublevel whose prefix and default encodings it uses. */
export interface TransactionCallOptions<K, V> extends AbstractPutOptions<K, V> {
  sublevel?: AbstractBatchOperation<unknown, K, V>['sublevel']
}

/** Reads see one snapshot and the transaction's own writes. Writes are queued until the commit. */
export interface Transaction<KDefault = string, VDefault = string> {
  get(key: KDefault): Promise<VDefault | undefined>
  get<K = KDefault, V = VDefault>(key: K, options: TransactionCallOptions<K, V>): Promise<V | undefined>
  getMany(keys: KDefault[]): Promise<(VDefault | undefined)[]>
  getMany<K = KDefault, V = VDefault>(keys: K[], options: TransactionCallOptions<K, V>): Promise<(V | undefined)[]>
  has(key: KDefault): Promise<boolean>
  has<K = KDefault>(key: K, options: TransactionCallOptions<K, unknown>): Promise<boolean>
  put(key: KDefault, value: VDefault): this
  put<K = KDefault, V = VDefault>(key: K, value: V, options: TransactionCallOptions<K, V>): this
  del(key: KDefault): this
  del<K = KDefault>(key: K, options: TransactionCallOptions<K, unknown>): this
}

interface SublevelMethods<TDatabase, KDefault, VDefault> {
  put<K = KDefault, V = VDefault>(key: K, value: V, options: PutOptions<K, V>): Promise<void>
  del<K = KDefault>(key: K, options: DelOptions<K>): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: BatchOperation<AbstractSublevel<TDatabase, Format, KDefault, VDefault>, K, V>[],
    options: BatchOptions<K, V>,
  ): Promise<void>
  clear<K = KDefault>(options: ClearOptions<K>): Promise<void>
  transaction<R>(fn: (tx: Transaction<KDefault, VDefault>) => R, options?: TransactionOptions): Promise<Awaited<R>>
  explain<K = KDefault>(key: K, options?: HasOptions<K>): Promise<Explanation>
  explainScan<K = KDefault>(options?: KeyIteratorOptions<K>): Promise<ScanExplanation>
  sublevel(name: string | string[]): Sublevel<AbstractSublevel<TDatabase, Format, KDefault, VDefault>, string, string>
  sublevel<K = string, V = string>(
    name: string | string[],
    options: AbstractSublevelOptions<K, V>,
  ): Sublevel<AbstractSublevel<TDatabase, Format, KDefault, VDefault>, K, V>
}

export type Sublevel<TDatabase, K, V> = SublevelMethods<TDatabase, K, V> & AbstractSublevel<TDatabase, Format, K, V>

export interface Explanation {
  found: boolean
  /** The steps in order: the memtables, each table of level 0, and then the nearest table of each deeper level. */
  steps: Step[]
}

export interface ScanExplanation {
  /**
   * The prefix of the stored key that was checked against the filters, as text if keys are encoded as text. Null if no
   * filter was checked.
   */
  prefix: string | Buffer | null
  /** The memtables, then for each sorted run the tables that the iterator reached. */
  steps: Step[]
}

export type { FilterStats }

export interface TableStats {
  id: number
  level: number
  entries: number
  bytes: number
  filter: FilterStats | null
}

/** The counters start at zero when the store is opened. `reads` covers point lookups, and `scans` covers iterators. */
export interface Stats {
  reads: ReadCounters
  scans: ScanCounters
  writes: WriteCounters
  /** The block cache. If it is shared, `bytes` includes the blocks of the other stores. */
  cache: { bytes: number; capacity: number; shared: boolean }
  tables: TableStats[]
}

export interface VerifyReport {
  ok: boolean
  problems: Problem[]
}
