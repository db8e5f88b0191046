// One step of a lookup from close by. A table asks three questions, each dearer than the last: is the key in my range,
// does my filter let it through, and is it in the block?

import { type Child, html, redraw } from '../../browser/dom.ts'
import type { CloseUp, Filter, Probe, Step, Table, Trace } from '../protocol.ts'
import { type BitGrid, bitGrid } from './bit-grid.ts'
import { code, codes, count, keyRange, percent, size, whole } from './format.ts'
import { call } from './store.ts'

const IN_MEMTABLE: Partial<Record<Step['outcome'], [answer: string, remark: string]>> = {
  found: ['Yes', 'No table can have a newer value, so the lookup ends here.'],
  deleted: ['As a tombstone', 'That hides any older value in the tables, so the lookup ends here.'],
  absent: ['No', 'The lookup goes on to the tables, newest first.'],
}

export async function drawStepCard({ key, tree }: Trace, step: Step): Promise<void> {
  const table = tree.tables.find(({ id }) => id === step.table)
  if (table === undefined) {
    const [answer, remark] = IN_MEMTABLE[step.outcome] as [string, string]
    const about = 'The memtable keeps the newest writes in memory, so it needs no filter and asking it costs no read.'
    redraw('step-card', stage('Is it in the memtable?', answer, [remark]), html('p', { class: 'placeholder' }, about))
    return
  }
  const { probes, block } = await call('closeUp', { table: table.id, key })
  const inRange = step.outcome !== 'out-of-range'
  redraw(
    'step-card',
    stage(`In the range of table #${table.id}?`, inRange ? 'Yes' : 'No', keyRange(table, 20)),
    inRange
      ? await filterStage(table, step, probes)
      : stage('Does its filter let it through?', 'Not asked', ['The range alone rules the key out.']),
    block === null
      ? stage('Is it in the block?', 'Not read', ['The disk is left alone.'])
      : blockStage(key, table, step, block),
  )
}

function stage(question: string, answer: string, remark: Child[], ...body: Child[]): HTMLElement {
  const heading = html('h2', {}, question, ' ', html('strong', {}, answer))
  return html('section', { class: 'stage' }, html('div', {}, heading, html('p', {}, ...remark)), ...body)
}

async function filterStage({ id, filter }: Table, { outcome }: Step, probes: Probe[]): Promise<HTMLElement> {
  const question = 'Does its filter let it through?'
  if (filter === null) return stage(question, 'No filter', ['With none to ask, the block must be read.'])
  const grid = await bitGrid(id, filter, probes)
  const rows = probes.map((probe, i) => probeRow(probe, i, filter, grid))
  const answer = outcome === 'filter-rejected' ? 'No' : 'Maybe'
  return stage(
    question,
    answer,
    [reasonOf(filter, outcome, probes)],
    grid.element,
    html('ol', { class: 'probes' }, ...rows),
  )
}

function reasonOf(
  { type, hashes, expectedFalsePositiveRate }: Filter,
  outcome: Step['outcome'],
  probes: Probe[],
): string {
  const rejected = outcome === 'filter-rejected'
  const luck =
    outcome === 'false-positive' ? `. That happens to ${percent(expectedFalsePositiveRate)} of absent keys.` : '.'
  if (type === 'fuse') {
    const xor = [...probes[0].value].map((_, i) => probes.filter(({ value }) => value[i] === '1').length % 2).join('')
    return `The XOR of its four slots, ${xor}, ${rejected ? 'is not' : 'is'} the key's fingerprint${luck}`
  }
  const zeros = probes.filter(({ value }) => value === '0').length
  if (rejected && type === 'scalable') return 'Each stage has a bit at 0 that this key would have set.'
  if (rejected) return `Probe ${probes.length} of ${hashes} finds a 0, which this key would have set.`
  const all =
    zeros > 0 ? 'all its bits in one stage' : probes.length === 1 ? 'its one bit' : `all ${probes.length} bits`
  return outcome === 'false-positive' ? `Other keys had set ${all}${luck}` : `It finds ${all} set.`
}

function probeRow({ bit, before, value, after, setBy }: Probe, i: number, filter: Filter, grid: BitGrid): HTMLElement {
  const cells = (bits: string, kind: string) =>
    [...bits].map((digit) => html('span', { class: `${kind} is-${digit}` }, digit))
  const ring = html(
    'button',
    { type: 'button', class: value === '0' ? 'unset' : 'set', 'aria-label': `Show probe ${i + 1} in the filter` },
    String(i + 1),
  )
  ring.addEventListener('click', () => grid.reveal(bit))
  const names = (setBy?.keys ?? []).flatMap((key, n) => [n > 0 && ', ', code(key, 22)])
  const more =
    setBy !== null && setBy.count > setBy.keys.length && ` and ${whole(setBy.count - setBy.keys.length)} more`
  const remark =
    names.length > 0 ? ['set by ', ...names, more] : filter.type === 'fuse' ? [] : [value === '1' ? 'set' : 'never set']
  return html(
    'li',
    {},
    ring,
    html(
      'span',
      { class: 'where' },
      filter.type === 'fuse' ? `slot ${whole(bit / value.length)}` : `bit ${whole(bit)}`,
    ),
    html(
      'span',
      { class: 'cells', role: 'img', 'aria-label': `is ${value}` },
      ...cells(before.padStart(4), 'near'),
      ...cells(value, 'probed'),
      ...cells(after.padEnd(4), 'near'),
    ),
    html('span', { class: 'setters' }, ...remark),
  )
}

function blockStage(key: string, table: Table, { outcome }: Step, block: NonNullable<CloseUp['block']>): HTMLElement {
  const isThere = outcome === 'found' || outcome === 'deleted'
  const answer = outcome === 'found' ? 'Yes' : isThere ? 'As a tombstone' : 'No'
  const remark = `Read block ${whole(block.index + 1)} of ${whole(table.blocks)}: ${size(block.bytes)} from byte ${whole(block.position)}, with ${count(block.entries, 'entry', 'entries')}.`
  const blocks = html('div', {
    class: 'blocks',
    '--count': Math.min(table.blocks, 100),
    '--at': block.index / table.blocks,
    '--share': 1 / table.blocks,
  })
  const keys = codes([...block.before, key, ...block.after], 16)
  const at = block.before.length
  const place = html('mark', { class: outcome }, isThere ? keys[at] : 'it would be here')
  return stage(
    'Is it in the block?',
    answer,
    [remark],
    blocks,
    html('p', { class: 'neighbours' }, ...keys.with(at, place)),
  )
}
