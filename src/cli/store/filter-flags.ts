// The filters of the tables that a command writes. A store doesn't record the options that it was opened with, so
// where no flag says otherwise they are read off its tables: a store with fuse filters keeps them.

import { type Command, Option } from 'commander'
import type { FilterOptions, FilterStats, TableStats } from '../../index.ts'
import { integer, positive, rate } from '../flags.ts'
import { sumOf } from './summary.ts'

export interface FilterFlags {
  filter?: FilterStats['type'] | 'none'
  bitsPerKey?: number
  rate?: number
  capacity?: number
}

/** Per-level allocation leaves the default of 10 bits a key somewhere in this range. */
const DEFAULT_BITS = { least: 8.5, most: 11.5 }
/** With fewer keys, a blocked or fuse filter tells more about its rounding than about its options. */
const FEW_KEYS = 1000

const FLAG_OF_OPTION: Record<string, string> = {
  type: '--filter',
  bitsPerKey: '--bits-per-key',
  falsePositiveRate: '--rate',
  capacity: '--capacity',
}

/** The library checks the filter's options, and the user knows them as flags. */
export function inTermsOfFlags(message: string): string {
  return message.replace(/filter\.(\w+):?/g, (option, name) => FLAG_OF_OPTION[name] ?? option)
}

export function addFilterOptions(command: Command): Command {
  const kinds = ['bloom', 'blocked', 'scalable', 'fuse', 'none']
  return command
    .addOption(new Option('--filter <type>', 'the filter of each new table').choices(kinds))
    .addOption(
      new Option('--bits-per-key <n>', "the filters' size, from 0.1 to 64").argParser(positive).conflicts('rate'),
    )
    .option('--rate <p>', "each filter's false-positive rate, instead of --bits-per-key", rate)
    .option('--capacity <n>', 'size each filter for this many keys, whatever its table holds', integer(1))
}

/** Options for filters like those of the largest table. A capacity is never carried over: it is what overfills. */
function optionsLike(tables: TableStats[]): FilterOptions | false {
  if (tables.length === 0) return {}
  const filters = tables.toSorted((a, b) => b.entries - a.entries).flatMap((table) => table.filter ?? [])
  if (filters.length === 0) return false
  const { type, expectedFalsePositiveRate: rate } = filters[0]
  if (type === 'fuse') {
    const cramped = filters[0].capacity < FEW_KEYS && rate > 0.01
    return cramped ? { type } : { type, falsePositiveRate: Math.max(rate, 1e-9) }
  }
  const alike = filters.filter((filter) => filter.type === type)
  const capacity = sumOf(alike, (filter) => filter.capacity)
  const bits = sumOf(alike, (filter) => filter.bits) / capacity
  if (type === 'scalable' || (type === 'blocked' && capacity < FEW_KEYS)) return { type }
  if (bits > DEFAULT_BITS.least && bits < DEFAULT_BITS.most) return { type }
  // Uniform, so that the mean is the same again the next time that it is read off.
  return { type, bitsPerKey: Math.min(Math.max(Math.round(bits * 10) / 10, 0.1), 64), allocation: 'uniform' }
}

/** The `filter` option for a store that has these tables. */
export function chooseFilter(flags: FilterFlags, tables: TableStats[]): FilterOptions | false {
  const { bitsPerKey, rate: falsePositiveRate, capacity } = flags
  const sized = bitsPerKey !== undefined || falsePositiveRate !== undefined || capacity !== undefined
  if (flags.filter === 'none') {
    if (sized) throw new Error('--filter none has no size. Leave out --bits-per-key, --rate and --capacity.')
    return false
  }
  const present = optionsLike(tables)
  const presentType = present ? present.type : undefined
  const type = flags.filter ?? presentType
  return !sized && type === presentType ? present : { type, bitsPerKey, falsePositiveRate, capacity }
}
