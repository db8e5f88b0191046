// The predictions: formulas only, with no look at any filter's bits.

import { falsePositiveRate, optimalHashes } from '../filters/index.ts'

/** The rate of a Bloom filter that has the best whole number of hashes for `capacity` keys, and holds `count`. */
export function bloomRate(bits: number, capacity: number, count = capacity): number {
  return falsePositiveRate({ bits, hashes: optimalHashes(bits, capacity), count })
}

/** A stored key is as likely to be in one table as another, so its lookup passes half the others first. */
export function readsForPresentKey(tables: number, rate: number): number {
  return 1 + (rate * (tables - 1)) / 2
}
