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
import { keysOf, LEVEL0_AT_REST } from './plan.ts'

export const MIN_BITS_PER_KEY = 0.1
export const MAX_BITS_PER_KEY = 64
const BLOOM_BITS_PER_E = 1 / Math.LN2 ** 2
/** A fuse filter halves its rate with each bit of fingerprint, and has some 1.17 slots a key at a table's size. */
const FUSE_BITS_PER_E = 1.17 / Math.LN2

/** They divide a false-positive rate by about fifty. */
const BURST_BITS = 8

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

/**
 * The filter for a flush to level 0. A table beyond the few that stay there at rest will soon be merged, so its bits
 * are a short loan. It gets enough that a burst's many tables together waste less than the last level does.
 */
export function flushFilter(settings: Settings, levels: Levels, keys: number): FilterSettings | null {
  const filter = filterFor(settings, keys, runSizes(levels))
  if (!filter?.perLevel || !settings.autoCompact || levels[0].length < LEVEL0_AT_REST - 1) return filter
  const generous = Math.min((settings.filter?.bitsPerKey as number) + BURST_BITS, MAX_BITS_PER_KEY)
  return { ...filter, bitsPerKey: Math.max(filter.bitsPerKey as number, generous) }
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
