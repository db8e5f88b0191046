// To a filter a key is its bytes: a string stands for its UTF-8, and a number for the string that spells it.

import { isBytes, typeName } from './checks.ts'

/** `42`, `'42'` and `Uint8Array.of(0x34, 0x32)` are the same key. */
export type Key = string | Uint8Array | number

const encoder = new TextEncoder()
const scratch = new Uint8Array(1024)

export function checkKey(key: unknown): void {
  if (typeof key !== 'string' && typeof key !== 'number' && !isBytes(key)) {
    throw new TypeError(`key must be a string, a Uint8Array or a number, not ${typeName(key)}`)
  }
}

/** The bytes of a key, valid until the next call. */
export function keyBytes(key: Key): Uint8Array {
  checkKey(key)
  if (typeof key === 'object') return key
  const text = String(key)
  // A UTF-16 unit takes at most three bytes. Encoding in place is several times faster than into a new array.
  if (text.length * 3 > scratch.length) return encoder.encode(text)
  return scratch.subarray(0, encoder.encodeInto(text, scratch).written)
}
