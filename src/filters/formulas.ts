// The arithmetic of a classic Bloom filter with m bits, k hashes, n keys and false-positive rate p.

import { checkInteger, checkOptions, checkRate, MAX_COUNT } from './checks.ts'

/** A filter of `bits` bits that sets `hashes` of them for each of `count` keys. */
export interface FilterLoad {
  bits: number
  hashes: number
  count: number
}

/** The bits that hold `count` keys at a rate: m = −n·ln p / (ln 2)², rounded up. */
export function optimalBits(count: number, rate: number): number {
  checkInteger('count', count, 1, MAX_COUNT)
  checkRate('rate', rate, Number.MIN_VALUE)
  return Math.ceil((-count * Math.log(rate)) / Math.LN2 ** 2)
}

/** The number of hashes that sets about half the bits, which gives the lowest rate: k = (m/n)·ln 2, at least 1. */
export function optimalHashes(bits: number, count: number): number {
  checkInteger('bits', bits, 1, MAX_COUNT)
  checkInteger('count', count, 1, MAX_COUNT)
  return Math.max(1, Math.round((bits / count) * Math.LN2))
}

/** p = (1 − (1 − 1/m)^(kn))^k. It takes the fill to be its mean, and so is too low for a filter of a few keys. */
export function falsePositiveRate(load: FilterLoad): number {
  const { bits, hashes, count } = checkLoad(load)
  if (count === 0) return 0
  // By logarithms, because 1 − 1/m loses its last digits when m is large.
  return (-Math.expm1(hashes * count * Math.log1p(-1 / bits))) ** hashes
}

/** p ≈ (1 − e^(−kn/m))^k */
export function approximateFalsePositiveRate(load: FilterLoad): number {
  const { bits, hashes, count } = checkLoad(load)
  return (-Math.expm1(-(hashes * count) / bits)) ** hashes
}

/**
 * @internal The number of keys that are expected to set this share of the bits (Swamidass and Baldi, 2007). A key
 * leaves a given bit alone with probability (1 − 1/m)^k, so n keys leave the share (1 − 1/m)^(kn) at zero.
 * In a filter of several blocks, `bits` is the size of one, and a key leaves all blocks but its own alone.
 */
export function countFromFill(fillRatio: number, bits: number, hashes: number, blocks = 1): number {
  if (fillRatio === 0) return 0
  if (fillRatio === 1) return Number.POSITIVE_INFINITY
  const chanceToSet = -Math.expm1(hashes * Math.log1p(-1 / bits)) / blocks
  return Math.max(1, Math.round(Math.log1p(-fillRatio) / Math.log1p(-chanceToSet)))
}

function checkLoad(load: FilterLoad): FilterLoad {
  checkOptions(load)
  checkInteger('bits', load.bits, 1, MAX_COUNT)
  checkInteger('hashes', load.hashes, 1, MAX_COUNT)
  checkInteger('count', load.count, 0, MAX_COUNT)
  return load
}
