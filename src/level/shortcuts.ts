// A plain `get`, `put` or `batch` does just what abstract-level would, without the steps that cost a tenth to a half of
// the call: its get awaits an answer that is there already, and its writes copy options in a way that Node 20 does slowly.
// Each returns null for a call that is not plain, and abstract-level then takes it.

import type { Transcoder } from 'abstract-level'
import type { Data } from '../bytes/bytes.ts'
import { StoreError } from '../errors.ts'
import type { Operation } from '../log/batch.ts'

type Encoding = Transcoder.Encoding<unknown, Data, unknown>
type Options = { keyEncoding?: unknown; valueEncoding?: unknown } | undefined

interface Database {
  readonly status: string
  readonly hooks: { prewrite: object }
  keyEncoding(): unknown
  valueEncoding(): unknown
  prefixKey(key: never, format: never, isLocal: boolean): Data
  listenerCount(event: string): number
  _get(key: Data, options: object): unknown
  _put(key: Data, value: Data, options: object): Promise<void>
  _batch(operations: Operation[], options: object): Promise<void>
}

const isGiven = (value: unknown): boolean => value !== undefined && value !== null

/** A put or a deletion that is valid, and says nothing else. */
function isPlain(operation: Operation | undefined): boolean {
  const isPut = operation?.type === 'put'
  for (const name in operation) if (name !== 'type' && name !== 'key' && (name !== 'value' || !isPut)) return false
  return (isPut ? isGiven(operation.value) : operation?.type === 'del') && isGiven(operation?.key)
}

export class Shortcuts {
  readonly #db: Database
  readonly #keys: Encoding
  readonly #values: Encoding
  readonly #formats: { keyEncoding: string; valueEncoding: string }

  constructor(db: Database) {
    this.#db = db
    this.#keys = db.keyEncoding() as Encoding
    this.#values = db.valueEncoding() as Encoding
    this.#formats = { keyEncoding: this.#keys.format, valueEncoding: this.#values.format }
  }

  get(key: unknown, options: Options): Promise<unknown> | null {
    if (options !== undefined || !isGiven(key) || this.#db.status !== 'open') return null
    try {
      const stored = this.#db._get(this.#encodeKey(key), this.#formats)
      return stored instanceof Promise ? stored.then(this.#decode) : Promise.resolve(this.#decode(stored))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  put(key: unknown, value: unknown, options: Options): Promise<void> | null {
    if (options?.keyEncoding || options?.valueEncoding || !isGiven(key) || !isGiven(value)) return null
    const passed = options ? Object.assign({}, options, this.#formats) : this.#formats
    return this.#write(() => this.#db._put(this.#encodeKey(key), this.#values.encode(value), passed))
  }

  batch(operations: unknown, options: unknown): Promise<void> | null {
    if (options !== undefined || !Array.isArray(operations) || operations.length === 0) return null
    for (const operation of operations) if (!isPlain(operation)) return null
    return this.#write(() => this.#db._batch(operations.map(this.#encodeOperation), {}))
  }

  #write(write: () => Promise<void>): Promise<void> | null {
    const db = this.#db
    const isWatched = !(db.hooks.prewrite as { noop?: boolean }).noop || db.listenerCount('write') > 0
    if (isWatched || db.status !== 'open') return null
    try {
      // The writes of a tick share one promise, and each caller must get its own.
      return write().then()
    } catch (error) {
      return Promise.reject(error)
    }
  }

  #encodeKey(key: unknown): Data {
    return this.#db.prefixKey(this.#keys.encode(key) as never, this.#formats.keyEncoding as never, true)
  }

  readonly #encodeOperation = ({ type, key, value }: Operation): Operation & Options => {
    const { keyEncoding, valueEncoding } = this.#formats
    if (type === 'del') return { type, key: this.#encodeKey(key), keyEncoding }
    return { type, key: this.#encodeKey(key), value: this.#values.encode(value), keyEncoding, valueEncoding }
  }

  readonly #decode = (stored: unknown): unknown => {
    try {
      return stored === undefined ? undefined : this.#values.decode(stored as Data)
    } catch (error) {
      throw new StoreError('LEVEL_DECODE_ERROR', 'Could not decode value', error)
    }
  }
}
