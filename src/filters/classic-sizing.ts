// The size of a classic filter. The textbook's formulas take a filter's fill to be its mean. In a few dozen bits the
// fill varies widely, and the fuller filters lose more than the emptier ones gain: one key at 0.01% would get 0.027%.
// So the rate of a tiny filter is worked out exactly, and bits are added if it is well over the target.

import { MAX_BITS } from './checks.ts'
import { optimalBits, optimalHashes } from './formulas.ts'
import type { Sizing } from './shape.ts'

/** From this many keys on, the varying fill adds less than a tenth to any rate that may be asked for. */
const TINY_CAPACITY = 100
/** A smaller miss keeps the textbook's size, which readers check by hand and which `union` needs to match. */
const TOLERATED_MISS = 1.1

export const CLASSIC_SIZING: Sizing = {
  option: 'bits',
  maxSize: MAX_BITS,
  unit: 1,
  sizeFor: bitsFor,
  hashesFor: optimalHashes,
}

function bitsFor(capacity: number, rate: number): number {
  const rateAt = (bits: number) => exactRate(bits, optimalHashes(bits, capacity), capacity)
  let bits = optimalBits(capacity, rate)
  if (capacity >= TINY_CAPACITY || rateAt(bits) <= rate * TOLERATED_MISS) return bits
  while (rateAt(bits) > rate) bits++
  return bits
}

/** The chance that `count` keys set every bit that an absent key tests. */
function exactRate(bits: number, hashes: number, count: number): number {
  // chance[j] is the chance that j of the absent key's bits are unset.
  const chance = new Float64Array(hashes + 1)
  chance[0] = 1
  // Each of its positions is either one more bit or a repeat.
  for (let drawn = 0; drawn < hashes; drawn++) {
    for (let j = drawn; j >= 0; j--) {
      chance[j + 1] += chance[j] * (1 - j / bits)
      chance[j] *= j / bits
    }
  }
  // Each position of a stored key either sets one of those j bits or misses them.
  for (let drawn = 0; drawn < hashes * count; drawn++) {
    for (let j = 1; j <= hashes; j++) {
      chance[j - 1] += chance[j] * (j / bits)
      chance[j] *= 1 - j / bits
    }
  }
  return chance[0]
}
