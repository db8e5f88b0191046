// A store of format 1 doesn't record its filter options, so they are inferred from its tables. The first command that
// writes to it records them.

import { sum } from '../../bytes/entry.ts'
import type { FilterOptions, TableStats } from '../../index.ts'

/** Per-level allocation leaves the default of 10 bits per key somewhere in this range. */
const DEFAULT_BITS = { least: 8.5, most: 11.5 }
/** With fewer keys, a blocked or fuse filter tells more about its rounding than about its options. */
const FEW_KEYS = 1000

/** Options for filters like those of the largest table. */
export function optionsLike(tables: TableStats[]): FilterOptions | false {
  if (tables.length === 0) return {}
  const filters = tables.toSorted((a, b) => b.entries - a.entries).flatMap((table) => table.filter ?? [])
  if (filters.length === 0) return false
  const { type, expectedFalsePositiveRate: rate } = filters[0]
  if (type === 'fuse') {
    const isTooSmallToTell = filters[0].capacity < FEW_KEYS && rate > 0.01
    return isTooSmallToTell ? { type } : { type, falsePositiveRate: Math.max(rate, 1e-9) }
  }
  const alike = filters.filter((filter) => filter.type === type)
  const capacity = sum(alike, (filter) => filter.capacity)
  const bits = sum(alike, (filter) => filter.bits) / capacity
  if (type === 'scalable' || (type === 'blocked' && capacity < FEW_KEYS)) return { type }
  if (bits > DEFAULT_BITS.least && bits < DEFAULT_BITS.most) return { type }
  // The tables don't tell how the bits were allocated, and only uniform is sure to give the same mean again.
  return { type, bitsPerKey: Math.min(Math.max(Math.round(bits * 10) / 10, 0.1), 64), allocation: 'uniform' }
}
