import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WatchedDisk } from '../support/disks.js'
import { systemError } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { dels, key, open, puts, readsDuring, reopen } from '../support/stores.js'
import { gate, isHeldUp, turns } from '../support/waiting.js'

const KEYS = range(2000, key)
const stored = (k) => `value of ${k}`

/** Four tables that overlap. */
async function slowStore(options) {
  const fs = new WatchedDisk()
  const all = { fs, autoCompact: false, blockSize: 256, cacheSize: 1 << 20, ...options }
  const db = await open(all, '/store')
  for (let table = 0; table < 4; table++) {
    await db.batch(puts(KEYS.filter((_, i) => i % 4 === table)))
    await db.flush()
  }
  fs.slow = () => true
  return { db, fs, options: all }
}

/** Holds up the fetches that start during `start`, and no later ones. */
async function holding(fs, start) {
  const { passed, open: resume } = gate()
  fs.delayFetch = () => passed
  const result = start()
  await turns()
  fs.delayFetch = () => {}
  return { result, resume }
}

const READS = {
  get: [(db) => db.get(key(5)), stored(key(5))],
  has: [(db) => db.has(key(5)), true],
  getMany: [(db) => db.getMany([key(5), key(6)]), [key(5), key(6)].map(stored)],
  hasMany: [(db) => db.hasMany([key(5), 'absent']), [true, false]],
  explain: [async (db) => (await db.explain(key(5))).found, true],
  explainScan: [async (db) => (await db.explainScan({ gte: key(5) })).steps.at(-1).outcome, 'found'],
  'an iterator': [(db) => db.keys({ gte: key(5), limit: 2 }).nextv(5), [key(5), key(6)]],
  'a reverse iterator': [(db) => db.values({ lte: key(5), reverse: true }).next(), stored(key(5))],
}

describe.each(Object.entries(READS))('on a slow disk, %s', (_, [read, expected]) => {
  test('makes no direct read, sees the store as of its call, and holds up close()', async () => {
    const { db, fs } = await slowStore({ filter: false })
    fs.direct = 0
    const { result, resume } = await holding(fs, () => read(db))
    expect(fs.direct).toBe(0)
    await db.batch([...dels([key(5)]), ...puts([key(6), 'absent'], () => 'later')])
    const closed = db.close()
    expect(await isHeldUp(closed)).toBe(true)
    resume()
    expect(await result).toEqual(expected)
    await closed
    expect(fs.openFiles).toBe(0)
  })

  test('reports a read that fails, and works again afterwards', async () => {
    const { db, fs } = await slowStore()
    fs.delayFetch = () => Promise.reject(systemError('EIO'))
    await expect(read(db)).rejects.toMatchObject({ code: 'LEVEL_IO_ERROR', cause: { code: 'EIO' } })
    fs.delayFetch = () => {}
    expect(await read(db)).toEqual(expected)
  })
})

test('a waiting lookup keeps the tables that a compaction replaces, until it has answered', async () => {
  const { db, fs } = await slowStore({ filter: false })
  const tables = () => fs.list('/store').filter((name) => name.endsWith('.sst')).length
  const { result, resume } = await holding(fs, () => db.get(key(4)))
  await db.clear()
  await db.compactRange()
  expect([db.stats().tables.length, tables()]).toEqual([0, 4])
  resume()
  expect(await result).toBe(stored(key(4)))
  await db.flush()
  expect(tables()).toBe(0)
})

test('opening makes no direct read, and fetches its tables side by side', async () => {
  const { db, fs, options } = await slowStore()
  await db.put('in the log', 'x')
  expect(await fs.during(() => reopen(db, options))).toMatchObject({ direct: 0, fetched: 4, mostInFlight: 4 })
})

test('stats() and explain count each step once, just as on a quick disk', async () => {
  const results = []
  for (const isSlow of [false, true]) {
    const { db, fs } = await slowStore({ filter: { bitsPerKey: 1 }, cacheSize: 0 })
    fs.slow = () => isSlow
    const notes = []
    const disk = await fs.during(async () => {
      notes.push(await Promise.all(range(50, (i) => db.explain(i % 2 ? key(i * 37) : `${key(i * 37)}+`))))
      await db.getMany(range(50, (i) => key(i * 41)))
      notes.push(await db.explainScan({ gte: key(777) }))
      await db.keys({ gt: key(1000) }).all()
    })
    const { reads, scans, tables } = db.stats()
    expect(disk).toMatchObject({
      [isSlow ? 'fetched' : 'direct']: reads.blockReads + scans.blockReads,
      [isSlow ? 'direct' : 'fetched']: 0,
      bytes: reads.bytesRead + scans.bytesRead,
    })
    results.push({ notes, reads, scans, tables })
  }
  expect(results[0].reads.falsePositives).toBeGreaterThan(50)
  expect(results[1]).toEqual(results[0])
})

test('getMany fetches each block once, as many at a time as the thread pool has threads', async () => {
  const { db, fs, options } = await slowStore()
  const disk = await fs.during(async () => expect(await db.getMany(KEYS)).toEqual(KEYS.map(stored)))
  expect(disk).toMatchObject({ direct: 0, fetched: db.stats().reads.blockReads, mostInFlight: 4 })
  fs.slow = () => false
  const quick = await reopen(db, options)
  expect((await readsDuring(quick, () => quick.getMany(KEYS))).blockReads).toBe(disk.fetched)
})

test('a scan positions its runs side by side, and reads ahead in growing pieces', async () => {
  const { db, fs } = await slowStore({ cacheSize: 0, compression: false })
  const start = await fs.during(() => db.keys({ limit: 1 }).all())
  expect(start).toMatchObject({ direct: 0, fetched: 4, mostInFlight: 4 })
  expect(start.bytes).toBeLessThanOrEqual(4 * 4096)
  const whole = await fs.during(async () => expect(await db.keys().all()).toEqual(KEYS))
  expect(whole).toMatchObject({ direct: 0, fetched: 8 })
})

test('a scan that waits at the head of a queue is not misled by what happens to the queue meanwhile', async () => {
  const { db, fs } = await slowStore({ cacheSize: 0 })
  await db.compactRange()
  await db.batch(dels(KEYS.slice(0, 100)))
  const head = () => db.keys({ limit: 1 }).all()
  expect(await head()).toEqual([key(100)])

  const beforeMoreAreTaken = await holding(fs, head)
  await db.batch(dels(KEYS.slice(100, 200)))
  expect(await head()).toEqual([key(200)])
  beforeMoreAreTaken.resume()
  expect(await beforeMoreAreTaken.result).toEqual([key(100)])

  const beforeOneIsPutBack = await holding(fs, head)
  await db.put(key(3), 'put back')
  beforeOneIsPutBack.resume()
  expect(await beforeOneIsPutBack.result).toEqual([key(200)])
})

describe('left to time its reads', () => {
  /** The store's clock moves only by what its reads take. */
  async function timed() {
    const { db, fs } = await slowStore({ cacheSize: 0, filter: { bitsPerKey: 30 } })
    await db.close()
    const disk = { readMs: 0.01 }
    let seconds = process.uptime()
    const clock = vi.spyOn(process, 'uptime').mockImplementation(() => seconds)
    onTestFinished(() => clock.mockRestore())
    fs.isSlow = undefined
    fs.onStep = (operation) => {
      if (operation === 'read') seconds += disk.readMs / 1000
    }
    await db.open()
    const gets = (count, readMs) =>
      fs.during(async () => {
        disk.readMs = readMs
        for (let i = 0; i < count; i++) await db.get(key(i))
      })
    return { gets, fs, disk }
  }

  test('the store turns to fetches after a few slow ones, and back when the disk is quick again', async () => {
    const { gets } = await timed()
    expect(await gets(100, 0.01)).toMatchObject({ direct: 100 })
    expect(await gets(100, 1)).toMatchObject({ direct: 4, fetched: 96 })
    expect((await gets(2000, 1)).direct).toBeLessThanOrEqual(4)
    expect((await gets(100, 0.01)).fetched).toBeLessThanOrEqual(32)
    expect(await gets(100, 0.01)).toMatchObject({ direct: 100 })
  })

  test('a lone hiccup changes nothing', async () => {
    const { gets } = await timed()
    for (let round = 0; round < 10; round++) {
      await gets(1, 50)
      expect(await gets(20, 0.01)).toMatchObject({ direct: 20 })
    }
  })

  test('it turns back even if a busy event loop makes every fetch look slow', async () => {
    const { gets, fs, disk } = await timed()
    await gets(10, 1)
    fs.delayFetch = () => {
      disk.readMs = 5
      fs.onStep('read')
      disk.readMs = 0.01
    }
    expect((await gets(300, 0.01)).fetched).toBeGreaterThan(50)
    expect(await gets(100, 0.01)).toMatchObject({ direct: 100 })
  })
})
