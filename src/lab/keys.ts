// The keys of an experiment: some to store, and others to look up as absent keys.
//
// Both come out of one seeded shuffle. So however a user's file is ordered, each table gets keys from all over the
// key space, the tables overlap, and the absent keys fall among the stored ones.

export const DEFAULT_SEED = 1
/** Longer keys would make an experiment measure copying, and a few of them could not be multiplied in memory. */
export const MAX_KEY_BYTES = 256

/** Where the keys came from. `generated`, `given` and `variants` add up to all the keys that were drawn. */
export interface KeyOrigin {
  generated: number
  given: number
  /** Numbered copies of the given keys, such as `ada#2`, when those are too few. */
  variants: number
  /** Given keys that were left out for their length. */
  tooLong: number
}

export interface Keys {
  present: string[]
  absent: string[]
  origin: KeyOrigin
}

/** The key for an unsigned 32-bit number. The keys sort as their numbers do. */
export const generatedKey = (word: number): string => `user:${word.toString(16).padStart(8, '0')}`

/** Draws distinct keys from those given, or generates them. */
export function drawKeys(given: readonly string[] | undefined, seed: number, present: number, absent: number): Keys {
  const random = randomWords(seed)
  const wanted = present + absent
  const origin = { generated: 0, given: 0, variants: 0, tooLong: 0 }
  const pool = new Set<string>()
  if (given === undefined) {
    while (pool.size < wanted) pool.add(generatedKey(random()))
    origin.generated = wanted
  } else {
    const usable = given.filter((key) => Buffer.byteLength(key) <= MAX_KEY_BYTES)
    if (usable.length === 0) throw new RangeError(`Give at least one key of ${MAX_KEY_BYTES} bytes or less.`)
    for (const key of usable) pool.add(key)
    const distinct = [...pool]
    for (let i = distinct.length; pool.size < wanted; i++) {
      pool.add(`${distinct[i % distinct.length]}#${Math.floor(i / distinct.length) + 1}`)
    }
    origin.given = Math.min(distinct.length, wanted)
    origin.variants = wanted - origin.given
    origin.tooLong = given.length - usable.length
  }
  // A copy lies in memory in its new order. Otherwise a lookup's time would be mostly the cache miss on its key.
  const keys = structuredClone(shuffle([...pool], random).slice(0, wanted))
  return { present: keys.slice(0, present), absent: keys.slice(present), origin }
}

/** The first `count` groups of `size` keys. */
export function groups(keys: readonly string[], count: number, size: number): string[][] {
  return Array.from({ length: count }, (_, i) => keys.slice(i * size, (i + 1) * size))
}

/** `count` of the keys, evenly spaced. */
export function spread<Key>(keys: readonly Key[], count: number): Key[] {
  return Array.from({ length: count }, (_, i) => keys[Math.floor((i * keys.length) / count)])
}

const WORD_STEP = 0x9e3779b9

/** One of a seed's random unsigned 32-bit numbers, by its position: a counter with an odd step, scrambled. */
export function randomWord(seed: number, position: number): number {
  const state = (seed + Math.imul(position + 1, WORD_STEP)) | 0
  let word = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
  word = Math.imul(word ^ (word >>> 15), 0x735a2d97)
  return (word ^ (word >>> 15)) >>> 0
}

/** Scales a random word to a whole number below `bound`. */
export const below = (bound: number, word: number): number => Math.floor((word / 2 ** 32) * bound)

export function randomWords(seed: number): () => number {
  let position = 0
  return () => randomWord(seed, position++)
}

function shuffle(keys: string[], random: () => number): string[] {
  for (let i = keys.length - 1; i > 0; i--) {
    const j = below(i + 1, random())
    const key = keys[i]
    keys[i] = keys[j]
    keys[j] = key
  }
  return keys
}
