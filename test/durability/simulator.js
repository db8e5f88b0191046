// A workload, a record of what it was promised, and the check that a store keeps that promise.

import { range, seeded } from '../support/random.js'
import { create } from '../support/stores.js'

export const LOCATION = '/data/store'
export const OPTIONS = { writeBufferSize: 500, maxFileSize: 400, blockSize: 120, cacheSize: 2000 }

/** The batches written so far, and how many of the first of them must survive. */
export class History {
  batches = []
  /** Those that were refused. They may be present or not. */
  refused = new Set()
  resolved = 0
  synced = 0

  constructor(seed) {
    this.random = seeded(seed)
  }

  copy() {
    return Object.assign(new History(this.batches.length), this, {
      batches: [...this.batches],
      refused: new Set(this.refused),
    })
  }

  async write(db, sync) {
    const { random } = this
    const number = this.batches.length + 1
    const operations = range(1 + random(5), () => {
      const key = `key ${random(150)}`
      return random(5)
        ? { type: 'put', key, value: `${number} ${random.bytes(12).toString('base64')}` }
        : { type: 'del', key }
    })
    operations.push({ type: 'put', key: `batch ${number}`, value: '' })
    this.batches.push(operations)
    try {
      await db.batch(operations, { sync })
    } catch (error) {
      this.refused.add(number)
      throw error
    }
    this.resolved = Math.max(this.resolved, number)
    if (sync) this.synced = Math.max(this.synced, number)
  }

  /** Throws unless the entries are those of a prefix of whole batches, `least` of them or more. Returns its length. */
  check(entries, least) {
    const found = new Map(entries)
    const length = this.batches.findLastIndex((_, i) => found.has(`batch ${i + 1}`)) + 1
    if (length < least) throw new Error(`Only ${length} batches survived, of ${least} promised`)
    const expected = new Map()
    for (const [i, operations] of this.batches.slice(0, length).entries()) {
      if (this.refused.has(i + 1) && !found.has(`batch ${i + 1}`)) continue
      for (const { type, key, value } of operations) type === 'put' ? expected.set(key, value) : expected.delete(key)
    }
    if (expected.size !== found.size || [...expected].some(([key, value]) => found.get(key) !== value)) {
      throw new Error(`The store does not hold the first ${length} batches, whole`)
    }
    return length
  }
}

/** Creation, synced and unawaited writes, log rotation, flushes, compactions, a clean close and a reopening. */
export async function workload(fs, history, writes, onError = (error) => Promise.reject(error)) {
  const { random } = history
  for (let opening = 0; opening < 2; opening++) {
    const db = create(LOCATION, { ...OPTIONS, fs })
    await db.open().catch((error) => onError(error.cause))
    for (let i = 0; i < writes / 2 && db.status === 'open'; i++) {
      const pending = []
      // Writes that nobody waits for keep arriving while the log is being switched.
      for (let burst = random(6) ? 1 : 8; burst > 0; burst--) {
        pending.push(history.write(db, random(5) === 0).catch(onError))
        for (let ticks = random(12); ticks > 0; ticks--) await null
      }
      await Promise.all(pending)
      if (random(25) === 0)
        await random
          .pick([() => db.flush(), () => db.compactRange(), () => db.rebuildFilters()])()
          .catch(onError)
    }
    await db.close()
  }
}

/** Opens what a crash left, checks it, and shows that it takes writes again. */
export async function checkRecovery(fs, history, least) {
  const db = create(LOCATION, { ...OPTIONS, fs })
  await db.open().catch((error) => Promise.reject(error.cause))
  try {
    const entries = await db.iterator().all()
    history.batches.length = history.check(entries, least)
    const values = await db.getMany(entries.map(([key]) => key))
    if (values.some((value, i) => value !== entries[i][1])) throw new Error('A lookup disagrees with the scan')
    history.resolved = history.batches.length
    await history.write(db, true)
  } finally {
    await db.close()
  }
}

/** Runs `work`, and returns what a kill would have left before each of its I/O steps that changes something. */
export async function crashPoints(fs, history, work) {
  const points = []
  const capture = (step) => points.push({ step, fs: fs.afterKill(), history: history.copy() })
  fs.onStep = (operation, path) => {
    if (!['read', 'size', 'list', 'open'].includes(operation)) capture(`${operation} ${path}`)
  }
  await work()
  capture('the end')
  return points
}

/** A kill, a loss of all unsynced data, and a loss of some of it. Returns the number of crashes tried. */
export async function checkCrashPoint({ step, fs, history }, random) {
  const crashes = [
    [fs.afterKill(), history.resolved],
    [fs.afterPowerLoss(), history.synced],
    [fs.afterPowerLoss(random), history.synced],
  ]
  for (const [left, least] of crashes) {
    await checkRecovery(left, history.copy(), least).catch((cause) => {
      throw new Error(`After a crash before ${step}: ${cause.message}`, { cause })
    })
  }
  return crashes.length
}
