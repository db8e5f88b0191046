// A flush or a compaction, entry by entry: the sorted inputs, the entry that is taken next, and whether it is kept.

import { byId, type Child, html, on, redraw } from '../../browser/dom.ts'
import { amount, count } from '../../units.ts'
import { EXAMPLE_JOB, type MergeEntry, type MergeQueue, type MergeState, type Tree, type Verdict } from '../protocol.ts'
import { call } from './connection.ts'
import { code } from './format.ts'
import { jobEnds, jobName } from './job-story.ts'
import { run, watch } from './store.ts'

/** The engine's reasons for dropping an entry, as sentences. */
const DROPPED: Record<Exclude<Verdict, 'kept'>, string> = {
  superseded: 'A newer entry for this key came just before it, so no lookup could reach this one.',
  'hidden by newer run': 'A newer run, which this compaction only consults, has an entry for this key.',
  'obsolete tombstone': 'No older table outside this merge can hold the key, so the tombstone is no longer needed.',
  'range deleted': 'A range tombstone covers it.',
}
const KEPT_VALUE = 'It is the newest entry for its key in this merge.'
const KEPT_TOMBSTONE = 'An older table may still hold this key, and without the tombstone that value would come back.'
const RULE = 'Each input is sorted. The merge always takes the smallest key, and of equal keys the newest entry first.'

let job = EXAMPLE_JOB
let state: MergeState | null = null

export function startMergeView(): void {
  const slider = byId('merge-at')
  on('merge-job', 'change', () => stepThrough(Number(byId('merge-job').value)))
  on('merge-back', 'click', () => move(({ position }) => Math.max(position - 1, 0)))
  on('merge-next', 'click', () => move(({ position }) => position + 1))
  on('merge-dropped', 'click', () => move(({ nextDropped, total }) => nextDropped ?? total))
  let draggedTo = 0
  slider.addEventListener('input', () => {
    draggedTo = slider.valueAsNumber
    move(() => draggedTo)
  })
  watch(listJobs)
}

export function stepThrough(number: number): void {
  job = number
  state = null
  move(() => 0)
}

/** The position is worked out when the request's turn has come, so that quick presses add up. */
function move(to: (from: MergeState) => number): void {
  run(async () => {
    state = await call('merge', { job, position: state === null ? 0 : to(state) })
    draw(state)
  })
}

function listJobs({ writes }: Tree): void {
  const jobs = writes?.jobs.filter(({ hasEntries }) => hasEntries).reverse() ?? []
  if (job !== EXAMPLE_JOB && !jobs.some(({ number }) => number === job)) [job, state] = [EXAMPLE_JOB, null]
  if (byId('merge-view').hidden) return
  const options = jobs.map((each) => html('option', { value: each.number }, `${jobName(each)}: ${jobEnds(each)[0]}`))
  redraw('merge-job', html('option', { value: EXAMPLE_JOB }, 'A small compaction'), ...options)
  byId('merge-job').value = String(job)
  if (state === null) move(() => 0)
}

function draw(merge: MergeState): void {
  const { position, total, current, inputs, kept, dropped } = merge
  Object.assign(byId('merge-at'), { max: total, value: position })
  redraw('merge-verdict', ...verdictOf(merge))
  const rows = inputs.map((input, source) => {
    const name = input.level === null ? 'Memtable' : `Level ${input.level}`
    const tables =
      input.tables.length > 1 ? `${amount(input.tables.length, 'table')}, ` : input.tables.map((id) => `#${id}, `)
    const taken =
      current?.source === source ? chip(current, 'taken') : html('li', { class: 'gap', 'aria-hidden': 'true' })
    return queueRow(name, `${tables}${count(input.count)} left`, [taken, ...input.entries.map((entry) => chip(entry))])
  })
  redraw('merge-inputs', ...rows)
  // With many inputs their card scrolls. On a phone the page would, and take the buttons out of reach.
  const card = byId('merge-inputs').parentElement as HTMLElement
  if (current !== null && card.scrollHeight > card.clientHeight)
    rows[current.source].scrollIntoView({ block: 'nearest' })
  const outputRow = (name: string, { count: entries, entries: latest }: MergeQueue, isLatest: boolean): HTMLElement => {
    const chips = latest.map((entry, i) => chip(entry, isLatest && i === latest.length - 1 ? 'taken' : ''))
    return queueRow(name, amount(entries, 'entry', 'entries'), chips, name.toLowerCase())
  }
  redraw(
    'merge-outputs',
    outputRow('Kept', kept, current?.verdict === 'kept'),
    outputRow('Dropped', dropped, current !== null && current.verdict !== 'kept'),
  )
}

function verdictOf({ position, total, current }: MergeState): HTMLElement[] {
  if (current === null) {
    return [html('h2', {}, `${amount(total, 'entry', 'entries')} to merge. Which will be kept?`), html('p', {}, RULE)]
  }
  const { key, value, verdict } = current
  const reason = verdict !== 'kept' ? DROPPED[verdict] : value === null ? KEPT_TOMBSTONE : KEPT_VALUE
  const what = `Entry ${count(position)} of ${count(total)}: ${value === null ? 'the tombstone' : 'a value'} of `
  const outcome = html(
    'strong',
    { class: verdict === 'kept' ? 'kept' : 'dropped' },
    verdict === 'kept' ? 'kept' : 'dropped',
  )
  return [
    html('h2', {}, what, code(key), ' is ', outcome),
    html('p', {}, reason, position === total && ' The merge is complete.'),
  ]
}

function queueRow(name: string, detail: string, chips: Child[], kind = ''): HTMLElement {
  const heading = html('p', {}, html('b', {}, name), html('small', { class: 'detail' }, detail))
  return html('div', { class: `queue ${kind}` }, heading, html('ol', {}, ...chips))
}

function chip({ key, sequence, value }: MergeEntry, kind = ''): HTMLElement {
  return html(
    'li',
    { class: kind },
    html('b', {}, code(key, 14)),
    html('small', {}, `@${sequence}`),
    html('span', { class: 'content' }, value === null ? '† tombstone' : code(value, 16)),
  )
}
