// Read amplification: tables pile up in level 0, each covering the whole key space, and then are compacted into one.
// At each height the same files are read twice, with their filters and without.

import { type Comparison, caseChart, series } from '../chart.ts'
import type { Column, Experiment, RunLab } from '../experiment.ts'
import { groups, spread } from '../keys.ts'
import { insideEveryTable, lookUp } from '../measure.ts'
import { type Reopen, withScratchStore, writeTable } from '../scratch.ts'
import { bloomRate, readsForPresentKey } from '../theory.ts'
import { count, decimal, reads } from '../units.ts'

const HEIGHTS = [1, 2, 4, 8, 12, 16, 20]
const TABLES = 20
const TABLE_KEYS = 5000
const FILTER = { bitsPerKey: 10, allocation: 'uniform' } as const
const RATE = bloomRate(FILTER.bitsPerKey * TABLE_KEYS, TABLE_KEYS)
const LOOKUPS = 1200
/** Few of these cost a read, so it takes many to measure how few. */
const FILTERED_ABSENT_LOOKUPS = 50_000

type Reads = { tables: number; withoutFilters: Comparison; withFilters: Comparison }
type Height = { absent: Reads; present: Reads }

export const run: RunLab = (keys, announce) =>
  withScratchStore(async (reopen) => {
    const absent = keys.absent.slice(0, FILTERED_ABSENT_LOOKUPS)
    const heights: Height[] = []
    for (const tables of HEIGHTS) {
      await announce(`${tables} of ${TABLES} tables`)
      const db = await reopen({ filter: FILTER })
      const written = db.stats().tables.length
      for (const group of groups(keys.present, tables, TABLE_KEYS).slice(written)) await writeTable(db, group)
      heights.push(await measure(reopen, keys.present.slice(0, tables * TABLE_KEYS), absent))
    }

    await announce('compacting')
    const db = await reopen({ filter: FILTER })
    await db.compactRange()
    const rewrittenBytes = db.stats().writes.compactionBytes
    const compacted = await measure(reopen, keys.present, absent)
    return [
      absentKeys(heights.map((height) => height.absent)),
      presentKeys(heights.map((height) => height.present)),
      compaction(heights[heights.length - 1], compacted, rewrittenBytes),
    ]
  })

async function measure(reopen: Reopen, stored: string[], candidates: string[]): Promise<Height> {
  const filtered = await reopen({ filter: FILTER })
  const tables = filtered.stats().tables.length
  const absent = insideEveryTable(filtered, candidates)
  const present = spread(stored, LOOKUPS)
  const withFilters = { absent: lookUp(filtered, absent), present: lookUp(filtered, present) }
  const unfiltered = await reopen({ filter: false })
  return {
    absent: {
      tables,
      withoutFilters: { predicted: tables, measured: lookUp(unfiltered, absent.slice(0, LOOKUPS)).blockReads },
      withFilters: { predicted: tables * RATE, measured: withFilters.absent.blockReads },
    },
    present: {
      tables,
      // Having no filter is having one that always says "maybe".
      withoutFilters: { predicted: readsForPresentKey(tables, 1), measured: lookUp(unfiltered, present).blockReads },
      withFilters: { predicted: readsForPresentKey(tables, RATE), measured: withFilters.present.blockReads },
    },
  }
}

const READ_COLUMNS: Column[] = [
  { key: 'withoutFilters', label: 'reads, no filter', unit: 'reads', bar: true },
  { key: 'withFilters', label: 'reads, 10 bits per key', unit: 'reads', bar: true },
]

function byHeight(rows: Reads[], kind: string): Pick<Experiment, 'rows' | 'columns' | 'chart'> {
  const { tables, withFilters, withoutFilters } = rows[rows.length - 1]
  return {
    rows,
    columns: [{ key: 'tables', label: 'tables', unit: 'count' }, ...READ_COLUMNS],
    chart: {
      kind: 'curves',
      x: { label: 'Overlapping tables', unit: 'count' },
      y: { label: `Block reads for one ${kind} key`, unit: 'reads' },
      series: [
        series('10 bits per key', rows, (row) => [row.tables, row.withFilters]),
        series('no filter', rows, (row) => [row.tables, row.withoutFilters]),
      ],
      callouts: [withFilters, withoutFilters].map(({ measured }) => [tables, measured]),
    },
  }
}

function absentKeys(rows: Reads[]): Experiment {
  const { withoutFilters, withFilters } = rows[rows.length - 1]
  return {
    name: 'absent-keys',
    title: 'Looking up an absent key',
    setup: `The store has overlapping tables of ${count(TABLE_KEYS)} keys each, with no compaction and no block cache.`,
    prompt:
      'With 20 tables, how many reads does an absent key cost? How many does it cost with filters of 10 bits per key?',
    finding:
      `Without filters every table costs a read, ${count(withoutFilters.measured)} in all. With filters, only the ` +
      `false positives do, ${reads(withFilters.measured)} in all.`,
    ...byHeight(rows, 'absent'),
  }
}

function presentKeys(rows: Reads[]): Experiment {
  const { withoutFilters, withFilters } = rows[rows.length - 1]
  return {
    name: 'present-keys',
    title: 'Looking up a stored key',
    setup: 'In the same tables, a lookup goes from the newest table to the oldest, and stops when it finds the key.',
    prompt: 'With 20 tables, how many reads does a stored key cost, without filters and with them?',
    finding:
      `On average, a stored key is found after half of the tables. Filters cut its ${decimal(withoutFilters.measured)} reads to ` +
      `${reads(withFilters.measured)}, which is barely more than the one read that fetches the value.`,
    ...byHeight(rows, 'stored'),
  }
}

function compaction(before: Height, after: Height, rewrittenBytes: number): Experiment {
  const rows = (['absent', 'present'] as const).flatMap((key) => [
    { key, stage: 'before', ...before[key] },
    { key, stage: 'after', ...after[key] },
  ])
  const absentCases = rows.slice(0, 2).flatMap((row): [string, Comparison][] => [
    [`${row.stage}, no filter`, row.withoutFilters],
    [`${row.stage}, 10 bits per key`, row.withFilters],
  ])
  return {
    name: 'compaction',
    title: 'Before and after compaction',
    setup: `The ${TABLES} tables are merged into one sorted run.`,
    prompt: 'For an absent key, which saves more reads: compacting, or adding filters?',
    finding:
      `Compaction rewrote ${decimal(rewrittenBytes / 2 ** 20)} MiB to bring an absent key down to one read, which ` +
      `is still more than the ${reads(before.absent.withFilters.measured)} that filters gave with no rewriting.`,
    rows,
    columns: [
      { key: 'key', label: 'key', unit: 'text' },
      { key: 'stage', label: 'when', unit: 'text' },
      ...READ_COLUMNS,
    ],
    chart: caseChart(
      { label: 'Block reads for one absent key', unit: 'reads', log: true },
      absentCases,
      (each) => each,
    ),
  }
}
