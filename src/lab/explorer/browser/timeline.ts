// The timeline above the tree. It goes back over the tree's earlier shapes, one flush, compaction or crash at a time.
// Its last position is the present.

import { byId, html, on, redraw } from '../../browser/dom.ts'
import { amount } from '../../units.ts'
import type { Moment, Tree } from '../protocol.ts'
import { call } from './connection.ts'
import { jobEnds, jobName, jobStory } from './job-story.ts'
import { run, show, store, watch } from './store.ts'

export function startTimeline(): void {
  const slider = byId('timeline-at')
  const moveTo = (number: number): void => {
    slider.valueAsNumber = number
    // While the slider is dragged, each request asks for where it is by then.
    run(async () => {
      await visit(slider.valueAsNumber)
    })
  }
  slider.addEventListener('input', () => moveTo(slider.valueAsNumber))
  on('timeline-back', 'click', () => moveTo(slider.valueAsNumber - 1))
  on('timeline-forward', 'click', () => moveTo(slider.valueAsNumber + 1))
  on('timeline-now', 'click', () => moveTo(Number(slider.max)))
  watch(draw)
}

async function visit(number: number): Promise<void> {
  const slider = byId('timeline-at')
  const past = number < Number(slider.max) ? await call('moment', { number }) : null
  // The slider has moved on, and a later request will draw that.
  if (slider.valueAsNumber !== number) return
  store.past = past
  show(store.tree as Tree)
}

function draw({ writes }: Tree): void {
  if (writes === null) return
  const { past } = store
  const { first, last } = writes.timeline
  const name = past === null ? 'Now' : nameOf(past)
  Object.assign(byId('timeline-at'), {
    min: first,
    max: last + 1,
    value: past?.number ?? last + 1,
    ariaValueText: name,
  })
  redraw('timeline-name', name)
  byId('table-card').hidden = past !== null
  byId('past-card').hidden = past === null
  if (past !== null) redraw('past-card', html('h2', {}, headingOf(past)), html('p', {}, storyOf(past)))
}

function nameOf({ cause }: Moment): string {
  if (typeof cause === 'object') return jobName(cause)
  return cause === 'crash' ? 'Crash' : 'Replay'
}

function headingOf({ cause }: Moment): string {
  if (typeof cause === 'object') return `After step ${jobName(cause)}: ${jobEnds(cause).join(' → ')}`
  return cause === 'crash' ? 'After the crash' : 'After the replay of the log'
}

function storyOf({ cause, memtable }: Moment): string {
  if (cause === 'crash') return 'The memtable is gone, because it was only in memory. The log and the tables are files.'
  if (cause === 'replay')
    return `Recovery has read ${amount(memtable.entries, 'write')} from the log into a new memtable.`
  return jobStory(cause)
}
