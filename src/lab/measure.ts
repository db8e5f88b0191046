// How experiments measure: the store's own counters around a loop of lookups, and a filter's answers to many keys.

import { setImmediate } from 'node:timers/promises'
import type { BloomLevel } from '../index.ts'
import { treeShape } from '../inspect/open-store.ts'
import { mean, sum } from './sums.ts'

export interface RunOptions {
  /** The user's own keys. Without them, keys are generated. */
  keys?: readonly string[] | undefined
  seed?: number | undefined
  onProgress?: ((text: string) => void) | undefined
}

/** Says what comes next, and gives the event loop a turn, in which Ctrl-C can be heard. */
export type Announce = (text: string) => Promise<void>

export function announcer({ onProgress }: RunOptions, prefix = ''): Announce {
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
  /** Of the filters that were asked about a key their table lacks, the share that said "maybe". */
  falsePositiveRate: number
  /** The share of the keys that were found. */
  found: number
}

export function lookUp(db: BloomLevel, keys: readonly string[]): LookupCost {
  const before = db.stats().reads
  const { share, nanoseconds } = ask({ has: (key) => db.getSync(key) !== undefined }, keys)
  const after = db.stats().reads
  const falsePositives = after.falsePositives - before.falsePositives
  const rejections = after.filterRejections - before.filterRejections
  return {
    blockReads: (after.blockReads - before.blockReads) / keys.length,
    bytesRead: (after.bytesRead - before.bytesRead) / keys.length,
    microseconds: nanoseconds / 1000,
    falsePositiveRate: falsePositives / (falsePositives + rejections || 1),
    found: share,
  }
}

/** The keys inside every table's key range. For those only a filter can save a read, which is what labs measure. */
export function insideEveryTable(db: BloomLevel, keys: readonly string[]): string[] {
  const { tables } = treeShape(db)
  const smallest = tables.map((table) => table.smallest).sort(Buffer.compare)[tables.length - 1]
  const largest = tables.map((table) => table.largest).sort(Buffer.compare)[0]
  return keys.filter((key) => covers({ smallest, largest }, Buffer.from(key)))
}

/** The mean number of tables whose key range covers a key. A level that is filling up has gaps between its tables. */
export function tablesOver(db: BloomLevel, keys: readonly string[]): number {
  const { tables } = treeShape(db)
  const points = keys.map((key) => Buffer.from(key))
  return mean(points, (key) => tables.filter((table) => covers(table, key)).length)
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
