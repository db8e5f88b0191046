// One 64-bit hash of a key, from which every filter draws all its positions. Stored filters depend on it,
// so it can never change.
//
// JavaScript multiplies 32 bits fast and 64 bits slowly, so the state is two 32-bit lanes. Lane a absorbs the key,
// four bytes at a time. Lane b absorbs each value that a takes, so two keys that meet in a still differ in b.
// It is not cryptographic: whoever chooses the keys can choose false positives.

import { type Key, keyBytes } from './key.ts'
import { avalanche, rotateLeft, shortWordAt, wordAt } from './murmur3.ts'

// The first 64 bits of the fraction of π.
const START_A = 0x243f6a88
const START_B = 0x85a308d3 | 0

/** Hashes `bytes[start..end)`, and writes the two halves to `out[at]` and `out[at + 1]`. */
export function hashBytes(bytes: Uint8Array, start: number, end: number, out: Int32Array, at: number): void {
  let a = START_A
  let b = START_B ^ (end - start)
  let i = start
  for (; i + 4 <= end; i += 4) {
    a = nextA(a, wordAt(bytes, i))
    b = nextB(b, a)
  }
  if (i < end) {
    a = nextA(a, shortWordAt(bytes, i, end))
    b = nextB(b, a)
  }
  finish(a, b, out, at)
}

const halves = new Int32Array(2)

/** The two halves of a key's hash, in an array that the next call overwrites. */
export function hashKey(key: Key): Int32Array {
  const spelled = typeof key === 'number' ? String(key) : key
  if (typeof spelled !== 'string' || !hashAscii(spelled)) {
    const bytes = keyBytes(spelled)
    hashBytes(bytes, 0, bytes.length, halves, 0)
  }
  return halves
}

/** `hashBytes` for an ASCII string, which is its own UTF-8 and so needs no encoding. False for any other string. */
function hashAscii(text: string): boolean {
  const length = text.length
  let a = START_A
  let b = START_B ^ length
  let seen = 0
  let i = 0
  for (; i + 4 <= length; i += 4) {
    const c0 = text.charCodeAt(i)
    const c1 = text.charCodeAt(i + 1)
    const c2 = text.charCodeAt(i + 2)
    const c3 = text.charCodeAt(i + 3)
    seen |= c0 | c1 | c2 | c3
    a = nextA(a, c0 | (c1 << 8) | (c2 << 16) | (c3 << 24))
    b = nextB(b, a)
  }
  if (i < length) {
    let word = 0
    for (let last = length - 1; last >= i; last--) {
      const c = text.charCodeAt(last)
      seen |= c
      word = (word << 8) | c
    }
    a = nextA(a, word)
    b = nextB(b, a)
  }
  finish(a, b, halves, 0)
  return seen < 0x80
}

// A product's high bits depend on all of its input, its low bits on little. So each lane brings the high bits down.
function nextA(a: number, word: number): number {
  const product = Math.imul(a ^ word, 0x9e3779b1)
  return product ^ (product >>> 15)
}

function nextB(b: number, a: number): number {
  return rotateLeft(Math.imul(b + a, 0x85ebca77), 13)
}

function finish(a: number, b: number, out: Int32Array, at: number): void {
  const h1 = avalanche(a ^ b)
  out[at] = h1
  out[at + 1] = avalanche((b + h1) | 0)
}
