// Runs a group. Every store has a process, and they take turns workload by workload, one at a time, so that a slow
// spell of the machine falls on all of them.

import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { anonymousBytes } from './host.js'
import { median } from './measure.js'

/** The kernel keeps no peak of anonymous memory, so it is sampled from here, where a busy store can't delay it. */
const SAMPLE_MS = 20

async function start(settings) {
  const child = fork(new URL('child.js', import.meta.url), [JSON.stringify(settings)], { stdio: [0, 2, 2, 'ipc'] })
  const exited = once(child, 'exit')
  const reply = async () => {
    const [message] = await Promise.race([once(child, 'message'), exited.then(() => [])])
    if (!message) throw new Error(`${settings.store} failed`)
    return message
  }
  let peakAnonymousBytes = 0
  await reply()
  return {
    store: settings.store,
    async turn() {
      const sampler = setInterval(() => {
        peakAnonymousBytes = Math.max(peakAnonymousBytes, anonymousBytes(child.pid) || 0)
      }, SAMPLE_MS)
      child.send({ peakAnonymousBytes: peakAnonymousBytes || undefined }, () => {})
      return reply().finally(() => clearInterval(sampler))
    },
    stop: () => child.kill() && exited,
  }
}

async function runOnce(stores, settings, scratch, record) {
  const directory = mkdtempSync(join(scratch, 'run-'))
  const players = []
  try {
    for (const store of stores) {
      players.push(await start({ ...settings, store, directory: mkdtempSync(join(directory, 'store-')) }))
    }
    const playing = new Set(players)
    while (playing.size > 0) {
      for (const player of playing) {
        const { value, done } = await player.turn()
        if (done) playing.delete(player)
        else if (value) record(player.store, value)
      }
    }
  } finally {
    await Promise.all(players.map((player) => player.stop()))
    // After a failure, a slow disk may take a moment to unmount.
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 })
  }
}

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([k, v]) => [k, change(v, k)]))

/** The median of each figure, over the runs that gave it. */
export function medians(runs) {
  return mapValues(Object.assign({}, ...runs), (_, field) => {
    const figures = runs.map((run) => run[field]).filter(Number.isFinite)
    return figures.length === 0 ? undefined : Number(median(figures).toPrecision(5))
  })
}

/** Returns `{ [row]: { title, stores: { [store]: figures } } }`, with the median of each figure over the runs. */
export async function runGroup(stores, runs, settings, scratch) {
  const rows = {}
  const record = (store, { name, title, ...figures }) => {
    rows[name] ??= { title, stores: {} }
    rows[name].stores[store] ??= []
    rows[name].stores[store].push(figures)
  }
  for (let run = 0; run < runs; run++) {
    const first = run % stores.length
    await runOnce([...stores.slice(first), ...stores.slice(0, first)], settings, scratch, record)
  }
  return mapValues(rows, ({ title, stores }) => ({ title, stores: mapValues(stores, medians) }))
}
