// The usual store, read through the slow disk.

import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { measureCold, places, visit } from '../cold.js'
import { copyLoaded, reopen, warm } from '../loading.js'
import { elapsedMs, withLoopDelay } from '../measure.js'
import { mountSlowDisk } from '../slow-disk.js'
import { CORE, get, getAbsent, getMany, readRange, scan } from '../workloads.js'

/** Places this many entries apart share no page, even in a level that holds a tenth of the entries. */
const STRIDE = 1000

/** Each takes a run and a time, and returns its count of operations. */
const atPlaces =
  (call, { stride = STRIDE, ...shape } = {}) =>
  (run, timeMs) =>
    visit(
      places(run.size, stride),
      { ...shape, call: (indexes) => call(run, shape.take ? indexes : indexes[0]) },
      timeMs,
    )

export const SLOW_READS = {
  get: atPlaces(get),
  // Filters let one lookup in a hundred through, so it takes more places to meet a fair number of those.
  'get-absent': atPlaces(getAbsent, { stride: STRIDE / 10 }),
  'get-64': atPlaces(get, { inFlight: 64 }),
  'get-many': atPlaces(getMany, { take: 100 }),
  seek: atPlaces(({ db }, index) => readRange(db, index, 10)),
  async scan(run) {
    const count = Math.ceil(run.size / 10)
    await scan(run, count)
    return count
  },
}

/**
 * Opens every table and brings in its filter and index, which classic-level reads page by page as it needs them. In a
 * running application they would be in memory. The keys lie between the places to be timed.
 */
async function prime(run) {
  const between = (stride, call) =>
    visit(places(run.size, stride, STRIDE * 0.55), { inFlight: 8, call: ([index]) => call(run, index) })
  await between(STRIDE * 2, getAbsent)
  await between(STRIDE * 20, get)
}

export async function* slowReads(job) {
  const { open, size, timeMs } = job
  const folder = join(job.directory, 'disk')
  mkdirSync(folder)
  await copyLoaded(job, join(folder, 'store'))
  // On the warm disk first: the code gets compiled, and the compactions that reads set off are over before the timing.
  const warmRun = await reopen(job, join(folder, 'store'), size)
  await warm(warmRun)
  for (const [, work] of job.chosen(SLOW_READS)) await work(warmRun, timeMs)
  await warmRun.settle()
  await warmRun.db.close()
  // A store may tidy up at the first opening after that, and not at later ones.
  await (await open(join(folder, 'store'))).close()

  const disk = await mountSlowDisk(folder)
  const path = join(disk.path, 'store')
  yield
  if (job.names.includes('open')) {
    let db
    const opening = await withLoopDelay(async () => ({
      openMs: await elapsedMs(async () => {
        db = await open(path)
      }),
    }))
    // A store that opens its tables at their first use pays here instead.
    const firstGet = await withLoopDelay(async () => ({ ms: await elapsedMs(() => get({ db }, size >> 1)) }))
    await db.close()
    yield { name: 'open', title: 'opening', ms: opening.openMs, longestHoldMs: opening.maxMs }
    yield { name: 'first-get', title: 'the first get after it', ms: firstGet.ms, longestHoldMs: firstGet.maxMs }
  }
  for (const [name, work] of job.chosen(SLOW_READS)) {
    const run = { db: await open(path), size }
    await prime(run)
    const figures = await measureCold(disk, () => work(run, timeMs))
    await run.db.close()
    const title = name === 'scan' ? 'scan of a tenth' : CORE[name].title
    yield { name, title, ...figures, meanMicros: name === 'get-absent' ? 1e6 / figures.perSecond : undefined }
  }
  await disk.unmount()
}
