// A benchmark's results in words and tables, which the terminal and the page both show.

import type { Column, Row, Table } from '../experiment.ts'
import { count, percent, reads } from '../units.ts'
import { describeKind, describeSize, type Tables } from './grid.ts'
import type { BenchRow, BenchRun, Cell } from './run.ts'

export function describeData({ cells, hasOwnKeys, valueSize }: BenchRun): string {
  const keys = `${count(cells[0].row.keys)} ${hasOwnKeys ? 'keys from a file' : 'generated keys'}`
  return `${keys} and ${count(valueSize)}-byte values`
}

export function describeTables(tables: Tables): string {
  if (tables === 'auto') return 'the tree that compaction makes'
  return tables === 1 ? 'one table' : `${tables} overlapping tables`
}

/** The cells of the store with the most overlapping tables, where filters matter most. */
export function tallestStore(cells: Cell[]): Cell[] {
  const height = ({ row }: Cell): number => (row.tables === 'auto' ? 0 : row.tables)
  const most = Math.max(...cells.map(height))
  return cells.filter((cell) => height(cell) === most)
}

/** The filter that stands for a store: the first kind that was asked for, at its largest size, with each overfill in order. */
export function leadingFilter(cells: Cell[]): Cell[] {
  const kind = cells.find(({ row }) => row.filter !== 'none')?.row.filter
  const ofKind = cells.filter(({ row }) => row.filter === kind)
  const mostBits = Math.max(...ofKind.map(({ row }) => row.bitsPerKey))
  return ofKind.filter(({ row }) => row.bitsPerKey === mostBits).sort((a, b) => a.row.overfill - b.row.overfill)
}

/** What an absent key costs with no filter, with the leading one, and with that one at its fullest. */
export function headline({ cells }: BenchRun): string {
  const store = tallestStore(cells)
  const unfiltered = store.find(({ row }) => row.filter === 'none')?.row
  const [lightest, ...fuller] = leadingFilter(store).map(({ row }) => row)
  const fullest = fuller.at(-1)
  const cost = ({ absent }: BenchRow): string => reads(absent.blockReads)
  const costs = []
  if (unfiltered) costs.push(`${cost(unfiltered)} block reads without filters`)
  if (lightest) {
    const load = lightest.overfill === 1 ? '' : `, at ${lightest.overfill}× their capacity`
    const filters = `${describeKind(lightest.filter)} filters of ${describeSize(lightest.bitsPerKey)}`
    costs.push(`${cost(lightest)} ${unfiltered ? '' : 'block reads '}with ${filters}${load}`)
  }
  const first = `In ${describeTables(store[0].row.tables)}, an absent key costs ${costs.join(', and ')}.`
  if (!fullest) return first
  const rate = percent(fullest.falsePositiveRate.measured)
  return `${first} When the filters hold ${fullest.overfill}× their capacity, their false-positive rate is ${rate}, and the key costs ${cost(fullest)} reads.`
}

const CELL_COLUMNS: Column[] = [
  { key: 'tables', label: 'tables', unit: 'count' },
  { key: 'filter', label: 'filter', unit: 'text' },
  { key: 'bitsPerKey', label: 'bits', unit: 'count' },
  { key: 'overfill', label: 'fill', unit: 'times' },
]
const COST_COLUMNS: Column[] = [
  { key: 'blockReads', label: 'block reads', unit: 'reads' },
  { key: 'microseconds', label: 'time', unit: 'microseconds' },
]

export const COLUMNS_NOTE =
  'Reads and times are averages per lookup. "bits" is the bits per key that a filter was sized with, and "fill" is its overfill: its keys divided by its capacity.'

/** One table for absent keys and one for stored keys, with each prediction beside its measurement. */
export function resultTables({ cells }: BenchRun): (Table & { title: string })[] {
  const rowOf = ({ row, prediction }: Cell, kind: 'absent' | 'present'): Row => ({
    tables: row.tables,
    filter: row.filter,
    // As text, so that no fraction is rounded away.
    bitsPerKey: row.filter === 'none' ? '-' : String(row.bitsPerKey),
    overfill: row.filter === 'none' ? '-' : `${row.overfill}×`,
    filterBytes: row.filterBytes,
    falsePositiveRate: row.falsePositiveRate,
    blockReads: { predicted: prediction[`${kind}Reads`], measured: row[kind].blockReads },
    microseconds: row[kind].microseconds,
  })
  return [
    {
      title: 'Looking up a stored key',
      columns: [...CELL_COLUMNS, { key: 'filterBytes', label: 'filter bytes', unit: 'count' }, ...COST_COLUMNS],
      rows: cells.map((cell) => rowOf(cell, 'present')),
    },
    {
      title: 'Looking up an absent key',
      columns: [
        ...CELL_COLUMNS,
        { key: 'falsePositiveRate', label: 'false positives', unit: 'percent' },
        ...COST_COLUMNS,
      ],
      rows: cells.map((cell) => rowOf(cell, 'absent')),
    },
  ]
}
