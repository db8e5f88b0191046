// Decides how many bits per key a new table's filter gets.
//
// A lookup of an absent key wastes reads equal to the sum of the false-positive rates of all sorted runs, small and large
// alike. One more bit per key costs little memory in a small run and much in a large one. For a fixed total of memory,
// the sum is least when each run's rate is proportional to its size (Monkey: Dayan, Athanassoulis and Idreos, 2017).
// A run that holds the share s of all keys then gets
//
//   mean + (ln(1/s) - H) * (the bits that divide a rate by e),   where H is the entropy of all the shares.

import { sum } from '../../bytes/entry.ts'
import { keysOf, type Levels, sortedRuns } from '../tree/levels.ts'
import type { FilterSettings, Settings } from '../tree/settings.ts'
import { outputLevelOf, type Plan } from './plan.ts'
import { LEVEL0_TRIGGER } from './tuning.ts'

export const MIN_BITS_PER_KEY = 0.1
export const MAX_BITS_PER_KEY = 64
const BLOOM_BITS_PER_E = 1 / Math.LN2 ** 2
/** A fuse filter halves its rate with each bit of fingerprint, and has some 1.17 slots per key at a table's size. */
const FUSE_BITS_PER_E = 1.17 / Math.LN2

/**
 * A busy store has many runs of similar size, whose false positives would add up. They will soon be merged, so they can
 * afford this many bits per key above the mean, which divides their rate by about fifty.
 */
const BUSY_EXTRA_BITS = 8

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
 * A filter is sized for the tree in which its table will live. A compaction may be one slice of a larger merge, so it
 * counts the run that the whole merge will make. An automatic one may empty level 0, but not for long, so it leaves
 * bits for a level 0 that is half full of flushes like the last one, which had `flushKeys` keys.
 */
export function filterForPlan(
  settings: Settings,
  levels: Levels,
  plan: Plan,
  { isBusy, flushKeys }: { isBusy: boolean; flushKeys: number },
): FilterSettings | null {
  const outputLevel = plan.addsLevel ? 0 : outputLevelOf(plan)
  const joinsOutput = (level: number): boolean => level === outputLevel || plan.inputs[level]?.length > 0
  const others = levels.map((tables, level) => {
    if (level === 0) return tables.filter((table) => !plan.inputs[0].includes(table))
    return joinsOutput(level) && outputLevel > 0 ? [] : tables
  })
  const keys = sum(plan.memtables, (memtable) => memtable.keys) + keysOf(levels.flat()) - keysOf(others.flat())
  const awaitsFlush = others[0].length === 0 && !['flush', 'manual', 'filters'].includes(plan.reason)
  const filter = filterFor(settings, keys, [...runSizes(others), awaitsFlush ? (flushKeys * LEVEL0_TRIGGER) / 2 : 0])
  const isTemporary = isBusy && settings.autoCompact && outputLevel < levels.length - 1
  if (!isTemporary || !filter?.perLevel || sortedRuns(levels).length < LEVEL0_TRIGGER) return filter
  const generous = Math.min((settings.filter?.bitsPerKey as number) + BUSY_EXTRA_BITS, MAX_BITS_PER_KEY)
  return { ...filter, bitsPerKey: Math.max(filter.bitsPerKey as number, generous) }
}
