// A filter as JSON: its byte form in base64, so that one reader checks both forms, and its kind for people to read.
//
//   { "type": "bloom", "base64": "QkxNRgEB…" }

import { invalid, kindOf } from './byte-form.ts'
import { isBytes, typeName } from './checks.ts'

/** What `toJSON` returns, and `fromJSON` takes. */
export interface FilterJSON {
  type: 'bloom' | 'blocked' | 'scalable' | 'fuse' | 'counting'
  /** What `toBytes` returns. */
  base64: string
}

/** A multiple of three, so that the pieces join without padding, and few enough to pass as arguments. */
const PIECE_BYTES = 3 * 4096
/** In base64, this is just under the longest string that V8 allows. */
const MAX_BYTES = 383 * 2 ** 20

export function writeJson(bytes: Uint8Array): FilterJSON {
  if (bytes.length > MAX_BYTES)
    throw new RangeError('A filter of over 383 MiB does not fit in a string. Use toBytes() instead')
  let base64 = ''
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
    base64 += btoa(Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + PIECE_BYTES)))
  }
  return { type: kindOf(bytes), base64 }
}

function decode(base64: string): string {
  try {
    return atob(base64)
  } catch {
    throw invalid('the field "base64" is not base64')
  }
}

/** The byte form that the JSON holds, for `fromBytes` to check. */
export function readJson(value: unknown): Uint8Array {
  if (typeof value !== 'object' || value === null || isBytes(value)) {
    const remedy = typeof value === 'string' ? '. Call JSON.parse first' : ''
    throw new TypeError(`value must be the object that toJSON returns, not ${typeName(value)}${remedy}`)
  }
  const { type, base64 } = value as { type?: unknown; base64?: unknown }
  if (typeof base64 !== 'string') throw invalid('the JSON has no string in the field "base64"')
  const text = decode(base64)
  const bytes = new Uint8Array(text.length)
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at)
  if (kindOf(bytes) !== type) throw invalid(`they hold a ${kindOf(bytes)} filter, but the field "type" does not say so`)
  return bytes
}
