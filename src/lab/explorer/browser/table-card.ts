// The chosen table, opened: its figures, and either its filter's bits or the parts of its file.

import { byId, facts, html, on, redraw } from '../../browser/dom.ts'
import { amount, count } from '../../units.ts'
import type { Filter, Part, Table, Tree } from '../protocol.ts'
import { bitGrid } from './bit-grid.ts'
import { call } from './connection.ts'
import {
  allocationNote,
  FILTER_NAMES,
  isOverfilled,
  keyRange,
  observedRate,
  percent,
  significant,
  size,
} from './format.ts'
import { run, store } from './store.ts'

const PARTS: Record<Part['kind'], [name: string, purpose: string]> = {
  data: ['data block', 'the entries, in key order'],
  filter: ['filter', 'can a key be here at all?'],
  index: ['index', 'in which block would it be?'],
  footer: ['footer', 'where the index starts'],
  stamp: ['stamp', "the format's version"],
}

let shownId = 0
/** What the picture shows, so that it is fetched again only when that changes. */
let pictureOf = ''

export function startTableCard(): void {
  on('table-side', 'change', () => openTable(shownId))
}

export function openTable(id: number): void {
  shownId = id
  run(draw)
}

async function draw(): Promise<void> {
  const tree = store.tree as Tree
  const { tables, settings } = tree
  const table = tables.find(({ id }) => id === shownId)
  byId('table-side').hidden = table === undefined
  if (table === undefined) {
    pictureOf = ''
    redraw('table-facts')
    redraw('table-picture', html('p', { class: 'placeholder' }, 'No table yet: every key is still in the memtable.'))
    return
  }
  const { id, filter, keys, tombstones } = table
  const showsParts = byId('side-parts').checked
  const wanted = JSON.stringify([id, table.bytes, filter?.bits, filter?.fillRatio, settings.filters, showsParts])
  if (wanted !== pictureOf) {
    redraw('table-picture', showsParts ? await partsOf(table) : await bitsOf(table, settings.filters))
    pictureOf = wanted
  }
  const deleted = tombstones > 0 ? ` (${count(tombstones)} deleted)` : ''
  const list = facts(
    ['Range', ...keyRange(table, 22)],
    ['Holds', `${amount(keys, 'key')}${deleted} in ${amount(table.blocks, 'block')}, ${size(table.bytes)}`],
    ...(filter === null ? [] : filterFacts(table, filter)),
  )
  const note = html('small', {}, allocationNote(table, tree))
  redraw('table-facts', html('h2', {}, `Table #${id}, in level ${table.level}`), html('dl', {}, ...list), note)
}

async function bitsOf({ id, filter }: Table, filtersAreOn: boolean): Promise<HTMLElement> {
  if (filter !== null) return (await bitGrid(id, filter)).element
  const why = filtersAreOn ? 'This table has no filter' : 'Filters are off'
  return html('p', { class: 'placeholder' }, `${why}, so each lookup in its key range reads a block.`)
}

async function partsOf({ id }: Table): Promise<HTMLElement> {
  const parts = await call('parts', { table: id })
  const stretches = parts.map(({ kind, bytes, pieces }) =>
    html('span', { class: kind, '--bytes': bytes, '--pieces': Math.min(pieces, 100) }),
  )
  const rows = parts.map(({ kind, position, bytes, pieces }) => {
    const [name, purpose] = PARTS[kind]
    return html(
      'li',
      {},
      html('b', { class: kind }, kind === 'data' ? amount(pieces, name) : name),
      html('span', {}, `at byte ${count(position)}`),
      html('span', {}, size(bytes)),
      html('span', { class: 'quiet' }, purpose),
    )
  })
  return html('div', { class: 'parts' }, html('div', {}, ...stretches), html('ol', {}, ...rows))
}

function filterFacts(table: Table, filter: Filter): [string, string][] {
  const probes = filter.type === 'fuse' ? amount(filter.hashes, 'slot') : amount(filter.hashes, 'hash', 'hashes')
  const load = isOverfilled(table)
    ? `: ${significant((table.keys + table.prefixes) / filter.capacity, 2)} times its capacity`
    : ''
  const prefixes = table.prefixes > 0 ? `, with ${amount(table.prefixes, 'prefix', 'prefixes')}` : ''
  const [rate, share] = observedRate([filter])
  return [
    [
      'Filter',
      `${FILTER_NAMES[filter.type]}, ${(filter.bits / table.keys).toFixed(1)} bits per key, ${probes}${prefixes}`,
    ],
    ['Bits set', `${percent(filter.fillRatio)}${load}`],
    ['Rate', `${percent(filter.expectedFalsePositiveRate)} predicted, ${rate} observed (${share})`],
  ]
}
