// What abstract-level does for its own methods, for the ones that we add to databases and sublevels.

import type { Transcoder } from 'abstract-level'
import type { Data } from '../bytes/bytes.ts'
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

export function encodeKey(db: HasEncodings, key: unknown, options: Options): Data {
  if (key === null || key === undefined) throw new StoreError('LEVEL_INVALID_KEY', 'Key cannot be null or undefined')
  return keyEncodingOf(db, options).encode(key)
}
