// One run of a transaction's function. It provides the `tx` that the function gets, which reads from one snapshot,
// records the read set, and keeps the writes in memory until the commit.

import type { AbstractLevel, Transcoder } from 'abstract-level'
import { bytesOf, type Data } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import type { LookupOptions } from '../engine/read/lookup.ts'
import type { Engine } from '../engine/store.ts'
import type { Snapshot } from '../engine/tree/tree.ts'
import { StoreError } from '../errors.ts'
import { checkBatchSize, checkWrite, WriteBatch } from '../wal/write-batch.ts'

/** A database or a sublevel. Only a sublevel has `db`, which is its root. */
export interface Level
  extends Pick<AbstractLevel<Data, unknown, unknown>, 'status' | 'prefixKey' | 'batch' | 'deferAsync'> {
  db?: Level
  keyEncoding(encoding: unknown): Encoding
  valueEncoding(encoding: unknown): Encoding
  attachResource(resource: Attempt): void
  detachResource(resource: Attempt): void
  _assertValidKey(key: unknown): void
  _assertValidValue(value: unknown): void
}

type Encoding = Transcoder.Encoding<unknown, Data, unknown>
type Options = { keyEncoding?: string; valueEncoding?: string; sublevel?: Level | null } | undefined

const MAY_WAIT: LookupOptions = { fillCache: true, mayWait: true, steps: null }
const copyValue = (entry: Entry | null): Buffer | null =>
  entry === null ? null : entry.source.toBuffer(entry.valueStart, entry.valueStart + entry.valueLength)
const copyOf = (data: Data): Buffer => (typeof data === 'string' ? Buffer.from(data) : Buffer.from(bytesOf(data)))

function decode(encoding: Encoding, bytes: Buffer): unknown {
  try {
    return encoding.decode(encoding.format === 'utf8' ? bytes.toString() : copyOf(bytes))
  } catch (error) {
    throw new StoreError('LEVEL_DECODE_ERROR', 'Could not decode value', error)
  }
}

/**
 * Returns the key or value to commit. That is normally the caller's own, because hooks and events expect to see it. But
 * if the caller has changed the object since `tx.put`, it is a copy of the original, decoded from the bytes saved then.
 */
function asOfCall(given: unknown, encoding: Encoding, bytes: Buffer): unknown {
  return typeof given !== 'object' || copyOf(encoding.encode(given)).equals(bytes) ? given : decode(encoding, bytes)
}

export class Attempt {
  /** See `Commit.reads`. */
  readonly reads = new WriteBatch()
  readonly #db: Level
  readonly #store: Engine
  readonly #snapshot: Snapshot
  /** The keys here are stored keys, with their prefixes, as Latin-1 text. A null value is a deletion. */
  readonly #written = new Map<string, Buffer | null>()
  readonly #read = new Set<string>()
  readonly #operations: (() => object)[] = []
  #isOpen = true

  constructor(db: Level, store: Engine) {
    this.#db = db
    this.#store = store
    this.#snapshot = store.openSnapshot()
    db.attachResource(this)
  }

  /** The object that the user's function gets. It is separate so that the function can't call the other methods. */
  readonly tx = {
    get: async (key: unknown, options?: Options): Promise<unknown> => (await this.tx.getMany([key], options))[0],
    getMany: async (keys: unknown[], options?: Options): Promise<unknown[]> => {
      const encoding = this.#target(options).valueEncoding(options?.valueEncoding)
      if (!Array.isArray(keys)) throw new TypeError("The first argument 'keys' must be an array")
      return (await this.#readMany(keys, options)).map((bytes) =>
        bytes === null ? undefined : decode(encoding, bytes),
      )
    },
    has: async (key: unknown, options?: Options): Promise<boolean> =>
      (await this.#readMany([key], options))[0] !== null,
    put: (key: unknown, value: unknown, options?: Options) => this.#write('put', key, value, options),
    del: (key: unknown, options?: Options) => this.#write('del', key, undefined, options),
  }

  /** The writes, as the argument of `db.batch`. */
  operations(): object[] {
    return this.#operations.map((operation) => operation())
  }

  /** Called when the function has ended, and by abstract-level if the database closes before that. */
  async close(): Promise<void> {
    if (!this.#isOpen) return
    this.#isOpen = false
    this.#db.detachResource(this)
    this.#store.closeSnapshot(this.#snapshot)
  }

  /** The database or sublevel whose prefix and encodings a call uses. */
  #target(options: Options): Level {
    const db = this.#db
    if (db.status !== 'open') throw new StoreError('LEVEL_DATABASE_NOT_OPEN', 'Database is not open')
    if (!this.#isOpen) {
      const remedy = 'Use tx only inside its function, and await each read there.'
      throw new StoreError('LEVEL_TRANSACTION_NOT_OPEN', `The transaction has ended. ${remedy}`)
    }
    const target = options?.sublevel ?? db
    if ((target.db ?? target) === (db.db ?? db)) return target
    throw new TypeError("The option 'sublevel' must be a sublevel of the same database as the transaction")
  }

  #encodeKey(target: Level, key: unknown, options: Options): { encoding: Encoding; own: Buffer; stored: Buffer } {
    target._assertValidKey(key)
    const encoding = target.keyEncoding(options?.keyEncoding)
    const encoded = encoding.encode(key)
    checkWrite(encoded, null)
    const own = copyOf(encoded)
    return { encoding, own, stored: target.prefixKey(own, 'buffer', false) }
  }

  async #readMany(userKeys: unknown[], options: Options): Promise<(Buffer | null)[]> {
    const target = this.#target(options)
    const keys = Array.from(userKeys, (key) => this.#encodeKey(target, key, options).stored)
    const own = keys.map((key) => this.#written.get(key.toString('latin1')))
    const others = keys.filter((_, i) => own[i] === undefined)
    const values = await this.#store.getMany(others, this.#snapshot, MAY_WAIT, copyValue)
    // A read that finishes after the function has returned can't have affected it, and must not change the commit.
    if (this.#isOpen) for (const [i, key] of others.entries()) this.#noteRead(key, values[i])
    let next = 0
    return own.map((value) => (value === undefined ? values[next++] : value))
  }

  #noteRead(key: Buffer, value: Buffer | null): void {
    const name = key.toString('latin1')
    if (this.#read.has(name)) return
    const bytes = this.reads.userBytes + key.length + (value?.length ?? 0)
    checkBatchSize(this.reads.count + 1, bytes, "The transaction's read set")
    this.#read.add(name)
    this.reads.add(key, value)
  }

  #write(type: 'put' | 'del', key: unknown, value: unknown, options: Options): object {
    const target = this.#target(options)
    const { encoding, own, stored } = this.#encodeKey(target, key, options)
    const operation = { ...options, type }
    const withKey = () => ({ ...operation, key: asOfCall(key, encoding, own) })
    if (type === 'del') {
      this.#written.set(stored.toString('latin1'), null)
      this.#operations.push(withKey)
      return this.tx
    }
    target._assertValidValue(value)
    const valueEncoding = target.valueEncoding(options?.valueEncoding)
    const encoded = valueEncoding.encode(value)
    checkWrite(stored, encoded)
    const bytes = copyOf(encoded)
    this.#written.set(stored.toString('latin1'), bytes)
    this.#operations.push(() => ({ ...withKey(), value: asOfCall(value, valueEncoding, bytes) }))
    return this.tx
  }
}
