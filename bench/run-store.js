// Runs the chosen workloads on one store, in a process of its own, and prints the results as JSON.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { createHistogram, monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { KEY_BYTES, presentKey, seededRandom, shuffled, VALUE_BYTES, valueAt } from './data.js'
import { measure, percentiles, timeTask } from './measure.js'
import { STORES } from './stores.js'
import { CORE, DATA_SETS, DELAYS, MIXES } from './workloads.js'

const { store, directory, size, timeMs, names } = JSON.parse(process.argv[2])
const chosen = (workloads) => Object.entries(workloads).filter(([name]) => names.includes(name))
const results = {}

function diskBytes(path) {
  const sizes = readdirSync(path).map((name) => statSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0)
  return sizes.reduce((total, bytes) => total + bytes, 0)
}

/** All that this process has passed to write calls, on every thread. Only Linux tells. */
function writtenBytes() {
  return existsSync('/proc/self/io')
    ? Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1])
    : Number.NaN
}

/** Waits for background compaction to end, so that one workload doesn't pay for another's. */
async function settle(path) {
  for (let before = -1; before !== diskBytes(path); await sleep(300)) before = diskBytes(path)
}

async function load(path, count, dataSet) {
  const db = await STORES[store](path, dataSet.documents)
  const order = shuffled(count)
  const latencies = createHistogram()
  const loadAll = async () => {
    for (let done = 0; done < count; done += dataSet.batchLength) {
      const operations = Array.from({ length: Math.min(dataSet.batchLength, count - done) }, (_, i) => {
        const index = order(done + i)
        return { type: 'put', key: presentKey(index), value: dataSet.valueAt(index) }
      })
      const start = process.hrtime.bigint()
      await db.batch(operations)
      latencies.record(process.hrtime.bigint() - start)
    }
    await db.close()
  }
  return { perSecond: count / (await timeTask(loadAll, { time: 0, warmup: false })), ...percentiles(latencies) }
}

async function reopen(path, count, documents) {
  const start = performance.now()
  const db = await STORES[store](path, documents)
  const openMs = performance.now() - start
  await settle(path)
  return { db, openMs, size: count, random: seededRandom(1), settle: () => settle(path) }
}

async function runMainStore() {
  const path = join(directory, 'main')
  const writtenBefore = writtenBytes()
  results.load = await load(path, size, { batchLength: 1000, valueAt })
  const run = await reopen(path, size)
  const writeAmplification = (writtenBytes() - writtenBefore) / (size * (KEY_BYTES + VALUE_BYTES))
  results.footprint = { diskBytes: diskBytes(path), writeAmplification, openMs: run.openMs }

  for (const [name, workload] of chosen(CORE)) {
    results[name] = await measure(workload, run, timeMs)
    if (name.startsWith('put')) await settle(path)
  }
  results.footprint.peakMemoryBytes = process.resourceUsage().maxRSS * 1024

  for (const [name, workload] of chosen(MIXES)) {
    results[name] = await measure(workload, run, timeMs)
    await settle(path)
  }
  for (const [name, workload] of chosen(DELAYS)) {
    const delays = monitorEventLoopDelay({ resolution: 1 })
    delays.enable()
    // A sample needs a turn of the loop before the work and after it, or a store that never yields would show none.
    await sleep(5)
    await measure(workload, run, timeMs * 2)
    await sleep(5)
    delays.disable()
    results[name] = { p99Ms: delays.percentile(99) / 1e6, maxMs: delays.max / 1e6 }
  }
  await run.db.close()
}

if (names.some((name) => !(name in DATA_SETS))) await runMainStore()
for (const [name, dataSet] of chosen(DATA_SETS)) {
  const path = join(directory, name)
  const count = Math.ceil(size * dataSet.share)
  results[`${name}-load`] = await load(path, count, dataSet)
  const run = await reopen(path, count, dataSet.documents)
  results[`${name}-get`] = await measure(dataSet, run, timeMs)
  await run.db.close()
}
console.log(JSON.stringify(results))
