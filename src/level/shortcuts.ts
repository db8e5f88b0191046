// A plain `get` or `put` does just what abstract-level would, without the steps that cost as much as the store's own work:
// its get awaits an answer that is there already, and its put copies the options, which is slow on Node 20.
// Each returns null for a call that is not plain, and abstract-level then takes it.

import type { Transcoder } from 'abstract-level'
import type { Data } from '../bytes/bytes.ts'
import { StoreError } from '../errors.ts'

type Encoding = Transcoder.Encoding<unknown, Data, unknown>

interface Database {
  readonly status: string
  readonly hooks: { prewrite: object }
  keyEncoding(): unknown
  valueEncoding(): unknown
  listenerCount(event: string): number
  _get(key: Data, options: object): unknown
  _put(key: Data, value: Data, options: object): Promise<void>
}

const isGiven = (value: unknown): boolean => value !== undefined && value !== null

export class Shortcuts {
  readonly #db: Database
  readonly #keys: Encoding
  readonly #values: Encoding
  readonly #formats: object

  constructor(db: Database) {
    this.#db = db
    this.#keys = db.keyEncoding() as Encoding
    this.#values = db.valueEncoding() as Encoding
    this.#formats = { keyEncoding: this.#keys.format, valueEncoding: this.#values.format }
  }

  get(key: unknown, options: unknown): Promise<unknown> | null {
    if (options !== undefined || !isGiven(key) || this.#db.status !== 'open') return null
    try {
      const stored = this.#db._get(this.#keys.encode(key), this.#formats)
      return stored instanceof Promise ? stored.then(this.#decode) : Promise.resolve(this.#decode(stored))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  put(
    key: unknown,
    value: unknown,
    options?: { keyEncoding?: unknown; valueEncoding?: unknown },
  ): Promise<void> | null {
    const db = this.#db
    const isWatched = !(db.hooks.prewrite as { noop?: boolean }).noop || db.listenerCount('write') > 0
    const namesEncoding = options?.keyEncoding || options?.valueEncoding
    if (isWatched || namesEncoding || !isGiven(key) || !isGiven(value) || db.status !== 'open') return null
    try {
      const passed = options ? Object.assign({}, options, this.#formats) : this.#formats
      // The writes of a tick share one promise, and each caller must get its own.
      return db._put(this.#keys.encode(key), this.#values.encode(value), passed).then()
    } catch (error) {
      return Promise.reject(error)
    }
  }

  readonly #decode = (stored: unknown): unknown => {
    try {
      return stored === undefined ? undefined : this.#values.decode(stored as Data)
    } catch (error) {
      throw new StoreError('LEVEL_DECODE_ERROR', 'Could not decode value', error)
    }
  }
}
