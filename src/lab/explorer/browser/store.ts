// The one copy of the tree that all views draw, and the queue of the page's requests. After every change it measures
// reads per lookup again, which also gives each filter an observed rate.

import { byId } from '../../browser/dom.ts'
import { count } from '../../units.ts'
import type { Measurement, Moment, Tree } from '../protocol.ts'
import { call } from './connection.ts'
import { droppedBy } from './format.ts'

export interface Reading extends Measurement {
  /** The change that came before it. */
  label: string
}

export const store = {
  tree: null as Tree | null,
  /** The earlier shape that the timeline shows in its place, if any. */
  past: null as Moment | null,
  /** The tables that the latest change wrote. */
  fresh: new Set<number>(),
  readings: [] as Reading[],
}

const watchers: ((tree: Tree) => void)[] = []
let queue = Promise.resolve()
let waiting = 0
let isFollowing = false

export function watch(watcher: (tree: Tree) => void): void {
  watchers.push(watcher)
}

export function show(tree: Tree): void {
  store.tree = tree
  for (const watcher of watchers) watcher(tree)
}

export function say(message: string, isError = false): void {
  byId('status').textContent = message
  byId('status').classList.toggle('error', isError)
}

/** Requests are queued, so no control needs to be disabled meanwhile, which would cost it the keyboard's focus. */
export function run(work: () => Promise<void>): void {
  const main = document.querySelector('main') as HTMLElement
  waiting++
  main.ariaBusy = 'true'
  queue = queue
    .then(work)
    .catch(async (error: Error) => {
      say(error.message, true)
      // Puts the controls back as the store really is.
      await call('tree', {}).then(show, () => {})
    })
    .finally(() => {
      main.ariaBusy = String(--waiting > 0)
    })
}

/**
 * Refreshes from a user's store. It is called every second, so it waits until the page is idle, and says nothing if
 * nothing has changed.
 */
export function follow(): void {
  if (waiting > 0 || isFollowing) return
  isFollowing = true
  queue = queue
    .then(async () => {
      const tree = await call('refresh', {})
      if (JSON.stringify(tree) !== JSON.stringify(store.tree)) show(tree)
    })
    .catch((error: Error) => {
      byId('follow').checked = false
      say(`No longer following. ${error.message}`, true)
    })
    .finally(() => {
      isFollowing = false
    })
}

/** Makes a change, says what it did to the tree, and measures. */
export function change(label: string, message: string | (() => string), work: () => Promise<Tree>): void {
  run(async () => {
    const old = new Set(store.tree?.tables.map(({ id }) => id))
    const lastJob = store.tree?.writes?.jobs.at(-1)?.number ?? Number.POSITIVE_INFINITY
    store.fresh.clear()
    store.past = null
    say('Working…')
    const tree = await work()
    const fresh = old.size === 0 ? [] : tree.tables.map(({ id }) => id).filter((id) => !old.has(id))
    const gone = old.size - tree.tables.filter(({ id }) => old.has(id)).length
    const effect = fresh.length + gone > 0 ? ` Tables: ${count(fresh.length)} new, ${count(gone)} removed.` : ''
    const dropped = droppedBy(tree.writes?.jobs.filter(({ number }) => number > lastJob) ?? [])
    // Marking every table would say nothing.
    store.fresh = new Set(fresh.length < tree.tables.length ? fresh : [])
    show(tree)
    const measurement = await call('measure', {})
    store.readings.push({ label, ...measurement })
    say(
      (typeof message === 'string' ? message : message()) +
        effect +
        (dropped === null ? '' : ` Compaction dropped ${dropped}.`),
    )
    show(measurement.tree)
  })
}
