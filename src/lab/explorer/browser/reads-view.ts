// What filters are for: a chart of the reads per lookup after each change, and the controls that change the filters.

import * as Plot from '@observablehq/plot'
import type { Settings, Tree } from '../protocol.ts'
import { byId, facts, html, on, redraw } from './dom.ts'
import { count, FILTER_NAMES, mean, size, sum, whole } from './format.ts'
import { call, change, type Reading, store, watch } from './store.ts'

const BITS_PER_KEY = [1, 2, 4, 6, 8, 10, 12, 16, 20]
const CAPACITIES = [0, 500, 250, 100, 50]
/** Under what a table of level 0 holds, and about an eighth of what a full one does. */
const OVERFILLED_CAPACITY = 100
const SHOWN_READINGS = 8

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
  addEventListener('resize', () => store.tree && draw(store.tree))
}

export function switchFilters(way: 'on' | 'off' | 'overfilled'): void {
  const message = {
    on: 'Filters are on.',
    off: 'Filters are off: the same files, read without them.',
    overfilled: `Each filter is now sized for ${OVERFILLED_CAPACITY} keys, whatever its table holds.`,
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
  const label = `${FILTER_NAMES[type]}, ${count(bitsPerKey, 'bit')}, ${capacity ? `for ${capacity} keys` : allocation}`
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
  const runs = new Set(tables.map(({ id, level }) => (level === 0 ? -id : level))).size
  const keys = sum(tables, (table) => table.keys)
  redraw(
    'filter-facts',
    ...facts(
      ['On disk', `${count(tables.length, 'table')}, ${size(sum(tables, (table) => table.bytes))}`],
      ['To ask', `up to ${count(runs, 'table')} a lookup`],
      ['Filters', bits === 0 ? 'none in use' : `${size(Math.ceil(bits / 8))}, ${(bits / keys).toFixed(1)} bits a key`],
    ),
  )
  const latest = store.readings.at(-1)
  if (latest === undefined) return
  const { absent, stored } = latest
  redraw(
    'chart-note',
    `Latest: ${count(absent.reads, 'read')} for ${count(absent.lookups, 'absent key')}, and ${whole(stored.reads)} for ${count(stored.lookups, 'stored key')}.`,
  )
  const invitation = 'Each change to the store adds a row. What will an absent key cost with filters off?'
  redraw(
    'chart',
    chart(store.readings, byId('chart')),
    store.readings.length === 1 && html('p', { class: 'placeholder' }, invitation),
  )
}

function chart(readings: Reading[], { clientWidth, clientHeight }: HTMLElement): Element {
  const shown = readings
    .map((reading, i) => ({ ...reading, label: `${i + 1}. ${reading.label}` }))
    .slice(-SHOWN_READINGS)
  const perLookup = ({ reads, lookups }: Reading['stored']): number => reads / (lookups || 1)
  const bars = shown.flatMap(({ label, absent, stored }) => [
    { label, keys: 'Absent keys', reads: perLookup(absent), predicted: absent.predicted },
    { label, keys: 'Stored keys', reads: perLookup(stored), predicted: undefined },
  ])
  const end = ({ reads, predicted = 0 }: (typeof bars)[number]): number => Math.max(reads, predicted)
  const rem = Number.parseFloat(getComputedStyle(document.documentElement).fontSize)
  const place = { y: 'label', fx: 'keys' }
  const plot = Plot.plot({
    width: clientWidth,
    height: Math.min(clientHeight, (6 + 6 * shown.length) * rem),
    marginTop: 2.2 * rem,
    marginBottom: 3.4 * rem,
    marginLeft: (2 + 0.56 * Math.max(...shown.map(({ label }) => label.length))) * rem,
    ariaLabel: bars.map(({ label, keys, reads }) => `${label}, ${keys}: ${mean(reads)} reads`).join('. '),
    x: {
      domain: [0, 1.3 * Math.max(1, ...bars.map(end))],
      ticks: 4,
      grid: true,
      label: 'Blocks read per lookup',
      labelAnchor: 'center',
      labelArrow: 'none',
      labelOffset: 3 * rem,
    },
    y: { domain: shown.map(({ label }) => label), label: null, tickSize: 0, tickPadding: 0.9 * rem, padding: 0.3 },
    fx: { label: null, padding: 0.08 },
    marks: [
      Plot.barX(bars, {
        ...place,
        x: 'reads',
        fill: ({ predicted }) => (predicted === undefined ? '#8a97a8' : '#3f83cf'),
      }),
      Plot.ruleX([0]),
      Plot.dot(bars, {
        ...place,
        x: 'predicted',
        symbol: 'diamond2',
        r: 0.42 * rem,
        fill: 'currentColor',
        stroke: 'white',
      }),
      Plot.text(bars, {
        ...place,
        x: end,
        text: ({ reads }) => mean(reads),
        textAnchor: 'start',
        dx: 0.9 * rem,
        fontWeight: 700,
      }),
    ],
  })
  // The security policy allows no inline style sheet. reads.css takes its place.
  plot.querySelector('style')?.remove()
  plot.setAttribute('role', 'img')
  return plot
}
