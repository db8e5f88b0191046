import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { MergingCursor } from '../../src/engine/read/merging-cursor.ts'
import { WatchedDisk } from '../support/disks.js'
import { range } from '../support/random.js'
import { dels, key, open, puts } from '../support/stores.js'

/** How many entries the scans in `work` step over. */
async function stepsOf(work) {
  const next = vi.spyOn(MergingCursor.prototype, 'next')
  onTestFinished(() => next.mockRestore())
  next.mockClear()
  await work()
  return next.mock.calls.length
}

describe.each([false, true])('next to huge values, with reverse: %s', (reverse) => {
  test.each([
    ['a sublevel of one entry', (db) => db.sublevel('b').keys({ reverse }), ['only']],
    ['an empty sublevel', (db) => db.sublevel('bb').keys({ reverse }), []],
    ['an empty range between two of them', (db) => db.keys({ gt: '!c!1', lt: '!c!2', reverse }), []],
    ['a range that ends at the first of them', (db) => db.keys({ gte: '!b!', lt: '!c!1', reverse }), ['!b!only']],
  ])('a scan of %s reads none of them', async (_, scan, expected) => {
    const fs = new WatchedDisk()
    const db = await open({ fs, compression: false }, '/store')
    await db.batch([...puts(['!b!only']), ...puts(['!a!1', '!c!1', '!c!2'], () => 'x'.repeat(100_000))])
    await db.flush()
    const { bytes } = await fs.during(async () => expect(await scan(db).all()).toEqual(expected))
    expect(bytes).toBeLessThan(100)
  })
})

test('a scan takes a step for each key, however many versions it has', async () => {
  const db = await open({ fs: new WatchedDisk() }, '/store')
  const keys = range(20, key)
  const write = (version) => db.batch(puts(keys, () => `${version}`))
  for (let version = 0; version < 100; version++) await write(version)
  const snapshot = db.snapshot()
  for (let version = 100; version < 200; version++) await write(version)
  // A table keeps two of them: the newest, and the snapshot's.
  for (const versions of [1, 2]) {
    for (const [options, value] of [
      [{}, '199'],
      [{ reverse: true }, '199'],
      [{ snapshot }, '99'],
    ]) {
      const steps = await stepsOf(async () => expect(await db.values(options).all()).toEqual(keys.map(() => value)))
      expect(steps).toBeLessThanOrEqual(20 * versions)
    }
    await db.flush()
  }
})

test('a lookup at an old snapshot searches the versions of a key, and does not walk them', async () => {
  const db = await open({ fs: new WatchedDisk() }, '/store')
  const write = (count, value) =>
    db.batch(
      puts(
        range(count, () => 'k'),
        () => value,
      ),
    )
  await write(10, 'old')
  const snapshot = db.snapshot()
  await write(10_000, 'new')
  // That is how the memtable reads a version's sequence number.
  const versionsSeen = vi.spyOn(DataView.prototype, 'getFloat64')
  const value = db.getSync('k', { snapshot })
  const seen = versionsSeen.mock.calls.length
  versionsSeen.mockRestore()
  expect(value).toBe('old')
  expect(seen).toBeGreaterThan(2)
  expect(seen).toBeLessThan(100)
})

test.each([1, 2, 30])(
  'with %i queues, the search for the first key of one passes each deleted key once',
  async (queues) => {
    const db = await open({ fs: new WatchedDisk() }, '/store')
    const sublevels = range(queues, (i) => db.sublevel(`queue${i}`))
    for (const queue of sublevels) await queue.batch(puts(range(600, key)))
    await db.flush()
    const steps = await stepsOf(async () => {
      for (let head = 0; head < 500; head += 100) {
        for (const queue of sublevels) {
          await queue.batch(dels(range(100, (i) => key(head + i))))
          expect(await queue.keys({ limit: 1 }).all()).toEqual([key(head + 100)])
        }
      }
    })
    expect(steps).toBe(queues * 500 * 2)
  },
)

test('scans that start anywhere among many cleared ranges leap over each of them only once', async () => {
  const db = await open({ fs: new WatchedDisk(), writeBufferSize: 400, autoCompact: false }, '/store')
  await db.batch(puts([...range(3000, key), 'last']))
  await db.compactRange()
  db.snapshot()
  for (let i = 0; i < 3000; i += 10) await db.clear({ gte: key(i), lte: key(i + 9) })
  await db.flush()
  const before = db.stats().scans.blockReads
  for (let i = 2700; i >= 0; i -= 300) expect(await db.keys({ gte: key(i) }).all()).toEqual(['last'])
  expect(db.stats().scans.blockReads - before).toBeLessThan(150)
})
