// Keys like those that stores really hold, and false-positive rates measured on them. The benchmark uses these too,
// under plain Node, so this file imports nothing from src/.

import { readFileSync } from 'node:fs'
import wordListPath from 'word-list'

// Made at first use, since most test files need neither.
let words
let hex

/** Each gives the i-th of an endless sequence of distinct keys. */
export const keyFamilies = {
  counters: (i) => `user:${i}`,
  'long prefixes': (i) => `https://example.com/tenants/acme/projects/main/documents/${i}`,
  UUIDs: uuid,
  words: word,
}

/** Single words, and pairs when those run out. */
function word(i) {
  words ??= readFileSync(wordListPath, 'utf8').split('\n')
  return i < words.length ? words[i] : `${words[Math.floor(i / words.length)]} ${words[i % words.length]}`
}

function uuid(i) {
  hex ??= Array.from({ length: 0x10000 }, (_, n) => n.toString(16).padStart(4, '0'))
  const [a, b, c, d] = [0, 1, 2, 3].map((part) => shuffle(4 * i + part))
  const version = hex[0x4000 | (b & 0xfff)]
  const variant = hex[0x8000 | (c >>> 18)]
  return `${hex[a >>> 16]}${hex[a & 0xffff]}-${hex[b >>> 16]}-${version}-${variant}-${hex[c & 0xffff]}${hex[d >>> 16]}${hex[d & 0xffff]}`
}

/** A permutation of the 32-bit integers that looks random. */
function shuffle(i) {
  let x = i + 1
  for (let round = 0; round < 3; round++) x = Math.imul(x ^ (x >>> 14), 0x2c1b3c6d)
  return x ^ (x >>> 16)
}

export function take(keyAt, start, count) {
  return Array.from({ length: count }, (_, i) => keyAt(start + i))
}

export function filled(filter, keys) {
  for (const key of keys) filter.add(key)
  return filter
}

/** The share of `probes` keys, from the `start`-th on, that test positive. */
export function observedRate(filter, keyAt, start, probes) {
  let positives = 0
  for (let i = start; i < start + probes; i++) if (filter.has(keyAt(i))) positives++
  return positives / probes
}

/** The rate of filters at capacity, pooled over several so that the luck of one does not decide it. */
export function pooledRate(create, keyAt, probes, filters = 10) {
  const probesEach = Math.ceil(probes / filters)
  let sum = 0
  for (let i = 0; i < filters; i++) {
    const filter = create()
    filled(filter, take(keyAt, i * filter.capacity, filter.capacity))
    sum += observedRate(filter, keyAt, filters * filter.capacity + i * probesEach, probesEach)
  }
  return sum / filters
}
