// The tree: a row for the memtable and for each level, with each table a box over the keys that it covers.

import type { Filter, Table, Tree } from '../protocol.ts'
import { bitGrid } from './bit-grid.ts'
import { byId, type Child, facts, html, on, radio, redraw } from './dom.ts'
import { codes, count, FILTER_NAMES, keyRange, percent, shorten, significant, size, sum, whole } from './format.ts'
import { call, change, run, say, show, store, watch } from './store.ts'

/** A load is sent in parts, so that the tree can be seen to grow. */
const LOAD_PARTS = 20
const LOAD_PART_MS = 90

let chosenId = 0
/** What the card below the tree shows, so that it is fetched again only when that changes. */
let cardShows = ''
let grid: HTMLElement | null = null

export function startTreeView(): void {
  watch(draw)
  on('write', 'submit', () => {
    const [key, value] = [byId('write-key').value, byId('write-value').value]
    change('Put a key', `Put ${shorten(key, 30)} in the memtable.`, () => call('put', { key, value }))
  })
  on('delete', 'click', () => {
    const key = byId('write-key').value
    change('Deleted a key', `Put a tombstone for ${shorten(key, 30)} in the memtable.`, () => call('del', { key }))
  })
  on('load', 'submit', () => {
    const keys = Number(byId('load-count').value)
    change(`Loaded ${count(keys, 'key')}`, `Loaded ${count(keys, 'key')}.`, () => load(keys))
  })
  on('flush', 'click', () => change('Flushed', 'Flushed the memtable.', () => call('flush', {})))
  on('compact', 'click', () => change('Compacted', 'Merged everything into the last level.', () => call('compact', {})))
  on('auto-compact', 'change', () => {
    const autoCompact = byId('auto-compact').checked
    const message = autoCompact ? 'Level 0 is compacted at four tables.' : 'Flushed tables will pile up in level 0.'
    change(`Compaction ${autoCompact ? 'on' : 'off'}`, message, () => call('configure', { autoCompact }))
  })
}

async function load(keys: number): Promise<Tree> {
  for (let part = 1; ; part++) {
    const pause = new Promise((resolve) => setTimeout(resolve, keys > 100 ? LOAD_PART_MS : 0))
    const tree = await call('load', { count: keys / LOAD_PARTS })
    if (part === LOAD_PARTS) return tree
    show(tree)
    say(`Loading: ${whole((keys * part) / LOAD_PARTS)} of ${count(keys, 'key')}…`)
    await pause
  }
}

function draw(tree: Tree): void {
  if (byId('tree-view').hidden) return
  byId('auto-compact').checked = tree.settings.autoCompact
  const chosen = tree.tables.find(({ id }) => id === chosenId) ?? tree.tables.findLast(({ from }) => from < 0.5)
  const largestBytes = tree.tables.reduce((most, { bytes }) => Math.max(most, bytes), 1)
  const levels = Array.from({ length: tree.levelCount }, (_, level) => {
    const tables = tree.tables.filter((table) => table.level === level)
    const boxes = tables.map((table, i) => tableBox(table, level === 0 ? i : 0, largestBytes, table === chosen))
    return levelRow(level, tables, boxes)
  })
  redraw('level-rows', memtableRow(tree), ...levels, axisRow(tree))
  chosenId = chosen?.id ?? 0
  run(drawTableCard)
}

function row(name: string, detail: string, lane: HTMLElement, ...figures: Child[][]): HTMLElement {
  const cells = figures.map((children) => html('td', {}, ...children))
  const heading = html('th', { scope: 'row' }, name, html('small', {}, detail))
  return html(
    'tr',
    {},
    heading,
    html('td', {}, lane),
    ...cells,
    ...Array.from({ length: 5 - cells.length }, () => html('td', {})),
  )
}

function memtableRow({ memtable, readOnly }: Tree): HTMLElement {
  const fill = memtable.bytes / memtable.limitBytes
  // The size at which another program flushes is not recorded in its store.
  const text = readOnly
    ? 'Writes that are still only in the log'
    : `${percent(fill)} full: at ${size(memtable.limitBytes)} it is flushed to level 0`
  const bar = html('div', { class: 'memtable', '--fill': readOnly ? 0 : fill }, text)
  return row('Memtable', 'in memory', bar, [whole(memtable.entries)], [size(memtable.bytes)])
}

function levelRow(level: number, tables: Table[], boxes: HTMLElement[]): HTMLElement {
  const lines = level === 0 ? Math.max(tables.length, 1) : 1
  const crowded = tables.length > (level === 0 ? 12 : 120)
  const lane = html(
    'div',
    { class: `lane ${level === 0 ? 'stacked' : 'sorted'} ${crowded ? 'crowded' : ''}`, '--lines': lines },
    ...boxes,
  )
  if (tables.length === 0) return row(`Level ${level}`, 'empty', lane)
  const keys = sum(tables, (table) => table.keys)
  const filters = tables.flatMap(({ filter }) => filter ?? [])
  const name = [`Level ${level}`, count(tables.length, 'table'), lane] as const
  const amounts = [[whole(keys)], [size(sum(tables, (table) => table.bytes))]]
  if (filters.length === 0) return row(...name, ...amounts, ['none'], ['–'], ['–'])
  // Weighted as the observed rate is, by the lookups that each filter has turned away or let through.
  const weight = (filter: Filter): number => filter.rejections + filter.falsePositives || 1
  const predicted = sum(filters, (filter) => weight(filter) * filter.expectedFalsePositiveRate) / sum(filters, weight)
  const bitsPerKey = sum(filters, (filter) => filter.bits) / keys
  const [rate, share] = observed(filters)
  return row(...name, ...amounts, [bitsPerKey.toFixed(1)], [percent(predicted)], [rate, html('small', {}, share)])
}

function observed(filters: Filter[]): [string, string] {
  const fooled = sum(filters, (filter) => filter.falsePositives)
  const asked = fooled + sum(filters, (filter) => filter.rejections)
  return asked === 0 ? ['–', 'not asked yet'] : [percent(fooled / asked), `${whole(fooled)} of ${whole(asked)}`]
}

function axisRow({ axis }: Tree): HTMLElement {
  const keys = codes(
    axis.map(({ key }) => key),
    16,
  )
  const ticks = axis.map(({ at }, i) => html('span', { '--at': at }, keys[i]))
  const lane = html('td', {}, html('div', { class: 'axis' }, ...ticks))
  return html('tr', { class: 'axis-row' }, html('th', { scope: 'row' }, html('small', {}, 'keys, in order')), lane)
}

const isOverfilled = ({ filter, keys }: Table): boolean => filter !== null && keys > filter.capacity

function tableBox(table: Table, line: number, largestBytes: number, isChosen: boolean): HTMLElement {
  const { id, filter, from, to } = table
  const isFresh = store.fresh.has(id)
  const fill =
    filter === null
      ? 'no filter'
      : `${isOverfilled(table) ? '! ' : ''}${Math.min(Math.round(filter.fillRatio * 100), filter.fillRatio < 1 ? 99 : 100)}%`
  const about = filter === null ? 'no filter' : `filter ${percent(filter.fillRatio)} full`
  const name = `Table ${id}, level ${table.level}: ${count(table.keys, 'key')}, ${size(table.bytes)}, ${about}`
  const choose = (): void => {
    chosenId = id
    run(drawTableCard)
  }
  const kind = filter === null ? 'bare' : isOverfilled(table) ? 'overfilled' : ''
  const shape = { '--from': from, '--to': to, '--line': line, '--size': Math.sqrt(table.bytes / largestBytes) }
  return html(
    'label',
    { class: `box ${kind} ${isFresh ? 'fresh' : ''}`, title: name, '--fill': filter?.fillRatio ?? 0, ...shape },
    radio('table', id, name, isChosen, choose),
    html('span', {}, html('b', {}, `#${id}`), html('span', { class: 'fill' }, fill), isFresh && html('i', {}, 'new')),
  )
}

async function drawTableCard(): Promise<void> {
  const { tables, settings } = store.tree as Tree
  const table = tables.find(({ id }) => id === chosenId)
  if (table === undefined) {
    redraw('table-card', html('p', { class: 'placeholder' }, 'No table yet: every key is still in the memtable.'))
    return
  }
  const { id, filter, keys, tombstones } = table
  const shows = JSON.stringify([id, filter?.bits, filter?.fillRatio, settings.filters])
  if (shows !== cardShows) {
    const why = settings.filters ? 'This table has no filter' : 'Filters are off'
    const placeholder = html('p', { class: 'placeholder' }, `${why}, so each lookup in its key range reads a block.`)
    grid = filter === null ? placeholder : (await bitGrid(id, filter)).element
    cardShows = shows
  }
  const deleted = tombstones > 0 ? ` (${whole(tombstones)} deleted)` : ''
  const list = facts(
    ['Range', ...keyRange(table, 22)],
    ['Holds', `${count(keys, 'key')}${deleted} in ${count(table.blocks, 'block')}, ${size(table.bytes)}`],
    ...(filter === null ? [] : filterFacts(table, filter)),
  )
  const heading = html('h2', {}, `Table #${id}, in level ${table.level}`)
  redraw('table-card', html('div', {}, heading, html('dl', {}, ...list)), grid)
}

function filterFacts(table: Table, filter: Filter): [string, string][] {
  const probes = filter.type === 'fuse' ? count(filter.hashes, 'slot') : count(filter.hashes, 'hash', 'hashes')
  const load = isOverfilled(table) ? `: ${significant(table.keys / filter.capacity, 2)} times its capacity` : ''
  const [rate, share] = observed([filter])
  return [
    ['Filter', `${FILTER_NAMES[filter.type]}, ${(filter.bits / table.keys).toFixed(1)} bits a key, ${probes}`],
    ['Bits set', `${percent(filter.fillRatio)}${load}`],
    ['Rate', `${percent(filter.expectedFalsePositiveRate)} predicted, ${rate} observed (${share})`],
  ]
}
