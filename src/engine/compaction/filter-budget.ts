// How many bits a key a new table's filter gets.
//
// An absent key costs the sum of the false-positive rates of all sorted runs, small and large alike. A bit per key is
// cheap on a small run and dear on a large one, and for a fixed total the sum is least when each run's rate is
// proportional to its size (Monkey: Dayan, Athanassoulis and Idreos, 2017). A run with share s of the keys then gets
//
//   mean + (ln(1/s) - H) * (the bits that divide a rate by e),   where H is the entropy of all the shares.

import { sum } from '../../bytes/entry.ts'
import type { FilterSettings, Settings } from '../tree/settings.ts'
import { type Levels, sortedRuns } from '../tree/view.ts'
import { keysOf } from './plan.ts'

export const MIN_BITS_PER_KEY = 0.1
export const MAX_BITS_PER_KEY = 64
const BLOOM_BITS_PER_E = 1 / Math.LN2 ** 2
/** A fuse filter halves its rate with each bit of fingerprint, and has some 1.17 slots a key at a table's size. */
const FUSE_BITS_PER_E = 1.17 / Math.LN2

/** Compaction takes a level to somewhat under its target, a table at a time. */
const RESTING_FILL = 0.75

/** The filter for a run of `runKeys` keys, in a store whose other runs have `otherRuns`. */
export function filterFor({ filter }: Settings, runKeys: number, otherRuns: number[]): FilterSettings | null {
  if (filter === null || !filter.perLevel || runKeys === 0) return filter
  const runs = [runKeys, ...otherRuns].filter((keys) => keys > 0)
  const total = sum(runs, (keys) => keys)
  const entropy = sum(runs, (keys) => (keys / total) * Math.log(total / keys))
  const bitsPerE = filter.type === 'fuse' ? FUSE_BITS_PER_E : BLOOM_BITS_PER_E
  const bits = (filter.bitsPerKey as number) + (Math.log(total / runKeys) - entropy) * bitsPerE
  return { ...filter, bitsPerKey: Math.min(Math.max(bits, MIN_BITS_PER_KEY), MAX_BITS_PER_KEY) }
}

export function runSizes(levels: Levels): number[] {
  return sortedRuns(levels).map((run) => keysOf(run.tables))
}

/**
 * The filter for a level, in the shape that the tree will rest in. The shape at the moment of writing would mislead:
 * a level is compacted when it is at its fullest.
 */
export function restingFilter(
  settings: Settings,
  levels: Levels,
  target: number,
  targetKeys: number,
  flushKeys: number,
) {
  const last = levels.length - 1
  const lastKeys = target === last ? targetKeys : keysOf(levels[last])
  const aim = (level: number): number => lastKeys / settings.levelRatio ** (last - level)
  const others = [flushKeys]
  for (let level = 1; level <= last; level++) {
    if (level !== target) others.push(level === last ? lastKeys : aim(level) * RESTING_FILL)
  }
  return filterFor(settings, Math.min(targetKeys, Math.max(aim(target), flushKeys)), others)
}
