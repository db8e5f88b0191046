// The results as data: `{ groups: { [group]: { title, setup, machine, note, rows } } }`, where `rows` is
// `{ [row]: { title, stores, versions } }`.
// A row's stores always come from one invocation, so that no ratio spans two.

import { readFileSync } from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import { GROUPS } from './groups.js'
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

/** How two setups differ, as in "size 5000 → 8000". */
function differences(older, newer) {
  const spell = (value) => JSON.stringify(value) ?? 'none'
  return Object.keys({ ...older, ...newer })
    .filter((name) => !isDeepStrictEqual(older[name], newer[name]))
    .map((name) => `${name} ${spell(older[name])} → ${spell(newer[name])}`)
}

/** Says what `merge` would drop of the older results. */
export function replacements(older, newer) {
  return Object.entries(newer.groups).flatMap(([name, { setup, rows }]) => {
    const old = older.groups[name]
    if (!old) return []
    const changes = differences(old.setup, setup)
    if (changes.length > 0) return `a run with another setup (${changes.join(', ')}) replaces the whole group "${name}"`
    const again = Object.keys(rows).filter((row) => row in old.rows)
    return again.length === 0 ? [] : `new figures replace those of ${again.map((row) => `${name}:${row}`).join(', ')}`
  })
}

/** NaN if either figure is missing. JSON gives a missing one as null, which would otherwise count as 0. */
const quotient = (dividend, divisor) => (dividend ?? Number.NaN) / (divisor ?? Number.NaN)

export const ratio = (row, store, peer, field = 'perSecond') =>
  quotient(row?.stores[store]?.[field], row?.stores[peer]?.[field])

/** NaN unless there is a ratio for each of the names. */
function meanOver(names = [], ratioOf) {
  return Math.exp(names.reduce((sum, name) => sum + Math.log(ratioOf(name)), 0) / names.length)
}

export const geometricMean = (rows, store, peer, names) => meanOver(names, (name) => ratio(rows[name], store, peer))

/**
 * For each pair of files and each group that they share: the later file's figures over the earlier one's, as
 * `rows[row].stores[store][field]`, and how their setups differ.
 */
export function comparisons(files) {
  const pairs = files.flatMap((later, i) => files.slice(0, i).map((earlier) => [earlier, later]))
  return pairs.flatMap(([earlier, later]) =>
    Object.entries(later.groups).flatMap(([group, { title, setup, rows: newRows }]) => {
      const old = earlier.groups[group]
      const rows = old ? rowRatios(old.rows, newRows) : {}
      const stores = new Set(Object.values(rows).flatMap((row) => Object.keys(row.stores)))
      if (stores.size === 0) return []
      const meanOf = (store) => meanOver(GROUPS[group]?.mean, (name) => rows[name]?.stores[store]?.perSecond)
      const geometricMeans = Object.fromEntries([...stores].map((store) => [store, meanOf(store)]))
      const names = { group, title, earlier: earlier.path, later: later.path }
      return { ...names, differences: differences(old.setup, setup), rows, geometricMeans }
    }),
  )
}

function rowRatios(oldRows, newRows) {
  const zip = (older, newer, combine) =>
    Object.fromEntries(
      Object.keys(newer)
        .filter((name) => name in older)
        .map((name) => [name, combine(older[name], newer[name])]),
    )
  const figures = (older, newer) => zip(older, newer, (before, after) => quotient(after, before))
  return zip(oldRows, newRows, (older, newer) => ({
    title: newer.title,
    stores: zip(older.stores, newer.stores, figures),
  }))
}

/** For each group with a geometric mean: that of bloom-level's speed over each other store's. */
function geometricMeans(groups) {
  const withMean = Object.entries(groups).filter(([name]) => GROUPS[name]?.mean)
  return Object.fromEntries(
    withMean.map(([name, { rows }]) => {
      const { mean } = GROUPS[name]
      const peers = Object.keys(rows[mean[0]]?.stores ?? {}).filter((store) => store !== 'bloom-level')
      return [name, Object.fromEntries(peers.map((peer) => [peer, geometricMean(rows, 'bloom-level', peer, mean)]))]
    }),
  )
}

/** The fields that --json has beside `groups`: the warm-disk figures by store, their ratios, the filter runs and the means. */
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
    return { store, peer, workloads, geometricMean: geometricMean(rows, store, peer, THIRTEEN) }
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
  const setup = (groups.core ?? Object.values(groups)[0])?.setup
  return { setup, stores, ratios, filters: Object.values(filters), geometricMeans: geometricMeans(groups) }
}
