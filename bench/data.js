// The seeded data that every store gets. Nothing here grows with the size of the run, so it hides no store's memory.

import { readFileSync } from 'node:fs'
import wordListPath from 'word-list'

export const KEY_BYTES = 16
export const VALUE_BYTES = 100
export const LARGE_VALUE_BYTES = 100_000

function scramble(number) {
  let x = Math.imul(number ^ (number >>> 16), 0x7feb352d)
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b)
  return (x ^ (x >>> 16)) >>> 0
}

/** Returns a function that gives whole numbers below its argument. */
export function seededRandom(seed) {
  let state = scramble(seed)
  return (bound) => {
    state = (state + 0x9e3779b9) | 0
    return scramble(state) % bound
  }
}

/** Present keys are even and absent keys odd, so that no key range can rule an absent key out. */
export const presentKey = (index) => sixteenDigits(index * 2)
export const absentKey = (index) => sixteenDigits(index * 2 + 1)

/** For numbers below a billion. `padStart` would take as long as the quickest lookups do, and blur the ratios. */
function sixteenDigits(n) {
  const digit = (place) => 48 + (((n / place) | 0) % 10)
  // biome-ignore format: one line for the zeros and one for the digits
  return String.fromCharCode(
    48, 48, 48, 48, 48, 48, 48,
    digit(1e8), digit(1e7), digit(1e6), digit(1e5), digit(1e4), digit(1e3), digit(100), digit(10), digit(1),
  )
}

/** Random printable text, each 50 bytes of it written twice: it compresses by half. */
function makeValues(count, bytes) {
  const random = seededRandom(bytes)
  return Array.from({ length: count }, () => {
    const value = Buffer.alloc(bytes)
    for (let i = 0; i < bytes; i++) value[i] = i % 100 < 50 ? 32 + random(95) : value[i - 50]
    return value.toString()
  })
}

// Neighbouring keys never share a value, so a block can't compress by more than its values do.
const values = makeValues(4093, VALUE_BYTES)
export const valueAt = (index) => values[index % values.length]

let largeValues
export function largeValueAt(index) {
  largeValues ??= makeValues(31, LARGE_VALUE_BYTES)
  return largeValues[index % largeValues.length]
}

let texts
/** Some 100 bytes of dictionary words, as common or rare as Zipf's law has them in prose. */
export function textAt(index) {
  texts ??= makeTexts(20_011)
  return texts[index % texts.length]
}

function makeTexts(count) {
  const words = readFileSync(wordListPath, 'utf8').split('\n')
  const random = seededRandom(count)
  const pick = zipfian(words.length, random)
  return Array.from({ length: count }, () => {
    const line = []
    for (let bytes = 0; bytes < VALUE_BYTES - 4; bytes += line.at(-1).length + 1) line.push(words[pick()])
    return line.join(' ')
  })
}

/** Random bytes, which don't compress. */
export function noise(bytes) {
  const random = seededRandom(bytes)
  return Buffer.from(new Uint8Array(bytes).map(() => random(256)).buffer)
}

export function documentAt(index) {
  const bio = valueAt(index)
  return { id: index, name: `user-${index}`, joined: new Date(1.6e12 + index * 1000), tags: ['a', 'b', 'c'], bio }
}

/** A random order of 0..size-1 that takes no memory: a Feistel network, repeated until the result is in range. */
export function shuffled(size) {
  const halfBits = Math.ceil(Math.log2(Math.max(size, 4)) / 2)
  const mask = 2 ** halfBits - 1
  return (position) => {
    let index = position
    do {
      let left = index >>> halfBits
      let right = index & mask
      for (let round = 1; round <= 4; round++) {
        const mixed = left ^ (scramble(right + round * 0x1000193) & mask)
        left = right
        right = mixed
      }
      index = left * 2 ** halfBits + right
    } while (index >= size)
    return index
  }
}

/** Zipfian with YCSB's exponent of 0.99, by the method of Gray and others, with the hot keys spread over the store. */
export function zipfian(size, random) {
  const theta = 0.99
  let zeta = 0
  for (let rank = 1; rank <= size; rank++) zeta += rank ** -theta
  const firstTwo = 1 + 2 ** -theta
  const eta = (1 - (2 / size) ** (1 - theta)) / (1 - firstTwo / zeta)
  const spread = shuffled(size)
  return () => {
    const u = random(2 ** 30) / 2 ** 30
    if (u * zeta < firstTwo) return spread(u * zeta < 1 ? 0 : 1)
    return spread(Math.min(Math.floor(size * (eta * u - eta + 1) ** (1 / (1 - theta))), size - 1))
  }
}
