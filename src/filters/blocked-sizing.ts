// The size of a blocked filter. Each block is a small classic filter, but keys fall on blocks unevenly, and the
// crowded blocks lose more than the sparse ones gain. So the classic formulas promise too much: the rate is their
// mean over a Poisson number of keys in a block, and the best size and number of hashes are found by search.

import { MAX_BITS, MAX_HASHES } from './checks.ts'
import { optimalBits } from './formulas.ts'
import type { Sizing } from './shape.ts'

/** 64 bytes: one cache line. */
export const BLOCK_BITS = 512

export const BLOCKED_SIZING: Sizing = {
  option: 'bits',
  maxSize: MAX_BITS,
  unit: BLOCK_BITS,
  sizeFor: (capacity, rate) => fewestBlocks(capacity, rate) * BLOCK_BITS,
  hashesFor: (bits, capacity) => best(capacity / (bits / BLOCK_BITS)).hashes,
}

function fewestBlocks(capacity: number, rate: number): number {
  const enough = (blocks: number) => best(capacity / blocks).rate <= rate
  // No blocked filter beats a classic one, so the search starts from that size.
  let high = Math.ceil(optimalBits(capacity, rate) / BLOCK_BITS)
  let low = high - 1
  while (!enough(high)) {
    low = high
    high *= 2
  }
  while (high - low > 1 && low * BLOCK_BITS < MAX_BITS) {
    const middle = Math.floor((low + high) / 2)
    if (enough(middle)) high = middle
    else low = middle
  }
  return high
}

/** The rate falls with each added hash and then rises, so the first rise ends the search. */
function best(keysPerBlock: number): { hashes: number; rate: number } {
  let hashes = 1
  let rate = meanRate(keysPerBlock, hashes)
  for (; hashes < MAX_HASHES; hashes++) {
    const next = meanRate(keysPerBlock, hashes + 1)
    if (next >= rate) break
    rate = next
  }
  return { hashes, rate }
}

function meanRate(keysPerBlock: number, hashes: number): number {
  // Every bit is set long before this, and the sum below would be long.
  if (keysPerBlock > 100 * BLOCK_BITS) return 1
  // Each Poisson weight is computed from the one before, over all the loads that matter. Their total normalizes them.
  const reach = 10 * Math.sqrt(keysPerBlock) + 20
  let weight = 1
  let total = 0
  let sum = 0
  for (let keys = Math.max(0, Math.floor(keysPerBlock - reach)); keys < keysPerBlock + reach; keys++) {
    sum += weight * blockRate(keys, hashes)
    total += weight
    weight *= keysPerBlock / (keys + 1)
  }
  return sum / total
}

/** The mean of fill^k in a block of so many keys. In so few bits the fill varies, which the last factor allows for. */
function blockRate(keys: number, hashes: number): number {
  if (keys === 0) return 0
  const oneUnset = (1 - 1 / BLOCK_BITS) ** (keys * hashes)
  const twoUnset = (1 - 2 / BLOCK_BITS) ** (keys * hashes)
  const fill = 1 - oneUnset
  const variance = twoUnset - oneUnset ** 2 + (oneUnset - twoUnset) / BLOCK_BITS
  return fill ** hashes * (1 + ((hashes * (hashes - 1)) / 2) * (variance / fill ** 2))
}
