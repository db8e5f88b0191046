// Shapes of use that the core workloads miss. Each gets a Level store of its own, open and empty.

import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { noise, presentKey, valueAt } from '../data.js'
import { settle } from '../host.js'
import { fill } from '../loading.js'
import { elapsedMs, measure, median } from '../measure.js'
import { STORES } from '../stores.js'
import { check } from '../workloads.js'

async function rate(call, { timeMs }) {
  const { perSecond } = await measure({ call, operations: () => 1 }, {}, timeMs / 4)
  return { perSecond }
}

async function* clear(db, job, path) {
  const [doomed, other] = [db.sublevel('doomed'), db.sublevel('other')]
  await other.put('key', 'value')
  await fill(doomed, job.size)
  await settle(path, job.quietMs)
  yield
  let ms
  // The first put's wait counts from the call of clear, in case that call blocks.
  let start = performance.now()
  const clearing = elapsedMs(() => doomed.clear()).then((elapsed) => {
    ms = elapsed
  })
  const waits = []
  do {
    await other.put('key', 'value')
    waits.push(performance.now() - start)
    await Promise.race([clearing, sleep(5)])
    start = performance.now()
  } while (ms === undefined)
  check((await doomed.keys({ limit: 1 }).all()).length, 0)
  await settle(path, job.quietMs)
  yield { name: 'clear', title: `clearing ${job.size.toLocaleString('en-US')} keys`, ms }
  yield {
    name: 'clear-put',
    title: 'a put to another sublevel meanwhile',
    firstMs: waits[0],
    worstMs: Math.max(...waits),
  }
}

async function* besideLarge(db, job) {
  const [small, empty, large] = ['a', 'b', 'c'].map((name) => db.sublevel(name))
  await small.put('key', 'value')
  const value = noise(5e6)
  for (let i = 0; i < 4; i++) await large.put(presentKey(i), value, { valueEncoding: 'buffer' })
  await db.compactRange('!', '~')
  const scanOf = (sublevel, length) => rate(async () => check((await sublevel.iterator().all()).length, length), job)
  yield { name: 'beside-large', title: 'scan of one entry, before 5 MB values', ...(await scanOf(small, 1)) }
  yield { name: 'beside-large-empty', title: 'scan of an empty range, before them', ...(await scanOf(empty, 0)) }
}

async function* versions(db, job) {
  const scanOf = (version) => async () => {
    const values = await db.values().all()
    check(values.length, 100)
    for (const value of values) check(value, version)
  }
  const write = (version) => fill(db, 100, { keyAt: String, valueAt: () => String(version) })
  await write(1)
  yield { name: 'versions-fresh', title: 'scan of 100 keys written once', ...(await rate(scanOf('1'), job)) }
  for (let version = 2; version <= 800; version++) await write(version)
  yield { name: 'versions', title: 'scan of 100 keys written 800 times', ...(await rate(scanOf('800'), job)) }
}

async function* oldSnapshot(db, job) {
  await db.put('key', 'old')
  const snapshot = db.snapshot()
  const get = async () => check(await db.get('key', { snapshot }), 'old')
  yield { name: 'snapshot-fresh', title: 'get at a snapshot', ...(await rate(get, job)) }
  await fill(db, 80_000, { keyAt: () => 'key', valueAt: String })
  yield { name: 'snapshot', title: 'get at a snapshot, under 80,000 versions', ...(await rate(get, job)) }
  await snapshot.close()
}

async function* refresh(db, job, path) {
  if (!db.refresh) return
  await fill(db, Math.ceil(job.size / 5))
  await settle(path, job.quietMs)
  const reader = (await job.open(path, { readOnly: true })).level
  const { perSecond } = await rate(() => reader.refresh(), job)
  await db.put('news', 'arrived')
  await reader.refresh()
  check(await reader.get('news'), 'arrived')
  await reader.close()
  yield { name: 'refresh', title: 'refresh() with nothing new', meanMicros: 1e6 / perSecond }
}

async function* startUp(db, job, path) {
  await fill(db, 1000)
  await db.close()
  const script = fileURLToPath(new URL('../one-get.js', import.meta.url))
  // Given extra certificates, Node reads them at every start, which only adds noise to both sides of the difference.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined }
  const time = (...args) => elapsedMs(() => execFileSync(process.execPath, [script, ...args], { env }))
  const store = STORES[job.store]
  const args = [...store.entry(job), path, presentKey(1), valueAt(1), JSON.stringify(store.options?.(job) ?? {})]
  const extra = []
  for (let i = 0; i < 21; i++) {
    extra.push((await time(...args)) - (await time()))
    yield
  }
  yield { name: 'start-up', title: 'import, open, get and close, over an empty process', ms: median(extra) }
}

export const SHAPES = {
  clear,
  'beside-large': besideLarge,
  versions,
  snapshot: oldSnapshot,
  'start-up': startUp,
  refresh,
}

export async function* shapes(job) {
  for (const [name, shape] of job.chosen(SHAPES)) {
    const path = join(job.directory, name)
    const { level } = await job.open(path)
    yield* shape(level, job, path)
    await level.close()
  }
}
