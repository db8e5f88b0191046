// The predictions, for m bits, k hashes and n keys. Formulas only: nothing here looks at a filter or a store.

import { falsePositiveRate, optimalBits, optimalHashes } from '../filters/index.ts'
import { sum } from './sums.ts'

const BLOCK_BITS = 512

/** The share of bits set after so many random draws: 1 − (1 − 1/m)^draws. */
export function fillRatio(bits: number, draws: number): number {
  return 1 - (1 - 1 / bits) ** draws
}

/** The rate of a Bloom filter that has the best whole number of hashes for `capacity` keys, and holds `count`. */
export function bloomRate(bits: number, capacity: number, count = capacity): number {
  return falsePositiveRate({ bits, hashes: optimalHashes(bits, capacity), count })
}

/** The rate at the best k, were k free to be a fraction: 0.6185^(m/n). */
export function idealRate(bitsPerKey: number): number {
  return Math.exp(-bitsPerKey * Math.LN2 ** 2)
}

/** Each block is a small classic filter with a Poisson number of keys. */
export function blockedRate(bits: number, hashes: number, count: number): number {
  const keysPerBlock = (count * BLOCK_BITS) / bits
  // With so many keys, hardly a bit of any block is left unset.
  if (keysPerBlock > 20 * BLOCK_BITS) return 1
  const mostKeys = keysPerBlock + 10 * Math.sqrt(keysPerBlock) + 20
  let rate = 0
  // In an overfilled filter, the chance of an empty block is too small for a double, so its logarithm is carried.
  for (let keys = 0, logChance = -keysPerBlock; keys < mostKeys; logChance += Math.log(keysPerBlock / ++keys)) {
    rate += Math.exp(logChance) * fillRatio(BLOCK_BITS, hashes * keys) ** hashes
  }
  return Math.min(rate, 1)
}

/** Stage i holds capacity·2^i keys at target·0.15·0.85^i, and an absent key must get past them all. */
export function scalableRate(capacity: number, target: number, count: number): number {
  let allReject = 1
  for (let stage = 0, left = count; left > 0; stage++) {
    const room = capacity * 2 ** stage
    allReject *= 1 - bloomRate(optimalBits(room, target * 0.15 * 0.85 ** stage), room, Math.min(left, room))
    left -= room
  }
  return 1 - allReject
}

/** With a hash of `range` values taken mod m, the lowest (range mod m) positions have one more value than the rest. */
export function biasedRate(range: number, bits: number, hashes: number, count: number): number {
  const favoured = range % bits
  const values = Math.floor(range / bits)
  const hitsSetBit = (positions: number, chance: number) => positions * chance * (1 - (1 - chance) ** (hashes * count))
  return (hitsSetBit(favoured, (values + 1) / range) + hitsSetBit(bits - favoured, values / range)) ** hashes
}

/**
 * When each key sets k adjacent bits, an absent key's are all set if a stored key starts where it does, or if the
 * nearest starts on its two sides are at most k apart.
 */
export function adjacentBitsRate(bits: number, hashes: number, count: number): number {
  const start = fillRatio(bits, count)
  let rate = start
  for (let gap = 2; gap <= hashes; gap++) rate += (gap - 1) * start ** 2 * (1 - start) ** (gap - 1)
  return rate
}

/** A stored key is as likely to be in one table as another, so its lookup passes half the others first. */
export function readsForPresentKey(tables: number, rate: number): number {
  return 1 + (rate * (tables - 1)) / 2
}

/**
 * How often compaction rewrites a byte, in a store `size` times as large as what level 0 hands down at once. That takes
 * log(size) / log(ratio) levels. A level takes in `ratio` merges as it fills, and a byte is there for about half of them.
 * But an overwrite finds the last level full already, and rewrites `ratio` bytes of it.
 */
export function leveledWrites(ratio: number, size: number, shareOfOverwrites = 0): number {
  const perLevel = (ratio + 1) / 2
  return (Math.log(size) / Math.log(ratio)) * perLevel + shareOfOverwrites * (ratio - perLevel)
}

/** At worst all levels are full, and those above the last hold only new versions of its keys: 1 + 1/ratio + … + 1/size. */
export function leveledSpace(ratio: number, size: number): number {
  return (ratio - 1 / size) / (ratio - 1)
}

/** The chance that a Poisson number with this mean is less than `limit`. */
export function poissonBelow(mean: number, limit: number): number {
  let total = 0
  for (let value = 0, chance = Math.exp(-mean); value < limit; chance *= mean / ++value) total += chance
  return total
}

/** The entropy, in nats, of the shares that these sizes have of their total. */
export function entropy(sizes: readonly number[]): number {
  const total = sum(sizes, (size) => size)
  return sum(sizes, (size) => (size / total) * Math.log(total / size))
}
