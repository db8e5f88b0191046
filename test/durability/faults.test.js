import { describe, expect, test } from 'vitest'
import { MemoryFileSystem, systemError } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { key, open, puts, reopen, TINY } from '../support/stores.js'
import { checkFault, checkLostLock, checkStorm, stepsOfWorkload } from './faults.js'
import { sample } from './simulator.js'

test.each([
  ['EIO', 'once', 1, false],
  ['EMFILE', 'for a while', 2, true],
])('after %s at a step, %s, no accepted write is lost and writes resume, seed %i', async (code, _, seed, lasts) => {
  const random = seeded(seed)
  const steps = sample(random.shuffle(await stepsOfWorkload()), 200, random)
  let refusals = 0
  for (const step of steps) refusals += await checkFault(step, code, lasts)
  expect(steps.length).toBeGreaterThan(25)
  expect(refusals).toBeGreaterThan(5)
})

test('a handle that loses its lock at some step changes no name from then on, seed 3', async () => {
  const random = seeded(3)
  const steps = sample(random.shuffle(await stepsOfWorkload()), 200, random)
  for (const step of steps) await checkLostLock(step)
  expect(steps.length).toBeGreaterThan(25)
})

test('a store recovers from many random failures, and nothing hangs or is lost, seeds 1 and 3', async () => {
  expect((await checkStorm(1, 80)) + (await checkStorm(3, 80))).toBeGreaterThan(10)
})

/** A store on which each step that matches fails, until `lift` is called. */
async function failing(steps, code, options = TINY) {
  const fs = new MemoryFileSystem()
  const db = await open({ ...options, fs }, '/store')
  fs.onStep = (operation, path) => {
    if (steps.test(`${operation} ${path}`)) throw systemError(code)
  }
  return { fs, db, lift: () => Object.assign(fs, { onStep() {} }) }
}

/** Writes keys that all overlap, and returns the refusal and how many puts were taken before it. */
async function writeUntilRefused(db) {
  for (let taken = 0; taken < 600; taken++) {
    const refusal = await db.put(key((taken * 7919) % 5003), 'x'.repeat(64)).catch((error) => error)
    if (refusal) return { refusal, taken }
  }
  throw new Error('No write was refused')
}

describe('while flushes fail', () => {
  test.each([/write .*sst/, /sync .*sst/, /create .*wal/, /rename/, /sync \/store$/])(
    'at %s, writes are taken until the memtable has doubled, and again as soon as the cause has gone',
    async (steps) => {
      const { fs, db, lift } = await failing(steps, 'EIO')
      const { refusal, taken } = await writeUntilRefused(db)
      expect(refusal).toMatchObject({ code: 'LEVEL_IO_ERROR', cause: { code: 'EIO' } })
      // An entry takes about 105 of the memtable's 1,024 bytes, and one more memtable may be waiting for its flush.
      expect(taken).toBeGreaterThanOrEqual(19)
      expect(taken).toBeLessThanOrEqual(31)
      for (let i = 0; i < 5; i++) await expect(db.flush()).rejects.toMatchObject({ cause: { code: 'EIO' } })
      // Two logs, and what the latest attempt has not removed yet.
      expect(fs.list('/store').filter((name) => /sst|wal/.test(name)).length).toBeLessThanOrEqual(3)
      lift()
      await db.put('later', 'x', { sync: true })
      expect(await (await open({ fs: fs.afterPowerLoss() }, '/store')).keys().all()).toHaveLength(taken + 1)
    },
  )

  test('the store tries again by itself', async () => {
    const { db, lift } = await failing(/write .*sst/, 'EIO')
    await db.batch(puts(range(100, key)))
    lift()
    await expect.poll(() => db.stats().tables, { timeout: 60_000, interval: 5 }).toHaveLength(1)
  })

  test.each([{}, { limit: 1 }])(
    'a put and a clear with %j succeed in one tick once the cause has gone',
    async (limit) => {
      const { db, lift } = await failing(/write .*sst/, 'ENOSPC')
      await writeUntilRefused(db)
      lift()
      await Promise.all([
        db.put('a', 'x'),
        db.put('b', 'x'),
        db.clear({ gte: 'a', lt: 'b', ...limit }),
        db.put('aa', 'x'),
      ])
      expect(await db.keys({ gte: 'a' }).all()).toEqual(['aa', 'b'])
    },
  )

  test('a write that a read overtakes is refused and not missed, and still sets off a new attempt', async () => {
    const { fs, db } = await failing(/write .*sst/, 'EIO')
    await writeUntilRefused(db)
    const steps = []
    fs.onStep = (operation) => steps.push(operation)
    const refused = db.put('k', 'v')
    expect(db.getSync('k')).toBeUndefined()
    await expect(refused).rejects.toMatchObject({ cause: { code: 'EIO' } })
    // No timer has had a turn yet.
    for (let tick = 0; tick < 100; tick++) await null
    expect(steps).toContain('create')
  })
})

test('while compactions fail, writes are taken until level 0 is full, and again once the cause has gone', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ ...TINY, fs, cacheSize: 0 }, '/store')
  // A flush reads only its own new table.
  fs.onStep = (operation, path) => {
    const isLive = () => db.stats().tables.some(({ id }) => path.endsWith(`0${id}.sst`))
    if (operation === 'read' && isLive()) throw systemError('EIO')
  }
  const { refusal, taken } = await writeUntilRefused(db)
  expect(refusal).toMatchObject({ code: 'LEVEL_IO_ERROR', cause: { code: 'EIO' } })
  expect(db.stats().tables.length).toBeGreaterThan(12)
  const { length } = db.stats().tables
  for (let i = 0; i < 30; i++) await expect(db.put('k', 'x'.repeat(500))).rejects.toMatchObject({ code: refusal.code })
  expect(db.stats().tables.length).toBeLessThanOrEqual(length + 1)
  fs.onStep = () => {}
  await db.put('later', 'x')
  expect(await db.keys().all()).toHaveLength(taken + 1)
})

test('a clear with a limit that fails midway deletes nothing, and fails no other write of its tick', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  await db.batch(puts(range(2500, key)))
  await db.flush()
  let reads = 0
  fs.onStep = (operation, path) => {
    if (operation === 'read' && path.endsWith('.sst') && ++reads === 2) throw systemError('EIO')
  }
  const results = await Promise.allSettled([db.put('before', 'x'), db.clear({ limit: 2400 }), db.put('after', 'x')])
  expect(results.map(({ reason }) => reason?.cause.code)).toEqual([undefined, 'EIO', undefined])
  expect(await db.keys().all()).toEqual([...range(2500, key), 'after', 'before'])
})

test.each([
  ['once', (syncs) => syncs === 0],
  ['for a while', () => true],
])(
  'when the sync that follows the renaming of the manifest fails %s, unused tables do not pile up',
  async (_, fails) => {
    const fs = new MemoryFileSystem()
    const db = await open({ fs }, '/store')
    await db.put('k', 'v')
    const tableFiles = () => fs.list('/store').filter((name) => name.endsWith('.sst')).length
    let [syncs, renamed] = [0, false]
    fs.onStep = (operation, path) => {
      renamed = operation === 'rename' || (renamed && operation !== 'create')
      if (operation === 'sync' && path === '/store' && renamed && tableFiles() > 0 && fails(syncs++))
        throw systemError('EIO')
    }
    await expect(db.flush()).rejects.toMatchObject({ cause: { code: 'EIO' } })
    // While no manifest can be made durable, the one that names the table might still come back.
    expect(tableFiles()).toBe(fails(1) ? 1 : 0)
    for (let i = 0; i < 5; i++) await db.flush().catch(() => {})
    expect(tableFiles()).toBe(1)
    fs.onStep = () => {}
    await db.flush()
    expect([tableFiles(), db.stats().tables.length, await db.get('k')]).toEqual([1, 1, 'v'])
  },
)

test('after a failed sync of the log, every write fails until reopening', async () => {
  const { fs, db, lift } = await failing(/sync .*wal/, 'EIO', {})
  await db.batch(puts(range(100, key)))
  await expect(db.del('absent', { sync: true })).rejects.toThrow('reopen the store')
  lift()
  for (const write of [() => db.put('k', 'v'), () => db.clear(), () => db.flush(), () => db.compactRange()]) {
    await expect(write()).rejects.toMatchObject({ code: 'LEVEL_IO_ERROR', cause: { code: 'EIO' } })
  }
  expect(await db.keys().all()).toHaveLength(100)
  await (await reopen(db, { fs })).put('k', 'v', { sync: true })
  expect(await (await open({ fs: fs.afterPowerLoss() }, '/store')).keys().all()).toHaveLength(101)
})

test.each(['EPERM', 'EBUSY'])('a manifest that is in use (%s) is waited for, and no call fails', async (code) => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  let refusals = 0
  fs.onStep = (operation) => {
    if (operation === 'rename' && refusals < 5 && ++refusals) throw systemError(code)
  }
  await db.put('before', 'x')
  await Promise.all([db.flush(), db.put('during', 'x', { sync: true })])
  await db.put('after', 'x', { sync: true })
  expect(refusals).toBe(5)
  expect(await (await open({ fs: fs.afterPowerLoss() }, '/store')).keys().all()).toEqual(['after', 'before', 'during'])
})

test('sync writes that nobody awaits before closing all succeed, whenever the close comes', async () => {
  for (let ticks = 0; ticks < 30; ticks += 3) {
    for (const bytes of [1, 600, 20_000]) {
      const fs = new MemoryFileSystem()
      const db = await open({ writeBufferSize: bytes === 600 ? 500 : 1 << 20, fs }, '/store')
      const written = db.put('k', 'x'.repeat(bytes), { sync: true })
      for (let tick = 0; tick < ticks; tick++) await null
      await Promise.all([written, db.close()])
      expect(await (await open({ fs: fs.afterPowerLoss() }, '/store')).get('k')).toHaveLength(bytes)
    }
  }
})

test('a reader whose refresh fails at any step catches up at the next one', async () => {
  for (let at = 0, struck = true; struck; at++) {
    const fs = new MemoryFileSystem()
    const db = await open({ ...TINY, fs }, '/store')
    // Past half of the memtable, so that the next log is there too.
    await db.put('first', 'x'.repeat(600))
    await new Promise(setImmediate)
    const reader = await open({ readOnly: true, fs }, '/store')
    await db.put('second', 'x')
    let steps = 0
    fs.onStep = () => {
      if (steps++ === at) throw systemError('EIO')
    }
    await reader.refresh().catch((error) => expect(error.code).toBe('LEVEL_IO_ERROR'))
    struck = steps > at
    fs.onStep = () => {}
    await reader.refresh()
    expect(await reader.keys().all(), `step ${at}`).toEqual(['first', 'second'])
  }
})
