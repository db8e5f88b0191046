// One key's way down the tree, step by step as `explain()` tells it. The chosen step opens in step-card.ts.

import { byId, html, on, radio, redraw } from '../../browser/dom.ts'
import { sum } from '../../sums.ts'
import { amount, count } from '../../units.ts'
import { KEY_KINDS, type Step, type Table, type Trace, type Tree } from '../protocol.ts'
import { call } from './connection.ts'
import { code, size } from './format.ts'
import { drawStepCard } from './step-card.ts'
import { run, say, show, watch } from './store.ts'

const OUTCOMES: Record<Step['outcome'], [sign: string, words: string]> = {
  'out-of-range': ['↷', 'Out of range'],
  'filter-rejected': ['✕', 'Filter says no'],
  'false-positive': ['!', 'False positive'],
  absent: ['○', 'Not here'],
  found: ['✓', 'Found'],
  deleted: ['†', 'Deleted'],
}

let followed: Trace | null = null
/** The state of the store that the path was drawn for. */
let drawnFor = ''

const stateOf = ({ tables, sequence, settings }: Tree): string =>
  JSON.stringify([tables.map(({ id }) => id), sequence, settings])

export function startLookupView(): void {
  on('look-up', 'submit', () => {
    const key = byId('lookup-key').value
    ask(() => call('lookUp', { key }))
  })
  for (const kind of KEY_KINDS) {
    on(`any-${kind}`, 'click', () => ask(() => call('lookUpAny', { kind }), kind !== 'stored'))
  }

  // When the store changes, the same key is followed again, to show what the change means for it.
  watch((tree) => {
    if (byId('lookup-view').hidden || stateOf(tree) === drawnFor) return
    drawnFor = stateOf(tree)
    if (followed === null && tree.axis.length === 0) redraw('verdict', html('h2', {}, 'Type a key to follow it.'))
    else run(followAgain)
  })
}

async function followAgain(): Promise<void> {
  await follow(await (followed ? call('lookUp', { key: followed.key }) : call('lookUpAny', { kind: 'stored' })))
}

function ask(request: () => Promise<Trace>, isMadeUp = false): void {
  run(async () => {
    await follow(await request())
    say(`${isMadeUp ? 'This key was made by adding a suffix to a stored key. ' : ''}Choose a step to look inside it.`)
  })
}

async function follow(trace: Trace): Promise<void> {
  const { steps, tree } = trace
  followed = trace
  drawnFor = stateOf(tree)
  show(tree)
  byId('lookup-key').value = trace.key
  const chosen =
    steps.find(({ outcome }) => outcome === 'false-positive') ??
    steps.findLast(({ outcome }) => outcome !== 'out-of-range') ??
    steps[0]

  // Level 0's tables may overlap, so a lookup visits each. A deeper level is one sorted run, and one step.
  const deeper = Array.from({ length: tree.levelCount - 1 }, (_, i) =>
    tree.tables.filter(({ level }) => level === i + 1),
  )
  const runs = [...tree.tables.filter(({ level }) => level === 0).map((table) => [table]), ...deeper]
  const rows = runs
    .filter((tables) => tables.length > 0)
    .map((tables) => {
      const step = steps.find(({ table }) => tables.some(({ id }) => id === table))
      return stepRow(trace, step, tables, step === chosen)
    })
  const inMemory = steps.findLast(({ source }) => source === 'memtable')
  redraw('verdict', ...verdict(trace))
  redraw('steps', stepRow(trace, inMemory, [], inMemory === chosen), ...rows)
  document.querySelector('#steps :checked')?.scrollIntoView({ block: 'nearest' })
  await drawStepCard(trace, chosen)
}

function verdict({ key, value, steps }: Trace): HTMLElement[] {
  const tally = (wanted: Step['outcome']): number => steps.filter(({ outcome }) => outcome === wanted).length
  const answer = value !== null ? ' is there' : tally('deleted') > 0 ? ' was deleted' : ' is not there'
  const reads = sum(steps, (step) => step.blockReads)
  const wasted = sum(steps, (step) => (step.outcome === 'found' || step.outcome === 'deleted' ? 0 : step.blockReads))
  const cost = `${amount(reads, 'block')} read${wasted > 0 ? `, ${count(wasted)} wasted` : ''}.`
  const saved = tally('filter-rejected') > 0 ? ` Filters saved ${amount(tally('filter-rejected'), 'read')}.` : ''
  const shown = value && html('p', { class: 'value' }, `Value, ${size(value.bytes)}: `, code(value.text, 120))
  return [html('h2', {}, code(key), answer), html('p', {}, cost + saved), ...(shown ? [shown] : [])]
}

/** With no tables it is the memtable's row, and with no step a run that the lookup didn't reach. */
function stepRow(trace: Trace, step: Step | undefined, tables: Table[], isChosen: boolean): HTMLElement {
  const name = tables.length === 0 ? 'Memtable' : `Level ${tables[0].level}`
  const table = step?.table === undefined ? '' : `table #${step.table}`
  const [sign, words] = step ? OUTCOMES[step.outcome] : ['', 'Not needed']
  const reads = step ? (step.blockReads === 0 ? 'no read' : amount(step.blockReads, 'read')) : ''
  const spans = tables.map(({ id, from, to }) =>
    html('span', { class: id === step?.table ? 'asked' : '', '--from': from, '--to': to }),
  )
  const choose = (): void => run(() => drawStepCard(trace, step as Step))
  return html(
    'label',
    { class: `step ${step?.outcome ?? 'unreached'}` },
    step !== undefined && radio('step', step.table ?? 0, `${name} ${table}: ${words}, ${reads}`, isChosen, choose),
    html('span', {}, html('b', {}, name), html('small', {}, table)),
    html(
      'span',
      { class: 'strip', '--at': trace.at },
      ...(tables.length > 0 ? spans : [html('span', { class: 'asked' })]),
    ),
    html('span', { class: 'sign' }, sign),
    html('span', {}, html('b', {}, words), html('small', {}, reads)),
  )
}
