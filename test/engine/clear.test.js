import { describe, expect, test } from 'vitest'
import { WatchedDisk } from '../support/disks.js'
import { range } from '../support/random.js'
import { create, key, open, puts, reopen, sum } from '../support/stores.js'

const KEYS = range(6000, key)
const tableBytes = (db) => sum(db.stats().tables.map((table) => table.bytes))

async function withLargeSublevel() {
  const fs = new WatchedDisk()
  const options = { fs, maxFileSize: 16 << 10, compression: false }
  const db = await open(options, '/store')
  const [large, other] = [db.sublevel('large'), db.sublevel('other')]
  await large.batch(puts(KEYS))
  await other.put('old', 'x')
  await db.compactRange()
  return { fs, options, db, large, other }
}

test('clearing a large range is one small write, which reads nothing and holds up nothing', async () => {
  const { fs, options, db, large, other } = await withLargeSublevel()
  const before = db.stats().writes.logBytes
  fs.direct = 0
  const calls = [large.clear(), other.put('new', 'x'), large.put(key(1), 'after')]
  expect([large.getSync(key(0)), large.getSync(key(1)), other.getSync('new')]).toEqual([undefined, 'after', 'x'])
  expect(fs.direct).toBe(1)
  expect(db.stats().writes.logBytes - before).toBeLessThan(150)
  await Promise.all(calls)
  expect(await (await reopen(db, options)).keys().all()).toEqual([`!large!${key(1)}`, '!other!new', '!other!old'])
})

test('a scan leaps over a cleared range that is still on disk', async () => {
  const { fs, db, large } = await withLargeSublevel()
  const snapshot = db.snapshot()
  await large.clear()
  await db.flush()
  for (const reverse of [false, true]) {
    const { bytes } = await fs.during(async () => expect(await db.keys({ reverse }).all()).toEqual(['!other!old']))
    expect(bytes).toBeLessThan(tableBytes(db) / 3)
  }
  expect(await large.keys({ snapshot }).all()).toEqual(KEYS)
})

test('the space of a cleared range returns by itself, once no snapshot sees it, and unread', async () => {
  const { fs, db, large } = await withLargeSublevel()
  const [snapshot, full] = [db.snapshot(), tableBytes(db)]
  await large.clear()
  await db.flush()
  expect(tableBytes(db)).toBe(full)
  const { bytes } = await fs.during(async () => {
    await snapshot.close()
    await expect.poll(() => fs.usedBytes(), { timeout: 30_000 }).toBeLessThan(1000)
  })
  expect(bytes).toBeLessThan(20 << 10)
  expect(await db.keys().all()).toEqual(['!other!old'])
})

test.concurrent.for([
  ['small ones', (db) => Promise.all(range(60, (i) => db.clear({ gte: key(i), lte: key(i) })))],
  ['one with a limit', (db) => db.clear({ limit: 100 })],
])('the space of clears that leave tombstones returns by itself: %s', async ([, clear], { expect }) => {
  const fs = new WatchedDisk()
  const db = create('/store', { fs, writeBufferSize: 1 << 20, compression: false })
  await db.batch(puts(range(60, key), () => 'x'.repeat(5000)))
  await db.compactRange()
  await clear(db)
  await expect.poll(() => fs.usedBytes(), { timeout: 30_000 }).toBeLessThan(1000)
  await db.close()
})

describe.each([
  ['a limit', () => ({ limit: 5000 }), 1000],
  ['a snapshot', (db) => ({ snapshot: db.snapshot() }), 0],
])('a clear with %s', (_, optionsFor, left) => {
  test('is seen whole by the next read, and spares the keys that are written after its call', async () => {
    const { fs, db, large, other } = await withLargeSublevel()
    fs.slow = () => true
    const calls = [large.clear(optionsFor(db)), other.put('new', 'x'), large.put(key(4500), 'spared')]
    expect(await large.keys().all()).toEqual([key(4500), ...KEYS.slice(6000 - left)])
    await Promise.all(calls)
  })

  test('is one small record, which is stored before any later write', async () => {
    const { fs, options, db, large, other } = await withLargeSublevel()
    const before = db.stats().writes.logBytes
    const cleared = large.clear(optionsFor(db))
    await other.put('new', 'x', { sync: true })
    const survivor = await open({ ...options, fs: fs.afterPowerLoss() }, '/store')
    expect(await survivor.sublevel('large').keys().all()).toEqual(KEYS.slice(6000 - left))
    expect(db.stats().writes.logBytes - before).toBeLessThan(150)
    await cleared
  })

  test('is done in a checkpoint that is called meanwhile, which has no later write', async () => {
    const { options, db, large, other } = await withLargeSublevel()
    await Promise.all([
      large.clear(optionsFor(db)),
      large.put(key(4500), 'before'),
      other.clear({ limit: 1 }),
      db.checkpoint('/copy'),
      large.put(key(4600), 'after'),
      db.clear({ limit: 10_000 }),
      db.clear(),
    ])
    const copy = await open(options, '/copy')
    await copy.put(`!large!${key(4999)}`, 'in the copy')
    await copy.compactRange()
    const kept = [key(4500), key(4999), ...KEYS.slice(6000 - left)]
    expect(await copy.keys().all()).toEqual(kept.map((k) => `!large!${k}`))
  })
})

test.each([false, true])(
  'a clear at a snapshot deletes just the keys that it saw, with reverse: %s',
  async (reverse) => {
    const { db, large } = await withLargeSublevel()
    await large.del(key(3000))
    const snapshot = db.snapshot()
    const added = [`${key(10)}+`, `${key(11)}+`, key(3000), `${key(5000)}+`]
    await large.batch(puts([...added, key(20), key(4000)], () => 'later'))
    await large.clear({ snapshot, reverse, limit: 5998 })
    expect(await large.keys().all()).toEqual([...added, key(reverse ? 0 : 5999)].sort())
  },
)

test('a clear of an empty range writes nothing', async () => {
  const { db } = await withLargeSublevel()
  const { logBytes } = db.stats().writes
  await db.sublevel('middle').clear()
  expect(db.stats().writes.logBytes).toBe(logBytes)
})
