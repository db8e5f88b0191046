// The frame around the four views: which one shows, which store this is, the filter switch and the meter of reads.

import type { Tree } from '../protocol.ts'
import { byId, html, on, redraw } from './dom.ts'
import { code, mean } from './format.ts'
import { startLookupView } from './lookup-view.ts'
import { startPlayground } from './playground.ts'
import { startReadsView, switchFilters } from './reads-view.ts'
import { call, change, say, show, store, watch } from './store.ts'
import { startTreeView } from './tree-view.ts'

const VIEWS = ['tree', 'lookup', 'reads', 'playground']

function showView(): void {
  const current = VIEWS.find((view) => location.hash === `#${view}`) ?? 'tree'
  document.body.dataset.view = current
  for (const view of VIEWS) byId(`${view}-view`).hidden = view !== current
  for (const link of document.querySelectorAll('a')) link.ariaCurrent = link.hash === `#${current}` ? 'page' : null
  // A view draws only while it shows.
  if (store.tree !== null) show(store.tree)
}

function drawFrame({ location, readOnly, settings, warnings }: Tree): void {
  document.body.dataset.store = readOnly ? 'read-only' : 'scratch'
  redraw('location', ...(readOnly ? [code(location), ', read-only'] : ['A scratch store']))
  byId(`filters-${!settings.filters ? 'off' : settings.capacity > 0 ? 'overfilled' : 'on'}`).checked = true
  const absent = store.readings.at(-1)?.absent
  redraw('meter-value', absent?.lookups ? mean(absent.reads / absent.lookups) : '–')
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
startLookupView()
startReadsView()
startPlayground()

for (const way of ['on', 'off', 'overfilled'] as const) on(`filters-${way}`, 'change', () => switchFilters(way))
on('reset', 'click', () => change('Started over', 'The store is as it began.', () => call('reset', {})))
on('refresh', 'click', () => change('Refreshed', 'This is the store as of now.', () => call('refresh', {})))
addEventListener('hashchange', () => {
  say('')
  showView()
})
showView()
change('As opened', 'After each change, thousands of real lookups measure the rates and reads.', () => call('tree', {}))
