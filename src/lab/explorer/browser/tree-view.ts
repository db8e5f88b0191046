// The tree: a row for the memtable, for its write-ahead log and for each level, with each table a box over the keys
// that it covers. It draws the present, or the earlier shape that the timeline has chosen.

import { byId, type Child, html, radio, redraw } from '../../browser/dom.ts'
import { sum } from '../../sums.ts'
import { amount, count } from '../../units.ts'
import type { Filter, Moment, Shape, Table, Tree } from '../protocol.ts'
import { code, codes, isOverfilled, observedRate, percent, size } from './format.ts'
import { store, watch } from './store.ts'
import { openTable, startTableCard } from './table-card.ts'

let chosenId = 0

export function startTreeView(): void {
  startTableCard()
  watch(draw)
}

function draw(tree: Tree): void {
  if (byId('tree-view').hidden) return
  const { past } = store
  const shape = past ?? tree
  const chosen = tree.tables.find(({ id }) => id === chosenId) ?? tree.tables.findLast(({ from }) => from < 0.5)
  const largestBytes = shape.tables.reduce((most, { bytes }) => Math.max(most, bytes), 1)
  const fresh = past === null ? store.fresh : writtenAt(past)
  // An earlier shape's tables may be gone, so they can't be opened.
  const box = (table: Table, line: number): HTMLElement =>
    tableBox(table, line, largestBytes, fresh.has(table.id), past === null ? table === chosen : null)
  const levels = Array.from({ length: shape.levelCount }, (_, level) => {
    const tables = shape.tables.filter((table) => table.level === level)
    return levelRow(
      level,
      tables,
      tables.map((table, i) => box(table, level === 0 ? i : 0)),
    )
  })
  redraw('level-rows', memtableRow(shape, tree.readOnly), logRow(shape), ...levels, axisRow(tree))
  if (past === null) choose(chosen?.id ?? 0)
}

const writtenAt = ({ cause }: Moment): Set<number> =>
  new Set(typeof cause === 'string' ? [] : cause.outputs.map(({ id }) => id))

function choose(id: number): void {
  chosenId = id
  openTable(id)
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

function memtableRow({ memtable }: Shape, readOnly: boolean): HTMLElement {
  const fill = memtable.bytes / memtable.limitBytes
  // The size at which another program flushes is not recorded in its store.
  const text = readOnly
    ? 'Writes that are still only in the log'
    : `${percent(fill)} full: at ${size(memtable.limitBytes)} it is flushed to a table`
  const bar = html('div', { class: 'memtable', '--fill': readOnly ? 0 : fill }, text)
  return row('Memtable', 'in memory', bar, [count(memtable.entries)], [size(memtable.bytes)])
}

function logRow({ log }: Shape): HTMLElement | null {
  if (log === null) return null
  const writes = log.latest.map(({ key, deleted }) =>
    html('span', { class: 'write' }, deleted ? 'del ' : 'put ', code(key, 14)),
  )
  const bar = html('div', { class: 'log' }, html('span', {}, log.name, writes.length > 0 && ' ends with'), ...writes)
  return row('Write-ahead log', '', bar, [], [size(log.bytes)])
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
  const name = [`Level ${level}`, amount(tables.length, 'table'), lane] as const
  const amounts = [[count(keys)], [size(sum(tables, (table) => table.bytes))]]
  if (filters.length === 0) return row(...name, ...amounts, ['none'], ['–'], ['–'])
  // Weighted as the observed rate is, by the lookups that each filter has turned away or let through.
  const weight = (filter: Filter): number => filter.rejections + filter.falsePositives || 1
  const predicted = sum(filters, (filter) => weight(filter) * filter.expectedFalsePositiveRate) / sum(filters, weight)
  const bitsPerKey = sum(filters, (filter) => filter.bits) / keys
  const [rate, share] = observedRate(filters)
  return row(...name, ...amounts, [bitsPerKey.toFixed(1)], [percent(predicted)], [rate, html('small', {}, share)])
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

/** `isChosen` is null for a table that can't be chosen. */
function tableBox(
  table: Table,
  line: number,
  largestBytes: number,
  isFresh: boolean,
  isChosen: boolean | null,
): HTMLElement {
  const { id, filter, from, to } = table
  const bits = filter && `${isOverfilled(table) ? '! ' : ''}${(filter.bits / table.keys).toFixed(1)}`
  const about = bits === null ? 'no filter' : `${bits} bits per key`
  const name = `Table ${id}, level ${table.level}: ${amount(table.keys, 'key')}, ${size(table.bytes)}, ${about}`
  const kind = filter === null ? 'bare' : isOverfilled(table) ? 'overfilled' : ''
  const shape = { '--from': from, '--to': to, '--line': line, '--size': Math.sqrt(table.bytes / largestBytes) }
  const label = bits === null ? ['no filter'] : [`${bits} bits`, html('span', { class: 'per-key' }, ' per key')]
  return html(
    'label',
    { class: `box ${kind} ${isFresh ? 'fresh' : ''}`, title: name, ...shape },
    isChosen !== null && radio('table', id, name, isChosen, () => choose(id)),
    html(
      'span',
      {},
      html('b', {}, `#${id}`),
      html('span', { class: 'bits' }, ...label),
      isFresh && html('i', {}, 'new'),
    ),
  )
}
