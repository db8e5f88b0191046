// The results as data: `{ groups: { [group]: { title, setup, note, rows: { [row]: { title, stores } } } } }`.
// A row's stores always come from one invocation, so that no ratio spans two.

import { readFileSync } from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import { THIRTEEN } from './workloads.js'

export function readResults(path) {
  try {
    const { groups } = JSON.parse(readFileSync(path, 'utf8'))
    if (!Object.values(groups ?? { none: {} }).every((group) => group.rows && group.setup)) throw new Error('no groups')
    return { groups }
  } catch (cause) {
    throw new Error(`${path} holds no results of the benchmark: ${cause.message}`, { cause })
  }
}

/** A newer row replaces an older one. A group that was measured with another setup is replaced whole. */
export function merge(older, newer) {
  const groups = { ...older.groups }
  for (const [name, group] of Object.entries(newer.groups)) {
    const alike = isDeepStrictEqual(groups[name]?.setup, group.setup)
    groups[name] = { ...group, rows: { ...(alike && groups[name].rows), ...group.rows } }
  }
  return { groups }
}

export const ratio = (row, store, peer, field = 'perSecond') => row?.stores[store]?.[field] / row?.stores[peer]?.[field]

/** Of the thirteen core workloads. NaN unless all of them ran. */
export function geometricMean(rows, store, peer) {
  return Math.exp(THIRTEEN.reduce((sum, name) => sum + Math.log(ratio(rows[name], store, peer)), 0) / THIRTEEN.length)
}

/** The fields that --json has beside `groups`: the warm-disk figures by store, their ratios, and the filter runs. */
export function summary({ groups }) {
  const rows = Object.assign({}, ...['core', 'ycsb', 'delay', 'data-sets'].map((name) => groups[name]?.rows))
  const stores = {}
  for (const [name, row] of Object.entries(rows)) {
    for (const [store, figures] of Object.entries(row.stores)) stores[store] = { ...stores[store], [name]: figures }
  }

  const ours = ['bloom-level', 'no-worker']
  const peers = Object.keys(stores).filter((store) => !ours.includes(store))
  const compare = (store, peer) => {
    const each = Object.entries(rows).map(([name, row]) => [name, ratio(row, store, peer)])
    const workloads = Object.fromEntries(each.filter(([, times]) => Number.isFinite(times)))
    return { store, peer, workloads, geometricMean: geometricMean(rows, store, peer) }
  }
  const ratios = ours.filter((store) => store in stores).flatMap((store) => peers.map((peer) => compare(store, peer)))

  const filters = {}
  for (const [name, row] of Object.entries(groups.filters?.rows ?? {})) {
    const [tables, filter, keys] = name.split('-')
    filters[filter + tables] = {
      tables: Number(tables),
      filter,
      ...filters[filter + tables],
      [keys]: row.stores['bloom-level'],
    }
  }
  return { setup: (groups.core ?? Object.values(groups)[0])?.setup, stores, ratios, filters: Object.values(filters) }
}
