// Prefix Bloom filters, as in RocksDB. A filter knows nothing of key order, so it normally can't help a scan. But if it
// also holds the prefixes of the keys, it can say that no key begins with 'user:42:', and a scan that stays within that
// prefix can skip the table.
//
// A prefix rule (RocksDB's prefix extractor) decides which prefixes go into the filter. With the separator ':', the key
// 'user:42:name' adds 'user:' and 'user:42:'. Each table records its rule, and a scan checks a table by that table's
// own rule, so changing the option never changes a result.

import { type Bytes, sharedPrefixLength } from '../bytes/bytes.ts'
import type { Range } from '../bytes/range.ts'
import { hashBytes } from '../filters/hash.ts'

/** Selects every prefix that ends in `separator`, or the one prefix of `length` bytes. */
export type PrefixRule = { separator: Uint8Array } | { length: number }

/** Longer prefixes are left out, or a huge key of separators would take hours to hash. Stored tables depend on it. */
export const MAX_PREFIX_BYTES = 1024

/** Whether key[0, length) is a prefix by this rule. */
function isPrefix(rule: PrefixRule, { data }: Bytes, length: number): boolean {
  if ('length' in rule) return length === rule.length
  const { separator } = rule
  const start = length - separator.length
  if (start < 0) return false
  for (let i = 0; i < separator.length; i++) if (data[start + i] !== separator[i]) return false
  return true
}

/** A prefix hashes differently from a whole key with the same bytes, so that the filter doesn't confuse the two. */
export function hashPrefix(key: Bytes, length: number, out: Int32Array, at: number): void {
  hashBytes(key.data, 0, length, out, at)
  out[at] ^= 0x5bd1e995
  out[at + 1] ^= 0x27d4eb2f
}

/** Visits the length of each prefix of `key` that the table doesn't have yet. `last` is the previous key, or empty. */
export function forEachNewPrefix(rule: PrefixRule, key: Bytes, last: Bytes, visit: (length: number) => void): void {
  const shared = sharedPrefixLength(last, key)
  const end = key.length
  for (let length = shared + 1; length <= Math.min(end, MAX_PREFIX_BYTES); length++) {
    if (isPrefix(rule, key, length)) visit(length)
  }
  // A sublevel's range runs from '!a!' to '!a"' inclusive. So a key such as '!a"', which comes right after all the keys
  // with a prefix, counts as having that prefix. One filter check then covers the whole range.
  if (end === 0 || end > MAX_PREFIX_BYTES || key.data[end - 1] === 0) return
  key.data[end - 1]--
  if (isPrefix(rule, key, end) && sharedPrefixLength(last, key) < end) visit(end)
  key.data[end - 1]++
}

/** The length of the longest prefix of `lower` that every key in the range has, or counts as having. */
function commonLength({ lower, upper }: Range): number {
  let length = 0
  if (upper !== null) {
    length = sharedPrefixLength(lower, upper)
    // From 'a:' to 'a;' the bounds share only 'a', and yet every key begins with 'a:'.
    if (length === Math.min(lower.length, upper.length) || upper.data[length] !== lower.data[length] + 1) return length
    if (upper.length === length + 2 && upper.data[length + 1] === 0) return length + 1
    if (upper.length > ++length) return length - 1
  }
  while (length < lower.length && lower.data[length] === 0xff) length++
  return length
}

/** The length of the longest prefix by this rule that covers all of the range, or 0 if none does. */
export function prefixOf(rule: PrefixRule, range: Range): number {
  let length = Math.min(commonLength(range), MAX_PREFIX_BYTES)
  while (length > 0 && !isPrefix(rule, range.lower, length)) length--
  return length
}
