// Fails I/O steps of a workload, and checks that the store loses nothing and takes writes again.

import { expect } from 'vitest'
import { MemoryFileSystem, systemError } from '../support/memory-file-system.js'
import { seeded } from '../support/random.js'
import { create } from '../support/stores.js'
import { History } from './history.js'
import { checkCrashPoint, checkRecovery, crashPoint, entriesOf, kindOf, LOCATION, OPTIONS, round } from './simulator.js'

const ROUNDS = 24
const SEED = 7
const EMPTY_LOG_BYTES = 12
/** Enough to fill the memtable twice, so that a failure which lasts comes to refuse writes. */
const ROUNDS_OF_A_SPELL = 6

/** The one failure that doesn't pass: the sync of a log with writes in it. */
const isFinal = (fs, operation, path) =>
  kindOf(operation, path) === 'sync log.wal' && fs.readFile(path).length > EMPTY_LOG_BYTES

/** The step numbered `at` fails. If the fault `lasts`, so does every step of that kind, until it is lifted. */
class Fault {
  steps = []
  /** The kind of step that is failing. */
  kind = null
  isFinal = false

  constructor(fs, { at, code, lasts }) {
    fs.onStep = (operation, path) => {
      const kind = kindOf(operation, path)
      if (this.steps.push(kind) - 1 === at) this.kind = kind
      else if (!lasts || kind !== this.kind) return
      this.isFinal ||= isFinal(fs, operation, path)
      throw systemError(code)
    }
  }
}

/** Runs until the fault has struck, and returns the store as it then is: open, or closed. */
async function runInto(fault, fs, history, onError) {
  const db = create(LOCATION, { ...OPTIONS, fs })
  for (let opening = 0; opening < 2 && fault.kind === null; opening++) {
    await db.open().catch((error) => onError(error.cause))
    for (let i = 0; i < ROUNDS / 2 && fault.kind === null; i++) await round(db, history, onError)
    if (fault.kind === null) await db.close()
  }
  return db
}

/** Each step of the workload, when nothing fails. */
export async function stepsOfWorkload() {
  const fs = new MemoryFileSystem()
  const fault = new Fault(fs, { at: -1 })
  await runInto(fault, fs, new History(SEED), (error) => Promise.reject(error))
  return fault.steps.map((step, at) => ({ step, at }))
}

/** Takes the lock away just before a step. From then on the handle may change no name, and promise nothing. */
export async function checkLostLock({ step, at }) {
  const what = `the lock was lost before step ${at}, ${step}`
  const fs = new MemoryFileSystem()
  const history = new History(SEED)
  const loss = { kind: null }
  const later = []
  let steps = 0
  fs.onStep = (operation, path) => {
    if (loss.kind !== null) later.push(kindOf(operation, path))
    if (steps++ !== at || fs.breakLock(LOCATION) === false) return
    loss.kind = step
  }
  const onError = (error) => expect(error.message, what).toMatch(/lost its lock on \/data\/store: its directory/)
  const db = await runInto(loss, fs, history, onError)
  if (loss.kind !== null && db.status === 'open') {
    await round(db, history, onError)
    await expect(history.write(db, true), what).rejects.toThrow('lost its lock')
  }
  await db.close()
  expect(later.join(), what).not.toMatch(/create|rename|remove/)
  expect(fs.openFiles, what).toBe(0)
  await checkRecovery(fs.afterKill(), history, history.resolved)
}

/** Returns how many calls were refused. */
export async function checkFault({ step, at }, code, lasts) {
  const what = `${code} ${lasts ? 'from' : 'at'} step ${at}, ${step}`
  const fs = new MemoryFileSystem()
  const history = new History(SEED)
  const fault = new Fault(fs, { at, code, lasts })
  const errors = []
  const onError = (error) => void errors.push(error)
  const db = await runInto(fault, fs, history, onError)
  for (let i = 0; lasts && db.status === 'open' && i < ROUNDS_OF_A_SPELL; i++) await round(db, history, onError)
  const atWorst = crashPoint(`the end of ${what}`, fs, history)

  fs.onStep = () => {}
  if (fault.isFinal && db.status === 'open') {
    await expect(history.write(db, true), what).rejects.toThrow('reopen the store')
    await db.close()
  }
  try {
    await db.open()
    await history.write(db, true)
    await db.flush()
    history.check(await entriesOf(db), history.writes.length)
  } catch (cause) {
    throw new Error(`The store did not get over ${what}: ${cause.message}`, { cause })
  } finally {
    await db.close()
  }

  for (const error of errors) {
    expect(error, what).toMatchObject({ code: 'LEVEL_IO_ERROR', message: expect.stringMatching(/\/.*simulated/) })
  }
  expect(fs.openFiles, what).toBe(0)
  await checkCrashPoint(at % 2 ? atWorst : crashPoint(`closing, after ${what}`, fs, history), seeded(at))
  return errors.length
}

/**
 * Many steps fail at random, while writes, reads, flushes, compactions and a reader all overlap, on a disk that is
 * often slow.
 */
export async function checkStorm(seed, rounds) {
  const [fs, history, random] = [new MemoryFileSystem(), new History(seed, { rising: seed % 3 === 0 }), seeded(-seed)]
  const db = create(LOCATION, { ...OPTIONS, maxOpenFiles: 14, fs })
  await db.open()
  const reader = create(LOCATION, { readOnly: true, fs })
  await reader.open()
  let refusals = 0
  const onError = (error) => {
    refusals++
    expect(error.message, `seed ${seed}`).toMatch(/simulated/)
  }
  const rarity = random.pick([15, 60, 200])
  fs.onStep = (operation, path) => {
    // Each write that is in doubt would double the states that the history has to try.
    if (operation !== 'identify' && !isFinal(fs, operation, path) && random(rarity) === 0) throw systemError('EIO')
  }
  fs.delayFetch = () => (random(4) ? null : new Promise(setImmediate))
  const others = [
    () => db.flush(),
    () => db.compactRange(),
    () => db.checkpoint(`/copy ${history.writes.length}`),
    () => db.iterator().all(),
    () => reader.refresh().then(async () => history.check(await reader.iterator().all(), 0)),
  ]
  const pending = []
  for (let i = 0; i < rounds; i++) {
    const isSlow = random(2) === 0
    fs.slow = () => isSlow
    if (random(3) === 0) pending.push(random.pick(others)().catch(onError))
    await round(db, history, onError)
  }
  await Promise.all(pending)

  fs.onStep = () => {}
  await history.write(db, true)
  await reader.refresh()
  for (const handle of [db, reader]) {
    history.check(await entriesOf(handle), history.writes.length)
    await handle.close()
  }
  expect(fs.openFiles, `seed ${seed}`).toBe(0)
  await checkCrashPoint(crashPoint(`the end of seed ${seed}`, fs, history), random)
  return refusals
}
