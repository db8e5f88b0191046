// MurmurHash3 (Austin Appleby), x86 32-bit variant: the hash that most courses use for Bloom filters.
// The filters here hash keys with hash.ts, since 32 bits would put a floor of keys / 2³² under their rate.
// This one is for a user's own hash functions, and is the checksum of the byte forms.

import { checkInteger } from './checks.ts'
import { type Key, keyBytes } from './key.ts'

/** MurmurHash3 (x86, 32 bits) of a key, as an unsigned integer. The seed is a 32-bit integer, signed or not. */
export function murmur3(key: Key, seed = 0): number {
  let hash = checkInteger('seed', seed, -(2 ** 31), 2 ** 32 - 1) | 0
  const bytes = keyBytes(key)
  const length = bytes.length
  let i = 0
  for (; i + 4 <= length; i += 4) {
    hash ^= premix(wordAt(bytes, i))
    hash = (Math.imul(rotateLeft(hash, 13), 5) + 0xe6546b64) | 0
  }
  hash ^= premix(shortWordAt(bytes, i, length))
  return avalanche(hash ^ length) >>> 0
}

function premix(word: number): number {
  return Math.imul(rotateLeft(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593)
}

/** MurmurHash3's last step: each input bit flips each output bit about half the time. */
export function avalanche(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x85ebca6b)
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35)
  return x ^ (x >>> 16)
}

export function rotateLeft(word: number, by: number): number {
  return (word << by) | (word >>> (32 - by))
}

/** Four bytes as a little-endian word. */
export function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)
}

/** Fewer than four bytes as a little-endian word, padded with zeros. */
export function shortWordAt(bytes: Uint8Array, at: number, end: number): number {
  let word = 0
  for (let i = end - 1; i >= at; i--) word = (word << 8) | bytes[i]
  return word
}
