// Overfilling: every table's filter is sized for 1,000 keys, and the tables get from half to ten times that many.
// The fullest store then has its filters rebuilt in the two ways that cure it.

import { optimalBits, optimalHashes } from '../../filters/index.ts'
import type { BloomLevel, FilterOptions } from '../../index.ts'
import { caseChart, curve, RATE_AXIS, series } from '../chart.ts'
import { type Experiment, RATE_COLUMN, type RunLab } from '../experiment.ts'
import { groups } from '../keys.ts'
import { type Announce, filterBitsPerKey, insideEveryTable, lookUp } from '../measure.ts'
import { type Reopen, withScratchStore, writeTable } from '../scratch.ts'
import { mean } from '../sums.ts'
import { bloomRate, fillRatio, scalableRate } from '../theory.ts'
import { count, decimal, percent } from '../units.ts'

const TABLES = 10
const CAPACITY = 1000
const TARGET = 0.01
const LOADS = [0.5, 1, 1.5, 2, 3, 5, 10]
const MAX_LOAD = 10
const FIXED: FilterOptions = { capacity: CAPACITY, falsePositiveRate: TARGET }
const BITS = optimalBits(CAPACITY, TARGET)
const HASHES = optimalHashes(BITS, CAPACITY)

const rateAt = (load: number): number => bloomRate(BITS, CAPACITY, Math.round(load * CAPACITY))
const fillAt = (load: number): number => fillRatio(BITS, HASHES * load * CAPACITY)

export const run: RunLab = async (keys, announce) => {
  const withLoad = <T>(load: number, use: (db: BloomLevel, reopen: Reopen) => T | Promise<T>): Promise<T> =>
    withScratchStore(async (reopen) => {
      const db = await reopen({ filter: FIXED })
      for (const group of groups(keys.present, TABLES, load * CAPACITY)) await writeTable(db, group)
      return use(db, reopen)
    })

  const rows: LoadRow[] = []
  for (const load of LOADS) {
    await announce(`filters at ${load}× their capacity`)
    rows.push(await withLoad(load, (db) => loadRow(db, load, keys.absent)))
  }
  return [loads(rows), await withLoad(MAX_LOAD, (_, reopen) => remedies(reopen, keys.absent, announce))]
}

/** Looks up enough keys to see some 10,000 false positives, or all the keys there are. */
function measure(db: BloomLevel, absent: string[], predicted: number) {
  const lookups = Math.max(2000, 10_000 / (TABLES * predicted))
  const { falsePositiveRate, blockReads, microseconds } = lookUp(db, insideEveryTable(db, absent.slice(0, lookups)))
  return { falsePositiveRate: { predicted, measured: falsePositiveRate }, blockReads, microseconds }
}

type LoadRow = ReturnType<typeof loadRow>

function loadRow(db: BloomLevel, load: number, absent: string[]) {
  const measured = mean(db.stats().tables, (table) => table.filter?.fillRatio ?? 0)
  return { load, fillRatio: { predicted: fillAt(load), measured }, ...measure(db, absent, rateAt(load)) }
}

const COST_COLUMNS = [
  { key: 'blockReads', label: 'reads', unit: 'reads' },
  { key: 'microseconds', label: 'time', unit: 'microseconds' },
] as const

function loads(rows: LoadRow[]): Experiment {
  const at = (load: number): string => percent(rows[LOADS.indexOf(load)].falsePositiveRate.measured)
  return {
    name: 'load',
    title: 'Filling a filter past its capacity',
    setup:
      `${TABLES} overlapping tables each have a filter sized for ${count(CAPACITY)} keys at 1%. ` +
      'Reads and time are for one absent key.',
    prompt: 'What is the rate with twice the keys, and with five times? When does the filter begin to lose keys?',
    finding:
      `The rate is ${at(1)} at capacity, ${at(2)} at twice that and ${at(5)} at five times. ` +
      'No key is ever lost, but the filter stops saving reads.',
    rows,
    columns: [
      { key: 'load', label: 'load', unit: 'times' },
      { key: 'fillRatio', label: 'bits set', unit: 'percent' },
      RATE_COLUMN,
      ...COST_COLUMNS,
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Keys held, as a multiple of capacity', unit: 'times' },
      y: { label: 'Share of bits, and of absent keys', unit: 'percent' },
      series: [
        series('bits set', rows, (row) => [row.load, row.fillRatio], curve(0, MAX_LOAD, fillAt)),
        series('false positives', rows, (row) => [row.load, row.falsePositiveRate], curve(0, MAX_LOAD, rateAt)),
      ],
      callouts: rows.slice(3, -1).map((row) => [row.load, row.falsePositiveRate.measured]),
    },
  }
}

async function remedies(reopen: Reopen, absent: string[], announce: Announce): Promise<Experiment> {
  const held = MAX_LOAD * CAPACITY
  const choices: [string, FilterOptions, number][] = [
    ['overfilled', FIXED, rateAt(MAX_LOAD)],
    ['right size', { falsePositiveRate: TARGET }, bloomRate(optimalBits(held, TARGET), held)],
    ['scalable', { ...FIXED, type: 'scalable' }, scalableRate(CAPACITY, TARGET, held)],
  ]
  const rows = []
  for (const [name, filter, predicted] of choices) {
    await announce(`rebuilding the filters: ${name}`)
    const db = await reopen({ filter })
    if (filter !== FIXED) await db.rebuildFilters()
    rows.push({ filter: name, bitsPerKey: filterBitsPerKey(db), ...measure(db, absent, predicted) })
  }
  return {
    name: 'remedies',
    title: 'The two remedies',
    setup: `The store at ${MAX_LOAD}× is reopened with other filter options, and rebuildFilters() is called.`,
    prompt: 'What does it cost, in bits per key, not to know the number of keys beforehand?',
    finding:
      `Both remedies restore the rate. A filter of the right size takes ${decimal(rows[1].bitsPerKey)} bits per key. A ` +
      `scalable filter need not know the number of keys, and takes ${decimal(rows[2].bitsPerKey)} here, where its newest stage is partly empty.`,
    rows,
    columns: [
      { key: 'filter', label: 'filter', unit: 'text' },
      { key: 'bitsPerKey', label: 'bits per key', unit: 'decimal' },
      RATE_COLUMN,
      ...COST_COLUMNS,
    ],
    chart: caseChart({ ...RATE_AXIS, log: true }, rows, (row) => [row.filter, row.falsePositiveRate]),
  }
}
