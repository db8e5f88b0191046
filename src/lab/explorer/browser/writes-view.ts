// What writes cost: each flush and compaction with its inputs and outputs, and the two amplifications as they move.

import * as Plot from '@observablehq/plot'
import { asImage, byId, html, radio, redraw } from '../../browser/dom.ts'
import { writeAmplification } from '../../costs.ts'
import { sum } from '../../sums.ts'
import { amount, count, ratio } from '../../units.ts'
import type { Job, JobTable, Tree, Writes } from '../protocol.ts'
import { remPixels, size, spaceAmplification } from './format.ts'
import { jobEnds, jobName, jobStory } from './job-story.ts'
import { stepThrough } from './merge-view.ts'
import { store, watch } from './store.ts'

let history: Writes[] = []
let chosenNumber = 0
let latestNumber = 0

export function startWritesView(): void {
  watch(({ writes }) => {
    if (writes === null) return
    const last = history.at(-1)
    // Only starting over makes a counter go down.
    if (last && (writes.userBytes < last.userBytes || writes.compactionBytes < last.compactionBytes)) history = []
    if (JSON.stringify(history.at(-1)) !== JSON.stringify({ ...writes, jobs: [] }))
      history.push({ ...writes, jobs: [] })
  })
  watch(draw)
}

function draw({ writes }: Tree): void {
  if (byId('writes-view').hidden || writes === null) return
  const jobs = writes.jobs.toReversed()
  const { logBytes, flushBytes, compactionBytes, userBytes, diskBytes, liveBytes } = writes
  // A new job takes the place of the one that was chosen.
  if (jobs[0].number !== latestNumber) chosenNumber = latestNumber = jobs[0].number
  redraw('jobs', ...jobs.map(jobRow))
  redraw('job-card', ...jobCard(jobs.find(({ number }) => number === chosenNumber) ?? jobs[0]))
  redraw(
    'write-sum',
    `${size(logBytes)} to the log, ${size(flushBytes)} by flushes and ${size(compactionBytes)} by compactions, for ${size(userBytes)} of keys and values.`,
  )
  redraw('space-sum', `${size(diskBytes)} in tables and the log, for ${size(liveBytes)} of live keys and values.`)
  redraw('write-chart', chart('write-chart', 'Write amplification', writeAmplification, 'var(--orange)'))
  redraw('space-chart', chart('space-chart', 'Space amplification', spaceAmplification, 'var(--green)'))
}

const bytesOf = (tables: JobTable[]): number => sum(tables, (table) => table.bytes)

function jobRow(job: Job): HTMLElement {
  const { number, kind, outputs } = job
  const name = jobName(job)
  const [from, to] = jobEnds(job)
  const choose = (): void => {
    chosenNumber = number
    draw(store.tree as Tree)
  }
  return html(
    'label',
    { class: `job ${kind}` },
    radio('job', number, `${name}: ${from} to ${to}`, number === chosenNumber, choose),
    html('span', {}, html('b', {}, name), html('small', {}, `${from} → ${to}`)),
    size(bytesOf(outputs)),
  )
}

function jobCard(job: Job): HTMLElement[] {
  const { number, kind, memtableEntries, inputs, outputs, hasEntries } = job
  const link = html('a', { href: '#merge', id: 'step-through' }, 'Step through it')
  link.addEventListener('click', () => stepThrough(number))
  const memtable = [
    html('b', {}, 'Read'),
    html('span', {}, 'the memtable', html('small', {}, amount(memtableEntries, 'entry', 'entries'))),
    html('div', { class: 'memtable' }, 'in memory'),
  ]
  return [
    html('h2', {}, jobName(job)),
    html('p', {}, jobStory(job), ' ', hasEntries && link),
    html(
      'div',
      { class: 'flow' },
      ...(kind === 'flush' ? memtable : lanes('Read', inputs)),
      ...lanes('Wrote', outputs),
    ),
  ]
}

/** For each level: the verb, the amounts, and the tables over their keys. */
function lanes(verb: 'Read' | 'Wrote', tables: JobTable[]): HTMLElement[] {
  return [...new Set(tables.map(({ level }) => level))].flatMap((level, i) => {
    const own = tables.filter((table) => table.level === level)
    const entries = sum(own, (table) => table.entries)
    const boxes = own.map(({ id, from, to }, line) =>
      html('span', { class: 'box', '--from': from, '--to': to, '--line': line }, html('span', {}, `#${id}`)),
    )
    const amounts = `${amount(own.length, 'table')}, ${amount(entries, 'entry', 'entries')}, ${size(bytesOf(own))}`
    const kind = `lane ${level === 0 ? 'stacked' : 'sorted'} ${verb === 'Wrote' ? 'outputs' : ''}`
    return [
      html('b', {}, i === 0 ? verb : ''),
      html('span', {}, `level ${level}`, html('small', {}, amounts)),
      html('div', { class: kind, '--lines': own.length }, ...boxes),
    ]
  })
}

function chart(id: string, name: string, figure: (writes: Writes) => number, stroke: string): Element {
  const points = history.map((writes, i): [number, number] => [i, figure(writes)]).filter(([, y]) => Number.isFinite(y))
  const figures = points.map(([, y]) => y)
  const rem = remPixels()
  const text = ([, y]: [number, number]): string => ratio(y)
  const plot = Plot.plot({
    width: byId(id).clientWidth,
    height: byId(id).clientHeight,
    margin: 0.6 * rem,
    marginLeft: 3.4 * rem,
    marginRight: 4 * rem,
    x: { axis: null, domain: [0, Math.max(history.length - 1, 4)] },
    y: {
      domain: [Math.min(1, ...figures), Math.max(1.5, ...figures)],
      nice: true,
      ticks: 2,
      grid: true,
      tickSize: 0,
      tickFormat: (y) => `${y}×`,
    },
    marks: [
      Plot.line(points, { stroke, strokeWidth: 2.5 }),
      Plot.dot(points.slice(-1), { fill: stroke, r: 0.3 * rem }),
      Plot.text(points.slice(-1), { text, textAnchor: 'start', dx: 0.6 * rem, fontWeight: 700 }),
    ],
  })
  return asImage(plot, `${name} over ${count(points.length)} changes. The latest: ${points.slice(-5).map(text)}`)
}
