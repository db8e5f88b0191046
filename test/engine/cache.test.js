import { describe, expect, test } from 'vitest'
import { run } from '../support/child.js'
import { WatchedDisk } from '../support/disks.js'
import { range, seeded } from '../support/random.js'
import { key, open, puts, readsDuring, reopen, scratch, sum } from '../support/stores.js'

const KEYS = range(5000, key)
const VALUES = puts(KEYS).map(({ value }) => value)

async function loaded(options, fs = new WatchedDisk()) {
  const db = await open({ fs, blockSize: 256, ...options }, '/store')
  await db.batch(puts(KEYS))
  await db.flush()
  return db
}

test.each([
  ['a get fills it', {}, (db) => db.get(key(2)), 0],
  ['a size of 0 is none', { cacheSize: 0 }, (db) => db.get(key(2)), 1],
  ['a get can leave it alone', {}, (db) => db.get(key(2), { fillCache: false }), 1],
  ['a scan leaves it alone', {}, (db) => db.keys().all(), 1],
  ['a scan can fill it', {}, (db) => db.keys({ fillCache: true }).all(), 0],
])('the cache decides whether a block is read twice: %s', async (_, options, call, reads) => {
  const db = await loaded(options)
  await call(db)
  expect((await readsDuring(db, () => db.get(key(1)))).blockReads).toBe(reads)
})

test.each([false, true])('with no cache every lookup is one counted read, on a slow disk: %s', async (isSlow) => {
  const fs = Object.assign(new WatchedDisk(), { slow: () => isSlow })
  const db = await loaded({ cacheSize: 0 }, fs)
  const { reads, bytes } = await fs.during(() => db.getMany(range(50, () => key(7))))
  expect(reads).toBe(50)
  expect(db.stats().reads).toMatchObject({ blockReads: 50, bytesRead: bytes, cacheHits: 0 })
  expect(db.stats().cache).toEqual({ bytes: 0, capacity: 0, shared: false })
})

test.each([1, 700, 20_000])('a cache of %i bytes never holds more', async (cacheSize) => {
  const db = await loaded({ cacheSize })
  let most = 0
  for (let i = 0; i < 5000; i += 50) {
    expect(await db.getMany(KEYS.slice(i, i + 50))).toEqual(VALUES.slice(i, i + 50))
    most = Math.max(most, db.stats().cache.bytes)
  }
  expect(db.stats().cache).toMatchObject({ capacity: cacheSize, shared: false })
  expect(most).toBeLessThanOrEqual(cacheSize)
  expect(most).toBeGreaterThanOrEqual(cacheSize > 1 ? cacheSize / 2 : 0)
})

test('blocks are cached compressed, so a store fits in the space that it takes on disk', async () => {
  const diskBytes = sum((await loaded({})).stats().tables.map((table) => table.bytes))
  expect(diskBytes).toBeLessThan(5000 * 25 * 0.8)
  const db = await loaded({ cacheSize: Math.ceil(diskBytes * 1.25) })
  await db.hasMany(KEYS)
  expect((await readsDuring(db, () => db.hasMany(KEYS))).blockReads).toBe(0)
})

test('a small cache keeps the blocks in use while others stream past', async () => {
  const db = await loaded({ cacheSize: 8000 })
  const random = seeded(1)
  let hotReads = 0
  for (let i = 0; i < 3000; i++) {
    db.getSync(key(random(5000)))
    hotReads += sum((await db.explain(key(random(3) * 1000))).steps.map((step) => step.blockReads))
  }
  expect(hotReads).toBeLessThan(20)
})

test('a full cache makes way for a new set of blocks that fits in it', async () => {
  const db = await loaded({ cacheSize: 30_000 })
  await db.getMany(KEYS.slice(0, 4000))
  const pass = () => readsDuring(db, () => db.getMany(range(80, (i) => key(4100 + i * 11))))
  expect((await pass()).blockReads).toBeGreaterThan(50)
  await pass()
  expect((await pass()).blockReads).toBe(0)
})

describe('by default', () => {
  test('the stores of a thread share one cache, and each gives its part back when it closes', async () => {
    const [first, second, apart] = [await loaded({}), await loaded({}), await loaded({ cacheSize: 1 << 20 })]
    expect(first.stats().cache).toMatchObject({ bytes: 0, shared: true })
    expect(first.stats().cache.capacity).toBeLessThanOrEqual(128 << 20)
    await first.hasMany(KEYS)
    const { bytes } = second.stats().cache
    expect(bytes).toBeGreaterThan(40_000)
    expect(apart.stats().cache.bytes).toBe(0)

    // The two have tables of the same ids.
    await second.batch(puts(KEYS, () => 'second'))
    await second.compactRange()
    expect(new Set(await second.getMany(KEYS))).toEqual(new Set(['second']))
    expect(await first.getMany(KEYS)).toEqual(VALUES)
    await second.close()
    expect(first.stats().cache.bytes).toBe(bytes)
    await first.close()
    await first.open()
    expect(first.stats().cache.bytes).toBe(0)
  })

  test('the blocks of a table that compaction has replaced leave the cache', async () => {
    const db = await loaded({})
    await db.hasMany(KEYS)
    await db.compactRange()
    expect(db.stats().cache.bytes).toBe(0)
  })

  test("it takes a sixteenth of a container's memory at most, and gives that and a huge value back", async () => {
    const program = `
      import { randomBytes } from 'node:crypto'
      import { setTimeout } from 'node:timers/promises'
      process.constrainedMemory = () => 128 << 20
      const megabytes = async () => {
        for (let i = 0; i < 3; i++) await setTimeout(10).then(() => gc())
        return process.memoryUsage().arrayBuffers / 2 ** 20
      }
      const db = new BloomLevel(args[0], { valueEncoding: 'buffer', compression: false })
      const keys = Array.from({ length: 1000 }, (_, i) => String(i))
      await db.batch(keys.map((key) => ({ type: 'put', key, value: randomBytes(12000) })))
      await db.put('huge', Buffer.alloc(20 << 20))
      await db.close()
      await db.open()
      await db.get('huge').then(() => {})
      await db.values({ gte: 'huge' }).all().then(() => {})
      await db.values({ gte: 'huge', reverse: true }).all().then(() => {})
      await db.put('packed', Buffer.alloc(5 << 20), { valueEncoding: 'msgpack' })
      await db.close()
      await db.open()
      await db.get('packed', { valueEncoding: 'msgpack' }).then(() => {})
      const afterHuge = await megabytes()
      await db.hasMany(keys)
      const [{ capacity }, filled] = [db.stats().cache, await megabytes()]
      await db.close()
      console.log(JSON.stringify({ capacity, afterHuge, filled, closed: await megabytes() }))`
    const { capacity, afterHuge, filled, closed } = JSON.parse(
      await run(program, [scratch()], { flags: ['--expose-gc'] }),
    )
    expect(capacity).toBe(8 << 20)
    expect(afterHuge).toBeLessThan(3)
    expect(filled - afterHuge).toBeCloseTo(8, 0)
    expect(closed).toBeLessThan(3)
  })
})

test.each([false, true])('a damaged block is never returned or cached, on a slow disk: %s', async (isSlow) => {
  const fs = Object.assign(new WatchedDisk(), { slow: () => isSlow })
  const options = { fs, cacheSize: 1 << 20 }
  let db = await loaded({ ...options, compression: false }, fs)
  const path = `/store/${fs.list('/store').find((name) => name.endsWith('.sst'))}`
  const bytes = fs.readFile(path)
  bytes[bytes.indexOf(`value of ${key(2500)}`)] ^= 1
  fs.setFile(path, bytes)
  db = await reopen(db, options)
  const reads = [
    () => db.get(key(2500)),
    () => db.getMany([key(1), key(2500), key(2500), key(4000)]),
    () => db.values({ gte: key(2400), fillCache: true }).all(),
    () => db.values({ lte: key(2500), reverse: true, fillCache: true }).all(),
    async () => db.getSync(key(2500)),
  ]
  for (const read of [...reads, ...reads]) await expect(read()).rejects.toMatchObject({ code: 'LEVEL_CORRUPTION' })
  expect(await db.getMany([key(2400), key(2600)])).toEqual([VALUES[2400], VALUES[2600]])
  await db.close()
  expect(fs.openFiles).toBe(0)
})
