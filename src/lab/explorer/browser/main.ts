// The frame around the six views: which one shows, which store this is, the filter switch and the three meters.

import { byId, html, on, redraw } from '../../browser/dom.ts'
import { writeAmplification } from '../../costs.ts'
import { startSmallFilter } from '../../small-filter/browser/view.ts'
import { ratio } from '../../units.ts'
import type { Tree } from '../protocol.ts'
import { call } from './connection.ts'
import { code, perLookup, spaceAmplification } from './format.ts'
import { startLookupView } from './lookup-view.ts'
import { startMergeView } from './merge-view.ts'
import { startReadsView, switchFilters } from './reads-view.ts'
import { change, follow, say, show, store, watch } from './store.ts'
import { startTimeline } from './timeline.ts'
import { startTreeView } from './tree-view.ts'
import { startWriteControls } from './write-controls.ts'
import { startWritesView } from './writes-view.ts'

const FOLLOW_INTERVAL_MS = 1000
const VIEWS = ['tree', 'lookup', 'writes', 'merge', 'reads', 'playground']

function showView(): void {
  const current = VIEWS.find((view) => location.hash === `#${view}`) ?? 'tree'
  document.body.dataset.view = current
  for (const view of VIEWS) byId(`${view}-view`).hidden = view !== current
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a'))
    link.ariaCurrent = link.hash === `#${current}` ? 'page' : null
  if (current === 'tree' || current === 'writes') byId(`${current}-view`).prepend(byId('write-controls'))
  drawAgain()
}

/** A view draws only while it is shown, and a chart only for the width that it has then. */
function drawAgain(): void {
  if (store.tree !== null) show(store.tree)
}

function drawFrame({ location, readOnly, settings, warnings, writes }: Tree): void {
  if (readOnly && document.body.dataset.view === 'writes') window.location.hash = '#tree'
  document.body.dataset.store = readOnly ? 'read-only' : 'scratch'
  redraw('location', ...(readOnly ? [code(location), ', read-only'] : ['A scratch store']))
  byId(`filters-${!settings.filters ? 'off' : settings.capacity > 0 ? 'overfilled' : 'on'}`).checked = true
  const absent = store.readings.at(-1)?.absent
  redraw('meter-value', absent?.lookups ? perLookup(absent.reads / absent.lookups) : '–')
  redraw('write-meter', writes ? ratio(writeAmplification(writes)) : '–')
  redraw('space-meter', writes?.liveBytes ? ratio(spaceAmplification(writes)) : '–')
  redraw(
    'warnings',
    ...warnings.map(({ message, count }) => {
      const title = count > 1 ? `⚠ ${count} warnings, such as: ` : '⚠ Warning: '
      return html('p', {}, html('strong', {}, title), message)
    }),
  )
}

watch(drawFrame)
startTreeView()
startTimeline()
startWriteControls()
startLookupView()
startWritesView()
startMergeView()
startReadsView()
startSmallFilter(byId('playground-view'))

for (const way of ['on', 'off', 'overfilled'] as const) on(`filters-${way}`, 'change', () => switchFilters(way))
on('reset', 'click', () => change('Started over', 'The store is back in its initial state.', () => call('reset', {})))
on('refresh', 'click', () =>
  change('Refreshed', 'The page now shows the current state of the store.', () => call('refresh', {})),
)
setInterval(() => store.tree?.readOnly && byId('follow').checked && !document.hidden && follow(), FOLLOW_INTERVAL_MS)
addEventListener('resize', drawAgain)
addEventListener('hashchange', () => {
  say('')
  showView()
})
showView()
change('As opened', 'After each change, real lookups measure the reads.', () => call('tree', {}))
