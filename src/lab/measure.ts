// How experiments measure: the store's own counters around a loop of lookups, and a filter's answers to many keys.

import { setImmediate } from 'node:timers/promises'
import type { BloomLevel } from '../index.ts'
import { treeShape } from '../inspect/open-store.ts'
import { sum } from './sums.ts'

export interface RunOptions {
  /** The user's own keys. Without them, keys are generated. */
  keys?: readonly string[] | undefined
  seed?: number | undefined
  onProgress?: ((text: string) => void) | undefined
}

/** Announces the next step, and gives the event loop a turn, in which Ctrl-C can be handled. */
export type Announce = (text: string) => Promise<void>

export function announcer({ onProgress }: Pick<RunOptions, 'onProgress'>, prefix = ''): Announce {
  return (text) => {
    onProgress?.(prefix + text)
    return setImmediate()
  }
}

/** Means for one lookup. */
export interface LookupCost {
  blockReads: number
  bytesRead: number
  microseconds: number
}

export interface LookupResult extends LookupCost {
  /**
   * Of the tables that cover a key and lack it, the share that were searched all the same. A table without a filter is
   * always searched, so its rate is 1.
   */
  falsePositiveRate: number
  /** The share of the keys that were found. */
  found: number
}

export function lookUp(db: BloomLevel, keys: readonly string[]): LookupResult {
  const before = db.stats().reads
  const { share, nanoseconds } = ask({ has: (key) => db.getSync(key) !== undefined }, keys)
  const after = db.stats().reads
  const added = (counter: keyof typeof before): number => after[counter] - before[counter]
  const wastedSearches = added('tablesConsidered') - added('filterRejections') - Math.round(share * keys.length)
  return {
    blockReads: added('blockReads') / keys.length,
    bytesRead: added('bytesRead') / keys.length,
    microseconds: nanoseconds / 1000,
    falsePositiveRate: wastedSearches / (wastedSearches + added('filterRejections') || 1),
    found: share,
  }
}

export function costOf({ blockReads, bytesRead, microseconds }: LookupCost): LookupCost {
  return { blockReads, bytesRead, microseconds }
}

/** Returns a function that counts the tables whose key range covers a key. */
export function coverCounter(db: BloomLevel): (key: string) => number {
  const { tables } = treeShape(db)
  const starts = tables.map((table) => table.smallest).sort(Buffer.compare)
  const ends = tables.map((table) => table.largest).sort(Buffer.compare)
  return (key) => {
    const point = Buffer.from(key)
    const begun = countLeading(starts, (start) => start.compare(point) <= 0)
    return begun - countLeading(ends, (end) => end.compare(point) < 0)
  }
}

/** A binary search, for a list in which the items that pass the test come first. */
export function countLeading<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let [low, high] = [0, items.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if (passes(items[middle])) low = middle + 1
    else high = middle
  }
  return low
}

/** The keys inside every table's key range. For those only a filter can save a read, which is what labs measure. */
export function insideEveryTable(db: BloomLevel, keys: readonly string[]): string[] {
  const tables = db.stats().tables.length
  const covering = coverCounter(db)
  return keys.filter((key) => covering(key) === tables)
}

export function covers({ smallest, largest }: { smallest: Buffer; largest: Buffer }, key: Buffer): boolean {
  return smallest.compare(key) <= 0 && key.compare(largest) <= 0
}

export function filterBitsPerKey(db: BloomLevel): number {
  const { tables } = db.stats()
  return sum(tables, (table) => table.filter?.bits ?? 0) / sum(tables, (table) => table.entries)
}

export interface Membership {
  has(key: string): boolean
}

/** The share of the keys that a set says it has, and the mean time of an answer. */
export function ask(set: Membership, keys: readonly string[]): { share: number; nanoseconds: number } {
  // Timed in slices, of which the median counts: that leaves out the compiler's warm-up and the collector's pauses.
  const sliceSize = Math.ceil(keys.length / 9)
  const times: number[] = []
  let positives = 0
  for (let start = 0; start < keys.length; start += sliceSize) {
    const end = Math.min(start + sliceSize, keys.length)
    const startMs = performance.now()
    for (let i = start; i < end; i++) if (set.has(keys[i])) positives++
    times.push(((performance.now() - startMs) * 1e6) / (end - start))
  }
  return { share: positives / keys.length, nanoseconds: times.sort((a, b) => a - b)[times.length >> 1] }
}

export function filled<Filter extends { add(key: string): void }>(filter: Filter, keys: readonly string[]): Filter {
  for (const key of keys) filter.add(key)
  return filter
}
