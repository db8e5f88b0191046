// Ordinary programs that must not make the store grow or rewrite without bound, at a 64th of their usual sizes.

import { expect, test } from 'vitest'
import { treeShape } from '../../src/inspect/open-store.ts'
import { recordJobs } from '../../src/inspect/write-path.ts'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { create, dels, key, open, puts, reopen, sum } from '../support/stores.js'

const UNIT = 64 << 10
const SLACK = 2.4 * UNIT
const OPTIONS = { writeBufferSize: UNIT, maxFileSize: UNIT / 2, valueEncoding: 'buffer' }
const NOISE = seeded(1).bytes(1 << 18)
const random = seeded(2)
const noise = (bytes) => () => NOISE.subarray(random(NOISE.length - bytes)).subarray(0, bytes)

function writtenBy(db) {
  const { logBytes, flushBytes, compactionBytes } = db.stats().writes
  return logBytes + flushBytes + compactionBytes
}

async function compacted(operations, options) {
  const fs = new MemoryFileSystem()
  const db = await open({ ...OPTIONS, ...options, fs }, '/store')
  await db.batch(operations)
  await db.compactRange()
  const before = writtenBy(db)
  return { fs, db, written: () => writtenBy(db) - before }
}

test.each(['close', 'kill'])('short jobs that save the same keys and end in a %s keep the store small', async (end) => {
  let fs = new MemoryFileSystem()
  for (let job = 0; job < 90; job++) {
    const db = create('/store', { ...OPTIONS, fs })
    await db.batch(puts(range(300, key), noise(20)))
    expect(db.stats().tables.length).toBeLessThanOrEqual(4)
    if (end === 'kill') fs = fs.afterKill()
    await db.close()
    expect(fs.usedBytes()).toBeLessThan(5 * 300 * 36)
  }
})

test.each([false, true])('a capped log writes little more than its new entries, with a snapshot: %s', async (held) => {
  const { db, written } = await compacted(puts(range(2000, key), noise(200)))
  if (held) db.snapshot()
  for (let step = 0; step < 1200; step++) {
    await db.put(key(2000 + step), noise(200)())
    await db.clear({ lte: key(step) })
  }
  await db.flush()
  // What a snapshot keeps can't be dropped, and so is merged like any other data.
  expect(written()).toBeLessThan((held ? 6 : 3.5) * 1200 * 208)
  expect(treeShape(db).clears.length).toBeLessThanOrEqual(1)
})

test('a scratch space that is filled and cleared does not cause its neighbours to be rewritten', async () => {
  const { db, written } = await compacted(
    puts(
      range(1000, (i) => `user ${key(i)}`),
      noise(300),
    ),
  )
  for (let round = 0; round < 40; round++) {
    await db.put(`user ${key(random(1000))}`, noise(300)())
    await db.batch(
      puts(
        range(400, (i) => `scratch ${key(i)}`),
        noise(4),
      ),
    )
    await db.clear({ gte: 'scratch', lt: 'scratch~' })
    await db.flush()
  }
  expect(written() - db.stats().writes.logBytes).toBeLessThan(UNIT)
})

test('many clears of three keys on a slow disk write little more than their tombstones', async () => {
  const { fs, db, written } = await compacted(puts(range(6000, key), noise(100)))
  fs.slow = () => true
  for (let i = 0; i < 6000; i += 20) await db.clear({ gte: key(i), lt: key(i + 3) })
  await db.flush()
  expect(written()).toBeLessThan(300 * 3 * 50)
  expect(await db.keys().all()).toHaveLength(5100)
})

test('a spool of large values beside many small keys stays near its live size', async () => {
  const { fs, db } = await compacted(
    puts(
      range(3000, (i) => `small ${key(i)}`),
      noise(10),
    ),
  )
  const live = 3000 * 24 + 100 * 3200
  let peak = 0
  for (let i = 0; i < 1200; i++) {
    await db.batch([...puts([`spool ${key(i)}`], noise(3200)), ...dels([`spool ${key(i - 100)}`])])
    peak = Math.max(peak, fs.usedBytes())
  }
  await db.flush()
  expect(fs.usedBytes()).toBeLessThan(1.5 * live + SLACK)
  // At full size, classic-level peaks at 20 memtables.
  expect(peak).toBeLessThan(1.5 * 20 * UNIT + SLACK)
})

test.each([
  ['deleted', dels, {}],
  ['overwritten with tiny ones', (keys) => puts(keys, noise(1)), {}],
  ['deleted, in a store without filters', dels, { filter: false }],
])('the space of huge values among small keys returns when they are %s', async (_, remove, options) => {
  const huge = range(30, (i) => `${key(i * 100)} huge`)
  for (const end of ['flush', 'close']) {
    const { fs, db } = await compacted([...puts(range(3000, key), noise(10)), ...puts(huge, noise(40_000))], options)
    await db.batch(remove(huge))
    await db[end]()
    expect(fs.usedBytes()).toBeLessThan(3 * 3000 * 18 + SLACK)
  }
})

test('deleting every other entry is noticed, although each block keeps half of its entries', async () => {
  const { fs, db } = await compacted(puts(range(3000, key), noise(800)))
  await db.batch(dels(range(1500, (i) => key(i * 2))))
  await db.flush()
  expect(fs.usedBytes()).toBeLessThan(1.5 * 1500 * 808 + SLACK)
})

test('range tombstones that hide nothing in the tables that they overlap do not pile up', async () => {
  const { db } = await compacted(puts(['a', 'z'], noise(4000)))
  let most = 0
  for (let job = 0; job < 200; job++) {
    await db.put(`job ${key(job)}`, noise(UNIT / 4)())
    await db.clear({ gte: `job ${key(job)}`, lte: `job ${key(job)}~` })
    if (job % 3 === 0) await db.flush()
    most = Math.max(most, treeShape(db).clears.length)
  }
  expect(most).toBeGreaterThan(10)
  expect(most).toBeLessThan(170)
  expect(sum(db.stats().tables.map((table) => table.entries))).toBe(2)
})

test('deleted huge values are found to be garbage after their table has been rewritten', async () => {
  const huge = range(20, (i) => `huge ${key(i)}`)
  const fs = new MemoryFileSystem()
  let db = await open({ ...OPTIONS, maxFileSize: 4 << 20, autoCompact: false, fs }, '/store')
  await db.batch(puts(huge, noise(40_000)))
  await db.flush()
  await db.batch(dels(huge))
  await db.flush()
  // Rewriting the tables raises the sequence numbers that they record above those of the tombstones.
  await db.put('later', noise(1)())
  await db.flush()
  await db.rebuildFilters()
  db = await reopen(db, { ...OPTIONS, fs })
  await db.flush()
  expect(fs.usedBytes()).toBeLessThan(SLACK)
})

test('a watcher that throws does not undo the flush that it was told of', async () => {
  const { fs, db } = await compacted(puts(['a'], noise(1)))
  const stop = recordJobs(fs, 0, () => expect.fail('a fault in the watcher'))
  await db.put('b', noise(1)())
  await db.flush().catch(() => {})
  stop()
  expect(await (await open({ fs: fs.afterKill() }, '/store')).keys().all()).toEqual(['a', 'b'])
})
