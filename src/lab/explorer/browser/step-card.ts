// One step of a lookup in detail. A table makes three checks, each more expensive than the last: is the key in its
// range, does its filter let the key through, and is the key in the block?

import { type Child, html, redraw } from '../../browser/dom.ts'
import { amount, count } from '../../units.ts'
import type { CloseUp, Filter, Probe, Step, Table, Trace, Tree } from '../protocol.ts'
import { type BitGrid, bitGrid } from './bit-grid.ts'
import { call } from './connection.ts'
import { allocationNote, code, codes, keyRange, percent, size } from './format.ts'

const IN_MEMTABLE: Partial<Record<Step['outcome'], string>> = {
  found: 'No table can have a newer value, so the lookup ends here.',
  deleted: 'That hides any older value in the tables, so the lookup ends here.',
  absent: 'The lookup goes on to the tables, newest first.',
}

/** Whether the key's entry is there. In a user's store it may also be a value that a large `clear()` has deleted. */
function answerOf({ outcome }: Step, { readOnly }: Tree): string {
  if (outcome === 'deleted') return readOnly ? 'Yes, but deleted' : 'As a tombstone'
  return outcome === 'found' ? 'Yes' : 'No'
}

export async function drawStepCard({ key, tree }: Trace, step: Step): Promise<void> {
  const table = tree.tables.find(({ id }) => id === step.table)
  const answer = answerOf(step, tree)
  if (table === undefined) {
    const remark = IN_MEMTABLE[step.outcome] as string
    const about =
      'The memtable keeps the newest writes in memory, so it needs no filter, and searching it costs no read.'
    redraw('step-card', stage('Is it in the memtable?', answer, [remark]), html('p', { class: 'placeholder' }, about))
    return
  }
  const { probes, block } = await call('closeUp', { table: table.id, key })
  const inRange = step.outcome !== 'out-of-range'
  redraw(
    'step-card',
    stage(`In the range of table #${table.id}?`, inRange ? 'Yes' : 'No', keyRange(table, 20)),
    inRange
      ? await filterStage(table, step, probes, allocationNote(table, tree))
      : stage('Does its filter let it through?', 'Not checked', ['The range alone rules the key out.']),
    block === null
      ? stage('Is it in the block?', 'Not read', ['No disk read is needed.'])
      : stage('Is it in the block?', answer, ...blockPicture(key, table, step, block)),
  )
}

function stage(question: string, answer: string, remark: Child[], ...body: Child[]): HTMLElement {
  const heading = html('h2', {}, question, ' ', html('strong', {}, answer))
  return html('section', { class: 'stage' }, html('div', {}, heading, html('p', {}, ...remark)), ...body)
}

async function filterStage(
  { id, filter }: Table,
  { outcome }: Step,
  probes: Probe[],
  note: string,
): Promise<HTMLElement> {
  const question = 'Does its filter let it through?'
  if (filter === null) return stage(question, 'No filter', ['Without a filter, the block must be read.'])
  const grid = await bitGrid(id, filter, probes)
  const rows = probes.map((probe, i) => probeRow(probe, i, filter, grid))
  const answer = outcome === 'filter-rejected' ? 'No' : 'Maybe'
  return stage(
    question,
    answer,
    [reasonOf(filter, outcome, probes), note && ` ${note}`],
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
    setBy !== null && setBy.count > setBy.keys.length && ` and ${count(setBy.count - setBy.keys.length)} more`
  const remark =
    names.length > 0 ? ['set by ', ...names, more] : filter.type === 'fuse' ? [] : [value === '1' ? 'set' : 'never set']
  return html(
    'li',
    {},
    ring,
    html(
      'span',
      { class: 'where' },
      filter.type === 'fuse' ? `slot ${count(bit / value.length)}` : `bit ${count(bit)}`,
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

function blockPicture(
  key: string,
  table: Table,
  { outcome }: Step,
  block: NonNullable<CloseUp['block']>,
): [remark: Child[], ...body: Child[]] {
  const isThere = outcome === 'found' || outcome === 'deleted'
  const remark = `Read block ${count(block.index + 1)} of ${count(table.blocks)}: ${size(block.bytes)} from byte ${count(block.position)}, with ${amount(block.entries, 'entry', 'entries')}.`
  const blocks = html('div', {
    class: 'blocks',
    '--count': Math.min(table.blocks, 100),
    '--at': block.index / table.blocks,
    '--share': 1 / table.blocks,
  })
  const keys = codes([...block.before, key, ...block.after], 16)
  const at = block.before.length
  const place = html('mark', { class: outcome }, isThere ? keys[at] : 'it would be here')
  return [[remark], blocks, html('p', { class: 'neighbours' }, ...keys.with(at, place))]
}
