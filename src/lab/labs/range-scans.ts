// Range scans: a filter answers for one whole key, and a scan has no key to ask about. But a scan of all the keys
// that start alike has their prefix, and a filter that was given the prefixes too can answer for that.

import type { BloomLevel } from '../../index.ts'
import { type Comparison, caseChart, series } from '../chart.ts'
import type { Experiment, RunLab } from '../experiment.ts'
import { groups } from '../keys.ts'
import { filterBitsPerKey, insideEveryTable, lookUp } from '../measure.ts'
import { withScratchStore, writeTable } from '../scratch.ts'
import { bloomRate } from '../theory.ts'
import { count, decimal, reads } from '../units.ts'

const TABLES = 20
/** How many of the tables a prefix has keys in. */
const SPREADS = [0, 1, 2, 5, 10, 20]
const PREFIXES_PER_SPREAD = 300
/** Few of these cost a read, so it takes many to measure how few. */
const ABSENT_PREFIXES = 1500
/** Of one prefix, in one table. */
const GROUP_KEYS = 2
const KEY_FILTER = { bitsPerKey: 10, allocation: 'uniform' } as const
const PREFIX_FILTER = { ...KEY_FILTER, prefixSeparator: ':' } as const
const RATE = bloomRate(KEY_FILTER.bitsPerKey * 1000, 1000)

type Range = { gte: string; lt: string }
type Costs = Awaited<ReturnType<typeof measure>>

const prefixOf = (spread: number, i: number): string => `${1000 + i}.${spread}:`
const prefixes = (spread: number): string[] =>
  Array.from({ length: spread === 0 ? ABSENT_PREFIXES : PREFIXES_PER_SPREAD }, (_, i) => prefixOf(spread, i))
/** ';' is the character after ':'. */
const startingWith = (prefix: string): Range => ({ gte: prefix, lt: prefix.replace(':', ';') })

export const run: RunLab = (keys, announce) =>
  withScratchStore(async (reopen) => {
    await announce(`writing ${TABLES} tables`)
    // A user's key may have separators of its own, each of which would make one more prefix.
    const names = keys.present.slice(0, 30_000).map((key) => key.replaceAll(':', '-'))
    let db = await reopen({ filter: KEY_FILTER })
    for (const table of distributeKeys(names)) await writeTable(db, table)
    await announce('scanning with key filters')
    const keyFilters = await measure(db)
    await announce('scanning with prefix filters')
    db = await reopen({ filter: PREFIX_FILTER })
    await db.rebuildFilters()
    const prefixFilters = await measure(db)
    return [nothingThere(keyFilters, prefixFilters), spreads(keyFilters, prefixFilters)]
  })

/** The keys of each table. */
function distributeKeys(names: string[]): string[][] {
  const pairs = groups(names, names.length / GROUP_KEYS, GROUP_KEYS)
  // With these two, each table's range covers every search, and only a filter can save a read.
  const tables = Array.from({ length: TABLES }, () => ['0', '9'])
  let assigned = 0
  for (const spread of SPREADS) {
    for (const prefix of prefixes(spread)) {
      for (let i = 0; i < spread; i++, assigned++)
        tables[assigned % TABLES].push(...pairs[assigned].map((name) => prefix + name))
    }
  }
  return tables
}

async function measure(db: BloomLevel) {
  const absentKeys = prefixes(0).flatMap((prefix) => Array.from({ length: 10 }, (_, i) => prefix + i))
  const bySpread: number[] = []
  for (const spread of SPREADS) bySpread.push(await scan(db, prefixes(spread).map(startingWith)))
  // As empty as an absent prefix, but its keys could begin in any number of ways.
  const otherRanges = prefixes(0)
    .slice(0, PREFIXES_PER_SPREAD)
    .map((prefix) => ({ gte: prefix, lt: prefix.replace('.0:', '.1') }))
  return {
    lookup: lookUp(db, insideEveryTable(db, absentKeys)).blockReads,
    otherRange: await scan(db, otherRanges),
    bySpread,
    bitsPerKey: filterBitsPerKey(db),
  }
}

/** The mean number of blocks read to find a range's first key. Reading on costs the same with any filter. */
async function scan(db: BloomLevel, ranges: Range[]): Promise<number> {
  const before = db.stats().scans.blockReads
  for (const range of ranges) await db.keys({ ...range, limit: 1 }).all()
  return (db.stats().scans.blockReads - before) / ranges.length
}

const FILTER_COLUMNS = [
  { key: 'keyFilters', label: 'reads, key filters', unit: 'reads', bar: true },
  { key: 'prefixFilters', label: 'reads, prefixes too', unit: 'reads', bar: true },
] as const

function nothingThere(keyFilters: Costs, prefixFilters: Costs): Experiment {
  const row = (search: string, pick: (costs: Costs) => number, keyRate: number, prefixRate: number) => ({
    search,
    keyFilters: { predicted: TABLES * keyRate, measured: pick(keyFilters) },
    prefixFilters: { predicted: TABLES * prefixRate, measured: pick(prefixFilters) },
  })
  // A filter that can't be asked is one that always says "maybe".
  const rows = [
    row('one key', (costs) => costs.lookup, RATE, RATE),
    row('a prefix', (costs) => costs.bySpread[0], 1, RATE),
    row('any range', (costs) => costs.otherRange, 1, 1),
  ]
  const cases = rows.flatMap((each): [string, Comparison][] => [
    [`${each.search}, key filters`, each.keyFilters],
    [`${each.search}, prefixes too`, each.prefixFilters],
  ])
  return {
    name: 'nothing-there',
    title: 'Three searches that find nothing',
    setup:
      `${TABLES} overlapping tables have keys such as "1042.5:ada". Their filters first hold only the keys, ` +
      'and are then rebuilt to also hold each prefix up to the colon.',
    prompt: 'How many reads does it take to learn that no key starts with "1042.0:"?',
    finding:
      `A scan has no key to hash, so it reads all ${count(keyFilters.bySpread[0])} tables to find nothing. A prefix ` +
      `can be hashed, which cuts the reads to ${reads(prefixFilters.bySpread[0])}. Other ranges gain nothing.`,
    rows,
    columns: [{ key: 'search', label: 'search for', unit: 'text' }, ...FILTER_COLUMNS],
    chart: caseChart({ label: 'Block reads for one search', unit: 'reads' }, cases, (each) => each),
  }
}

function spreads(keyFilters: Costs, prefixFilters: Costs): Experiment {
  const rows = SPREADS.map((tables, i) => ({
    tables,
    keyFilters: { predicted: TABLES, measured: keyFilters.bySpread[i] },
    prefixFilters: { predicted: tables + (TABLES - tables) * RATE, measured: prefixFilters.bySpread[i] },
  }))
  return {
    name: 'spread',
    title: 'A prefix that is there',
    setup:
      "The same tables are scanned for prefixes that occur in few or many of them. Reads are counted up to a scan's first key.",
    prompt: 'When does a prefix filter save nothing?',
    finding:
      `A scan reads only the tables that have its prefix: ${reads(prefixFilters.bySpread[1])} reads if one table has it. ` +
      `Nothing is saved if all of them do. The prefixes enlarged the filters from ${decimal(keyFilters.bitsPerKey)} bits per key to ` +
      `${decimal(prefixFilters.bitsPerKey)}.`,
    rows,
    columns: [{ key: 'tables', label: 'in tables', unit: 'count' }, ...FILTER_COLUMNS],
    chart: {
      kind: 'curves',
      x: { label: 'Tables that have the prefix', unit: 'count' },
      y: { label: 'Block reads for one scan', unit: 'reads' },
      series: [
        series('prefixes too', rows, (row) => [row.tables, row.prefixFilters]),
        series('key filters', rows, (row) => [row.tables, row.keyFilters]),
      ],
    },
  }
}
