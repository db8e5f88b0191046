// bloom-level/filters: the store's filters as a library of their own, for Node and for browsers.
// To learn how they work, start with bloom.ts, then hash.ts and double-hashing.ts. The store uses them through
// kinds.ts.

export { BlockedBloomFilter, type BlockedBloomFilterOptions } from './blocked.ts'
export { BloomFilter, type BloomFilterOptions } from './bloom.ts'
export { CountingBloomFilter, type CountingBloomFilterOptions } from './counting.ts'
export {
  approximateFalsePositiveRate,
  type FilterLoad,
  falsePositiveRate,
  optimalBits,
  optimalHashes,
} from './formulas.ts'
export { BinaryFuseFilter, type BinaryFuseFilterOptions } from './fuse.ts'
export type { FilterJSON } from './json-form.ts'
export type { Key } from './key.ts'
export { murmur3 } from './murmur3.ts'
export { ScalableBloomFilter, type ScalableBloomFilterOptions } from './scalable.ts'
export type { HashFunction } from './shape.ts'
