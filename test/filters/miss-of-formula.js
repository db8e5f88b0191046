import { BloomFilter, falsePositiveRate } from '../../src/filters/index.ts'
import { pooledRate } from './measure.js'

/** How far classic filters at capacity are from the formula's rate, as a share of it, over some 2,000 false positives. */
export function missOfFormula(options, keyAt, filters) {
  const create = () => new BloomFilter(options)
  const { bits, hashes, capacity } = create()
  const formula = falsePositiveRate({ bits, hashes, count: capacity })
  return Math.abs(pooledRate(create, keyAt, 2000 / formula, filters) / formula - 1)
}
