// The usual store on a warm disk: the thirteen core workloads, YCSB's mixes and event-loop delay. And other data sets.

import { join } from 'node:path'
import { KEY_BYTES, VALUE_BYTES } from '../data.js'
import { diskBytes, writtenBytes } from '../host.js'
import { copyLoaded, load, overfill, reopen, warm, wastedReads } from '../loading.js'
import { measure, withLoopDelay } from '../measure.js'
import { CORE, DATA_SETS, DELAYS, LOAD_TITLE, MIXES, THIRTEEN } from '../workloads.js'

async function* timeEach(workloads, run, { chosen, timeMs }) {
  for (const [name, workload] of chosen(workloads)) {
    const figures = await measure(workload, run, timeMs)
    await run.settle()
    yield { name, title: workload.title, ...figures }
  }
}

async function openCopy(job) {
  const path = join(job.directory, 'store')
  await copyLoaded(job, path)
  const run = await reopen(job, path, job.size)
  await warm(run)
  return run
}

export async function* core(job) {
  const { directory, size, names, keep } = job
  if (keep && !names.includes('load')) {
    const run = await openCopy(job)
    yield
    yield* timeEach(CORE, run, job)
    return run.db.close()
  }

  const path = join(directory, 'store')
  const writtenBefore = writtenBytes()
  const loaded = yield { name: 'load', title: LOAD_TITLE, ...(await load(await job.open(path), size)) }
  const run = await reopen(job, path, size)
  const footprint = {
    diskBytes: diskBytes(path),
    writeAmplification: (writtenBytes() - writtenBefore) / (size * (KEY_BYTES + VALUE_BYTES)),
    openMs: run.openMs,
    wastedReads: wastedReads(run),
    overfill: overfill(run),
    loadAnonymousBytes: loaded.peakAnonymousBytes,
  }
  if (names.some((name) => name !== 'load')) await warm(run)
  await run.settle()
  yield
  yield* timeEach(CORE, run, job)
  const { peakAnonymousBytes } = yield
  const peakMemoryBytes = process.resourceUsage().maxRSS * 1024
  await run.db.close()
  const title = THIRTEEN.every((name) => names.includes(name)) ? '' : `with ${names.join(', ')} only`
  yield { name: 'footprint', title, peakMemoryBytes, peakAnonymousBytes, ...footprint }
}

export async function* mixes(job) {
  const run = await openCopy(job)
  yield
  yield* timeEach(MIXES, run, job)
  await run.db.close()
}

export async function* delays(job) {
  const run = await openCopy(job)
  yield
  for (const [name, workload] of job.chosen(DELAYS)) {
    const { p99Ms, maxMs } = await withLoopDelay(() => measure(workload, run, job.timeMs * 1.5))
    await run.settle()
    yield { name, title: workload.title, p99Ms, maxMs }
  }
  await run.db.close()
}

export async function* dataSets(job) {
  for (const [name, dataSet] of job.chosen(DATA_SETS)) {
    const path = join(job.directory, name)
    const count = Math.ceil(job.size * dataSet.share)
    const options = dataSet.documents && { valueEncoding: 'msgpack' }
    dataSet.valueAt(0) // The first call makes the values.
    const loaded = await load(await job.open(path, options), count, dataSet)
    const run = await reopen(job, path, count, options)
    const disk = { diskBytes: diskBytes(path) }
    yield { name: `${name}-load`, title: `${dataSet.title}: load`, ...loaded }
    const figures = await measure(dataSet, run, job.timeMs)
    // In a store this small, what happens to be left in the log weighs as much as the tables' format does.
    await run.db.level?.compactRange('0', '9')
    await run.db.close()
    yield { name: `${name}-disk`, title: dataSet.title, ...disk, compactedBytes: run.db.level && diskBytes(path) }
    yield { name: `${name}-get`, title: `${dataSet.title}: get`, ...figures }
  }
}
