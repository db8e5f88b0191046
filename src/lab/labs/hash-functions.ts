// The hash functions that the hashing lab compares, and the two textbook ways to get k positions from them.

import { createHash } from 'node:crypto'
import type { XXHashAPI } from 'xxhash-wasm'
import { hashKey } from '../../filters/hash.ts'
import { type HashFunction, murmur3 } from '../../filters/index.ts'
import { XXHASH_SOURCE } from '../../generated/xxhash-source.ts'

/** 64 bits of a key's hash, as two unsigned halves. */
export type WideHash = (key: string) => [number, number]

export const murmurTwice: WideHash = (key) => [murmur3(key, 0), murmur3(key, 1)]

export async function wideHashes(): Promise<[string, WideHash][]> {
  // xxhash-wasm is bundled at build time, so that a lab adds no dependency to the store.
  const bundled: { default: () => Promise<XXHashAPI> } = await import(
    `data:text/javascript;base64,${Buffer.from(XXHASH_SOURCE).toString('base64')}`
  )
  const { h64 } = await bundled.default()
  const xxHash: WideHash = (key) => {
    const hash = h64(key)
    return [Number(hash >> 32n), Number(hash & 0xffffffffn)]
  }
  const own: WideHash = (key) => {
    const halves = hashKey(key)
    return [halves[0] >>> 0, halves[1] >>> 0]
  }
  return [
    ['bloom-level', own],
    ['MurmurHash3', murmurTwice],
    ['xxHash64', xxHash],
    ['MD5', digest('md5')],
    ['SHA-256', digest('sha256')],
  ]
}

function digest(algorithm: string): WideHash {
  return (key) => {
    const bytes = createHash(algorithm).update(key).digest()
    return [bytes.readUInt32LE(0), bytes.readUInt32LE(4)]
  }
}

/** `count` functions, of which the i-th is `hash(key, i)`. With `murmur3` that makes i the seed. */
export function family(count: number, hash: (key: string, i: number) => number): HashFunction<string>[] {
  return Array.from({ length: count }, (_, i) => (key) => hash(key, i))
}

/** h1 + i·h2, from one hash of each key. The filter takes the sum modulo m. */
export function doubleHashing(count: number, hash: WideHash): HashFunction<string>[] {
  let lastKey: string | undefined
  let halves = [0, 0]
  return family(count, (key, i) => {
    if (key !== lastKey) halves = hash(key)
    lastKey = key
    return halves[0] + i * halves[1]
  })
}
