// abstract-level encodes the keys of its own methods, and defers their calls until the database is open. These
// functions do the same for the methods that we add to databases and sublevels.

import type { Transcoder } from 'abstract-level'
import { copyOf, type Data } from '../bytes/bytes.ts'
import type { Bounds } from '../bytes/range.ts'
import { StoreError } from '../errors.ts'

interface HasEncodings {
  keyEncoding(encoding: never): unknown
}

type Options = { keyEncoding?: unknown } | undefined

export function notOpen(method?: string): StoreError {
  return new StoreError('LEVEL_DATABASE_NOT_OPEN', `Database is not open${method ? `: cannot call ${method}()` : ''}`)
}

export function keyEncodingOf(db: HasEncodings, options: Options): Transcoder.Encoding<unknown, Data, unknown> {
  return db.keyEncoding(options?.keyEncoding as never) as Transcoder.Encoding<unknown, Data, unknown>
}

/** Returns a copy, because the caller may reuse its buffer while the call waits for the store to open. */
export function encodeKey(db: HasEncodings, key: unknown, options: Options): Data {
  if (key === null || key === undefined) throw new StoreError('LEVEL_INVALID_KEY', 'Key cannot be null or undefined')
  return copyOf(keyEncodingOf(db, options).encode(key))
}

export function encodeBounds(db: HasEncodings, options: (Options & object) | undefined): Bounds {
  const bounds: Bounds = {}
  for (const name of ['gt', 'gte', 'lt', 'lte'] as const) {
    const bound = (options as Bounds | undefined)?.[name]
    if (bound !== undefined) bounds[name] = encodeKey(db, bound, options)
  }
  return bounds
}

interface Deferring {
  status: string
  deferAsync<R>(call: () => Promise<R>, options: { signal?: AbortSignal | undefined }): Promise<R>
}

export async function whenOpen<R>(
  db: Deferring,
  method: string,
  call: () => R | Promise<R>,
  signal?: AbortSignal,
): Promise<R> {
  if (db.status === 'opening') return db.deferAsync(() => whenOpen(db, method, call), { signal })
  if (db.status !== 'open') throw notOpen(method)
  return call()
}
