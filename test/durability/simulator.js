// Runs a store on a file system in memory, crashes it at each I/O step, and checks what every crash leaves.

import { verify } from '../../src/engine/admin/verify.ts'
import { Directory } from '../../src/host/directory.ts'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { seeded } from '../support/random.js'
import { create } from '../support/stores.js'
import { History } from './history.js'

export const LOCATION = '/data/store'
export const OPTIONS = { writeBufferSize: 500, maxFileSize: 400, blockSize: 120, cacheSize: 2000 }
const CHANGES = ['mkdir', 'create', 'write', 'truncate', 'sync', 'rename', 'remove']

/** A step without its file's directory and id, as in 'sync table.sst'. */
export const kindOf = (operation, path) => `${operation} ${path.replace(/\/.*\/|-\d+/g, '')}`

/** One write, or a burst that keeps arriving while the log is being switched. Now and then a flush or a compaction. */
export async function round(db, history, onError = (error) => Promise.reject(error)) {
  const { random } = history
  const pending = []
  for (let burst = random(6) ? 1 : 8; burst > 0; burst--) {
    const sync = random(5) === 0
    pending.push((random(10) ? history.write(db, sync) : history.clear(db, sync)).catch(onError))
    for (let ticks = random(12); ticks > 0; ticks--) await null
  }
  await Promise.all(pending)
  if (random(15) === 0) await db[random.pick(['flush', 'compactRange', 'rebuildFilters'])]().catch(onError)
}

/** Creation, writes, clears, flushes, compactions, a clean close and a reopening. */
export async function workload(fs, history, rounds) {
  for (let opening = 0; opening < 2; opening++) {
    const db = create(LOCATION, { ...OPTIONS, fs })
    await db.open()
    for (let i = 0; i < rounds / 2; i++) await round(db, history)
    await db.close()
  }
}

/** All the entries, by a scan that lookups must agree with. Their bytes count, whatever they encode. */
export async function entriesOf(db) {
  const entries = await db.iterator({ keyEncoding: 'buffer', valueEncoding: 'buffer' }).all()
  const keys = entries.map(([key]) => key)
  const values = await db.getMany(keys, { keyEncoding: 'buffer', valueEncoding: 'buffer' })
  if (values.some((value, i) => !value?.equals(entries[i][1]))) throw new Error('A lookup disagrees with the scan')
  return entries.map((entry) => entry.map((bytes) => bytes.toString('latin1')))
}

/** Opens a store for the time of `use`. If it doesn't open, this rejects with the reason. */
export async function using(fs, options, use) {
  const db = create(options.location ?? LOCATION, { ...OPTIONS, ...options, fs })
  await db.open().catch((error) => Promise.reject(error.cause))
  return Promise.resolve(use(db)).finally(() => db.close())
}

/** Opens what a crash left, checks it, and shows that it takes writes again. */
export function checkRecovery(fs, history, least, options = {}) {
  return using(fs, options, async (db) => {
    history.writes.length = history.check(await entriesOf(db), least)
    history.resolved = history.writes.length
    await history.write(db, true)
  })
}

export const crashPoint = (step, fs, history) => ({ step, fs: fs.afterKill(), history: history.copy() })

/** Runs `work`, and returns what a kill would have left before each of its I/O steps that changes something. */
export async function crashPoints(fs, history, work) {
  const points = []
  fs.onStep = (operation, path) => {
    if (CHANGES.includes(operation)) points.push(crashPoint(kindOf(operation, path), fs, history))
  }
  await work()
  fs.onStep = () => {}
  return [...points, crashPoint('the end', fs, history)]
}

/** A kill, a loss of all unsynced data, and a loss of some of it. */
export async function checkCrashPoint({ step, fs, history }, random, options) {
  for (const [left, least] of [
    [fs.afterKill(), history.resolved],
    [fs.afterPowerLoss(), history.synced],
    [fs.afterPowerLoss(random), history.synced],
  ]) {
    await checkRecovery(left, history.copy(), least, options).catch((cause) => {
      throw new Error(`After a crash before ${step}: ${cause.message}`, { cause })
    })
  }
}

/** The points at which the recovery from a crash can crash in its turn. */
export function recoveryPoints(left, history, options) {
  // What a kill left unsynced is not promised to outlive a loss of power that follows.
  const later = Object.assign(history.copy(), { resolved: history.synced })
  return crashPoints(left, later, () => checkRecovery(left, later, later.synced, options))
}

/** Before any recovery, a crashed store verifies, and a reader sees the writes that were promised. */
async function checkReader({ fs, history }) {
  if (!fs.list(LOCATION).includes('bloom-level.manifest')) return
  history.check(await using(fs, { readOnly: true }, entriesOf), history.resolved)
  const [problem] = await verify(new Directory(fs, LOCATION))
  if (problem) throw new Error(`After a kill, ${problem.file} fails to verify: ${problem.message}`)
}

/** About one in `share` of the points, with the first of each kind of step among them. */
export function sample(points, share, random) {
  const kinds = new Set()
  return points.filter(({ step }) => (!kinds.has(step) && kinds.add(step)) || random(share) === 0)
}

/** Crashes a workload at one step in `share`, and some of the recoveries too. Returns the kind of each step tried. */
export async function simulate({ seed, rounds, rising, share = 1 }) {
  const random = seeded(seed)
  const fs = new MemoryFileSystem()
  const history = new History(seed, { rising })
  const steps = []
  for (const point of sample(await crashPoints(fs, history, () => workload(fs, history, rounds)), share, random)) {
    const points = [point]
    if (!point.step.startsWith('mkdir') && random(5) === 0) await checkReader(point)
    if (random(30) === 0) {
      const left = random(3) ? point.fs.afterKill() : point.fs.afterPowerLoss(random)
      points.push(...sample(await recoveryPoints(left, point.history), share, random))
    }
    for (const each of points) await checkCrashPoint(each, random)
    steps.push(...points.map(({ step }) => step))
  }
  return steps
}

/** Every kind of change that a writer makes. */
export const EVERY_STEP = [
  ...['create', 'write', 'sync', 'remove'].flatMap((step) =>
    ['log.wal', 'table.sst', 'bloom-level.clears'].map((file) => `${step} ${file}`),
  ),
  ...['create', 'write', 'sync', 'rename'].map((step) => `${step} bloom-level.manifest.new`),
  'mkdir store',
  'sync store',
]
