// What filters are for: a chart of the reads per lookup after each change, and the controls that change the filters.

import * as Plot from '@observablehq/plot'
import { asImage, byId, facts, html, on, redraw } from '../../browser/dom.ts'
import { sortedRuns } from '../../costs.ts'
import { sum } from '../../sums.ts'
import { amount, count } from '../../units.ts'
import type { Settings, Tree } from '../protocol.ts'
import { call } from './connection.ts'
import { FILTER_NAMES, perLookup, remPixels, size } from './format.ts'
import { change, type Reading, store, watch } from './store.ts'

const BITS_PER_KEY = [1, 2, 4, 6, 8, 10, 12, 16, 20]
const CAPACITIES = [0, 500, 250, 100, 50]
/** Under what a table of level 0 holds, and about an eighth of what a full one does. */
const OVERFILLED_CAPACITY = 100
const SHOWN_READINGS = 6
/** Where the log scale starts. Anything less is drawn there. */
const MIN_READS = 0.001

export function startReadsView(): void {
  const option = (value: number, text: string) => html('option', { value }, text)
  redraw('design-bits', ...BITS_PER_KEY.map((bits) => option(bits, String(bits))))
  redraw('design-capacity', ...CAPACITIES.map((keys) => option(keys, keys ? `${keys} keys each` : "its table's keys")))
  on('design', 'change', redesign)
  on('compare', 'click', () => {
    switchFilters('off')
    if (!store.tree?.readOnly) switchFilters('overfilled')
    switchFilters('on')
  })
  watch(draw)
}

export function switchFilters(way: 'on' | 'off' | 'overfilled'): void {
  const message = {
    on: 'Filters are on.',
    off: 'Filters are off. The same files are now read without them.',
    overfilled: `Each filter is now sized for ${OVERFILLED_CAPACITY} keys, however many its table holds.`,
  }[way]
  change(`Filters ${way}`, message, () => {
    const { readOnly, settings } = store.tree as Tree
    if (readOnly || way === 'off') return call('configure', { filters: way !== 'off' })
    if (way === 'on') return call('configure', { filters: true, capacity: 0 })
    const type = settings.type === 'fuse' ? 'bloom' : settings.type
    return call('configure', { filters: true, type, capacity: OVERFILLED_CAPACITY })
  })
}

function redesign(): void {
  const type = byId('design-type').value as Settings['type']
  const bitsPerKey = Number(byId('design-bits').value)
  const capacity = type === 'fuse' ? 0 : Number(byId('design-capacity').value)
  const { disabled, value } = byId('design-allocation')
  // A capacity overrules the allocation for as long as it is set, and no longer.
  const allocation = disabled ? (store.tree as Tree).settings.allocation : (value as Settings['allocation'])
  const label = `${FILTER_NAMES[type]}, ${amount(bitsPerKey, 'bit')}, ${capacity ? `for ${capacity} keys` : allocation}`
  change(label, 'Rebuilt the filters.', () =>
    call('configure', { filters: true, type, bitsPerKey, capacity, allocation }),
  )
}

function draw({ settings, tables }: Tree): void {
  if (byId('reads-view').hidden) return
  byId('design-type').value = settings.type
  byId('design-bits').value = String(settings.bitsPerKey)
  byId('design-capacity').value = String(settings.capacity)
  byId('design-capacity').disabled = settings.type === 'fuse'
  byId('design-allocation').value = settings.capacity > 0 ? 'uniform' : settings.allocation
  byId('design-allocation').disabled = settings.capacity > 0

  const bits = sum(tables, ({ filter }) => filter?.bits ?? 0)
  const keys = sum(tables, (table) => table.keys)
  redraw(
    'filter-facts',
    ...facts(
      ['On disk', `${amount(tables.length, 'table')}, ${size(sum(tables, (table) => table.bytes))}`],
      ['To search', `up to ${amount(sortedRuns(tables), 'table')} per lookup`],
      [
        'Filters',
        bits === 0 ? 'none in use' : `${size(Math.ceil(bits / 8))}, ${(bits / keys).toFixed(1)} bits per key`,
      ],
    ),
  )
  const latest = store.readings.at(-1)
  if (latest === undefined) return
  const { absent, stored } = latest
  redraw(
    'chart-note',
    `Latest: ${amount(absent.reads, 'read')} for ${amount(absent.lookups, 'absent key')}, and ${count(stored.reads)} for ${amount(stored.lookups, 'stored key')}.`,
  )
  const invitation = 'Each change to the store adds a row. What will an absent key cost with filters off?'
  redraw(
    'chart',
    chart(store.readings, byId('chart')),
    store.readings.length === 1 && html('p', { class: 'placeholder' }, invitation),
  )
}

/** On a log scale, since the costs span a factor of a thousand and the differences among the least matter too. */
function chart(readings: Reading[], { clientWidth }: HTMLElement): Element {
  const meanOf = ({ reads, lookups }: Reading['stored']): number => reads / (lookups || 1)
  const rows = readings
    .map(({ label, absent, stored }, i) => ({
      label: `${i + 1}. ${label}`,
      absent: meanOf(absent),
      predicted: absent.predicted,
      stored: meanOf(stored),
    }))
    .slice(-SHOWN_READINGS)
  type Row = (typeof rows)[number]
  const rem = remPixels()
  const at = (reads: number): number => Math.max(reads, MIN_READS)
  const most = Math.max(10, ...rows.flatMap(({ absent, stored }) => [absent, stored]))
  const line = (keys: 'absent' | 'stored', colour: string, symbol: Plot.SymbolType, dy: number): Plot.Markish[] => {
    const place = { y: 'label', dy }
    const x = (row: Row): number => at(row[keys])
    const end = (row: Row): number => (keys === 'absent' ? Math.max(x(row), row.predicted) : x(row))
    const text = (row: Row): string => perLookup(row[keys])
    return [
      Plot.ruleY(rows, {
        ...place,
        x1: MIN_READS,
        x2: x,
        stroke: colour,
        strokeWidth: 0.25 * rem,
        strokeOpacity: 0.4,
      }),
      Plot.dot(rows, { ...place, x, symbol, r: 0.4 * rem, fill: colour }),
      Plot.text(rows, { ...place, x: end, text, textAnchor: 'start', dx: 0.8 * rem, fill: colour, fontWeight: 700 }),
    ]
  }
  const plot = Plot.plot({
    width: clientWidth,
    height: (4 + 4.3 * rows.length) * rem,
    marginTop: 0.4 * rem,
    marginBottom: 3.4 * rem,
    marginLeft: 1.6 * rem,
    marginRight: 3.4 * rem,
    x: {
      type: 'log',
      domain: [MIN_READS, most],
      ticks: [0.001, 0.01, 0.1, 1, 10, 100, 1000].filter((tick) => tick <= most),
      tickFormat: String,
      grid: true,
      label: 'Blocks read per lookup (log scale)',
      labelAnchor: 'center',
      labelArrow: 'none',
      labelOffset: 3 * rem,
    },
    y: { type: 'point', domain: rows.map(({ label }) => label), axis: null },
    marks: [
      Plot.text(rows, { y: 'label', text: 'label', frameAnchor: 'left', dy: -1.2 * rem }),
      line('absent', 'var(--blue)', 'circle', 0),
      line('stored', 'var(--quiet)', 'square', 1.1 * rem),
      Plot.text(rows, { y: 'label', x: (row) => at(row.predicted), text: () => '|', fontSize: 1.3 * rem }),
    ],
  })
  const words = rows.map(
    ({ label, absent, stored }) => `${label}: ${perLookup(absent)} absent, ${perLookup(stored)} stored`,
  )
  return asImage(plot, `Reads per lookup. ${words.join('. ')}`)
}
