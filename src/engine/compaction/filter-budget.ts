// How many bits a key a new table's filter gets.
//
// An absent key costs the sum of the false-positive rates of all sorted runs, small and large alike. A bit per key is
// cheap on a small run and dear on a large one, and for a fixed total the sum is least when each run's rate is
// proportional to its size (Monkey: Dayan, Athanassoulis and Idreos, 2017). A run with share s of the keys then gets
//
//   mean + (ln(1/s) - H) * (the bits that divide a rate by e),   where H is the entropy of all the shares.

import { sum } from '../../bytes/entry.ts'
import { keysOf, LEVEL0_AT_REST, type Levels, sortedRuns } from '../tree/levels.ts'
import type { FilterSettings, Settings } from '../tree/settings.ts'
import { type Plan, targetOf } from './plan.ts'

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

export function runSizes(levels: Levels): number[] {
  return sortedRuns(levels).map((run) => keysOf(run.tables))
}

/** The filter for a plan's output. `flushKeys` is the size of the latest flush. */
export function filterForPlan(
  settings: Settings,
  levels: Levels,
  plan: Plan,
  flushKeys: number,
): FilterSettings | null {
  const target = targetOf(plan)
  const merged = new Set(plan.inputs.flat())
  const untouched = levels.map((tables) => tables.filter((table) => !merged.has(table)))
  const keys = sum(plan.memtables, (memtable) => memtable.keys) + keysOf([...merged])
  if (target === 0) {
    const filter = filterFor(settings, keys, runSizes(untouched))
    const isBurst = plan.reason === 'flush' && settings.autoCompact && levels[0].length >= LEVEL0_AT_REST - 1
    return isBurst && filter?.perLevel ? lent(filter, settings.filter?.bitsPerKey as number) : filter
  }
  const levelKeys = keys + keysOf(untouched[target])
  const moreWillFollow = plan.reason === 'size' || plan.reason === 'seeks'
  if (!moreWillFollow) return filterFor(settings, levelKeys, runSizes(untouched.with(target, [])))

  // The shape at this moment would mislead, since a level is compacted when it is at its fullest. So take that at rest.
  const last = levels.length - 1
  const lastKeys = target === last ? levelKeys : keysOf(levels[last])
  const aim = (level: number): number => lastKeys / settings.levelRatio ** (last - level)
  const resting = levels.map((_, level) => (level === 0 ? flushKeys : aim(level) * (level < last ? RESTING_FILL : 1)))
  return filterFor(settings, Math.min(levelKeys, Math.max(aim(target), flushKeys)), resting.with(target, 0))
}

/**
 * A table of level 0 beyond the few that stay there at rest will soon be merged, so its bits are a short loan.
 * It gets enough that a burst's many tables together waste less than the last level does.
 */
function lent(filter: FilterSettings, meanBits: number): FilterSettings {
  const generous = Math.min(meanBits + BURST_BITS, MAX_BITS_PER_KEY)
  return { ...filter, bitsPerKey: Math.max(filter.bitsPerKey as number, generous) }
}
