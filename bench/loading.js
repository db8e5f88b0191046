// Fills stores, and keeps a loaded one on a shelf for the jobs that don't time the load.

import { createHash } from 'node:crypto'
import { closeSync, cpSync, existsSync, fsyncSync, mkdirSync, openSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { createHistogram } from 'node:perf_hooks'
import { absentKey, presentKey, seededRandom, shuffled, valueAt } from './data.js'
import { settle } from './host.js'
import { elapsedMs, percentiles } from './measure.js'
import { check } from './workloads.js'

/** Writes `count` entries in batches, by default the usual ones in random order. Returns the batches' latencies. */
export async function fill(db, count, dataSet = {}) {
  const { batchLength = 1000, order = shuffled(count), keyAt = presentKey, valueAt: value = valueAt } = dataSet
  const latencies = createHistogram()
  for (let done = 0; done < count; done += batchLength) {
    const operations = Array.from({ length: Math.min(batchLength, count - done) }, (_, i) => {
      const index = order(done + i)
      return { type: 'put', key: keyAt(index), value: value(index) }
    })
    const start = process.hrtime.bigint()
    await db.batch(operations)
    latencies.record(process.hrtime.bigint() - start)
  }
  return percentiles(latencies)
}

/** Fills a store and closes it, timing both. */
export async function load(db, count, dataSet) {
  const start = performance.now()
  const latencies = await fill(db, count, dataSet)
  await db.close()
  return { perSecond: (count * 1000) / (performance.now() - start), ...latencies }
}

/** Opens a loaded store, and lets it finish the compaction that it owes. Returns what a workload's `call` takes. */
export async function reopen({ open, quietMs }, path, size, options) {
  let db
  const openMs = await elapsedMs(async () => {
    db = await open(path, options)
  })
  // A longer wait than usual: a pause in a slow sync must not pass for the end, and hide bytes still to be written.
  await settle(path, quietMs * 3)
  return { db, openMs, size, random: seededRandom(1), settle: () => settle(path, quietMs) }
}

/** Puts a copy of the usual loaded store at `path`, loading one first if the shelf has none. */
export async function copyLoaded(job, path) {
  const { store, size, shelf, options, baseline } = job
  const tuning = createHash('sha1').update(JSON.stringify((store === 'baseline' ? baseline : options) ?? {}))
  const kept = join(shelf, `${store}-${size}${store === 'classic-level' ? '' : `-${tuning.digest('hex').slice(0, 8)}`}`)
  if (!existsSync(kept)) {
    const draft = `${kept}.draft`
    rmSync(draft, { recursive: true, force: true })
    mkdirSync(shelf, { recursive: true })
    await load(await job.open(draft), size)
    await (await reopen(job, draft, size)).db.close()
    renameSync(draft, kept)
  }
  cpSync(kept, path, { recursive: true })
  // Or the kernel would write the copy out in the middle of a timing.
  for (const name of readdirSync(path)) {
    const file = openSync(join(path, name), 'r+')
    fsyncSync(file)
    closeSync(file)
  }
}

/** Reads keys from all over the store, to fill its cache or map its pages, as a running application would have. */
export async function warm({ db, size, settle }) {
  const count = Math.min(Math.ceil(size / 4), 250_000)
  const order = shuffled(count)
  for (let i = 0; i < count; i++) {
    const index = Math.floor((order(i) * size) / count)
    check(db.getSync(presentKey(index)), valueAt(index))
    // Compactions that reads set off need turns of the event loop.
    if (i % 1000 === 0) await new Promise(setImmediate)
  }
  await settle()
}

/**
 * The blocks that the lookup of an absent key searches, if the store counts them. Every one is wasted, whether a filter
 * let the key through or there was none, and whether it came from the file or from the cache. No compaction can land
 * during the loop.
 */
export function wastedReads({ db, size, random }) {
  if (!db.level?.stats) return undefined
  const lookups = Math.min(size, 200_000)
  const blocks = ({ reads }) => reads.blockReads + reads.cacheHits
  const before = blocks(db.level.stats())
  for (let i = 0; i < lookups; i++) check(db.getSync(absentKey(random(size))), undefined)
  return (blocks(db.level.stats()) - before) / lookups
}

/** The entries in a store's filters over their capacity, if the store has filters and tells of them. */
export function overfill({ db }) {
  const tables = db.level?.stats?.().tables.filter((table) => table.filter) ?? []
  const total = (measure) => tables.reduce((sum, table) => sum + measure(table), 0)
  return tables.length === 0 ? undefined : total((table) => table.entries) / total((table) => table.filter.capacity)
}
