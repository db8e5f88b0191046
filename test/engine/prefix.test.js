import fs from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { treeShape } from '../../src/inspect/open-store.ts'
import { TableWriter } from '../../src/table/table-writer.ts'
import { WatchedDisk } from '../support/disks.js'
import { range } from '../support/random.js'
import { BloomLevel, dels, open, puts, readsDuring, sum } from '../support/stores.js'
import { scanAgainstMap } from './prefix-model.js'

const PILE = { autoCompact: false, cacheSize: 0 }
const user = (n) => `user:${String(n).padStart(5, '0')}:`
const within = (prefix) => ({ gte: prefix, lt: `${prefix.slice(0, -1)};` })

test('prefix filters never change what a scan gives, whatever the bounds and rules, seed 1', async () => {
  expect(await scanAgainstMap(1, 8, 150)).toBeGreaterThan(100)
})

/** Users with even numbers exist, and each has its three keys in one of 20 tables. */
async function twentyTables(filter, disk = new WatchedDisk()) {
  const db = await open({ ...PILE, filter, fs: disk }, '/store')
  for (let table = 0; table < 20; table++) {
    await db.batch(puts(range(50, (i) => ['a', 'b', 'c'].map((field) => user((i * 20 + table) * 2) + field)).flat()))
    await db.flush()
  }
  /** Reads per scan, by the counters and by the disk. */
  const cost = async (offset, count = 200) => {
    let disks
    const scans = await readsDuring(
      db,
      async () => {
        disks = await disk.during(async () => {
          for (let i = 0; i < count; i++) {
            const keys = await db.keys({ ...within(user(100 + i * 8 + offset)), reverse: i % 2 === 1 }).all()
            if (keys.length !== (offset ? 0 : 3)) expect.fail(`${keys}`)
          }
        })
      },
      'scans',
    )
    expect(scans).toMatchObject({ seeks: count, blockReads: disks.reads, bytesRead: disks.bytes, cacheHits: 0 })
    return { reads: scans.blockReads / count, scans }
  }
  return { db, cost }
}

describe('with 20 overlapping tables and no cache', () => {
  test('a scan of one prefix reads every table if the filters hold only keys', async () => {
    const { reads, scans } = await (await twentyTables({})).cost(1, 20)
    expect(reads).toBe(20)
    expect(scans.filterChecks).toBe(0)
  })

  test.each([
    { type: 'bloom', prefixSeparator: ':' },
    { type: 'blocked', prefixLength: 11 },
    { type: 'scalable', prefixSeparator: Buffer.from(':') },
    // A fuse filter of so few keys needs many slots for each.
    { type: 'fuse', prefixLength: 11, falsePositiveRate: 0.008 },
  ])('with %j, a prefix in one table costs at most 1.5 reads, and an absent one 0.3', async (filter) => {
    const { db, cost } = await twentyTables(filter)
    expect((await cost(0)).reads).toBeLessThanOrEqual(1.5)
    const { reads, scans } = await cost(1)
    expect(reads).toBeLessThanOrEqual(0.3)
    expect(scans).toMatchObject({ filterChecks: 200 * 20, filterRejections: 200 * 20 - scans.blockReads })
    expect(db.stats().reads).toMatchObject({ gets: 0, filterChecks: 0, blockReads: 0 })
  })

  test('rebuildFilters gives old tables the present rule, and each prefix counts as a key', async () => {
    const disk = new WatchedDisk()
    const { db, cost } = await twentyTables({}, disk)
    await db.close()
    await db.open({ filter: { prefixSeparator: ':', allocation: 'uniform' } })
    expect((await cost(1, 10)).reads).toBe(20)
    await db.rebuildFilters()
    expect((await cost(1)).reads).toBeLessThanOrEqual(0.3)
    expect(treeShape(db).tables[0]).toMatchObject({ keys: 150, prefixes: 51, filter: { bits: 2010 } })
  })
})

test("the counters of scans are the real file system's own", async () => {
  const db = await open({ ...PILE, filter: { prefixSeparator: ':', bitsPerKey: 3 } })
  for (let table = 0; table < 3; table++) {
    await db.batch(puts(range(300, (i) => `${user(i * 3 + table)}a`)))
    await db.flush()
  }
  const [direct, fetched] = [vi.spyOn(fs, 'readSync'), vi.spyOn(fs, 'read')]
  onTestFinished(() => vi.restoreAllMocks())
  for (let n = 0; n < 100; n++) await db.keys(within(user(n))).all()
  await db.keys().all()
  const calls = [...direct.mock.calls, ...fetched.mock.calls]
  expect(db.stats().scans).toMatchObject({
    seeks: 101,
    blockReads: calls.length,
    bytesRead: sum(calls.map((call) => call[3])),
  })
})

test('a sublevel is a prefix, and so is what is left of a scan after a seek', async () => {
  const db = await open({ ...PILE, filter: { prefixSeparator: '!' }, fs: new WatchedDisk() }, '/store')
  await db.batch(puts(['!a!k', '!z!k']))
  await db.flush()
  const sublevel = db.sublevel('m')
  expect([await sublevel.keys().all(), await sublevel.keys({ reverse: true, gt: 'k' }).all()]).toEqual([[], []])
  const iterator = db.keys({ lt: '!m"' })
  iterator.seek('!m!')
  expect(await iterator.all()).toEqual([])
  expect(db.stats().scans).toMatchObject({ seeks: 3, filterRejections: 3, blockReads: 0 })
})

test('prefixes count towards overfilling, and the warning says so', async () => {
  const db = await open({ filter: { prefixSeparator: ':', capacity: 100 }, fs: new WatchedDisk() }, '/store')
  await db.batch(puts(range(100, (i) => `${i}:k`)))
  await db.flush()
  const message = expect.stringContaining('200 keys and prefixes')
  expect(db.warnings).toMatchObject([{ code: 'FILTER_OVERFILLED', load: 2, message }])
})

test("verify checks that a table's filter admits its prefixes", async () => {
  const db = await open({ filter: { prefixSeparator: ':', bitsPerKey: 30 } })
  await db.batch(puts(['a:1', 'b:1']))
  await db.flush()
  expect(await BloomLevel.verify(db.location)).toEqual({ ok: true, problems: [] })
  // A faulty writer: the hashes come as a key's and then its prefix's, and the last is left out.
  const { finish } = TableWriter.prototype
  onTestFinished(() => vi.restoreAllMocks())
  vi.spyOn(TableWriter.prototype, 'finish').mockImplementation(function (buildFilter) {
    return finish.call(this, (hashes, count) => buildFilter(hashes, count - 1))
  })
  await db.rebuildFilters()
  expect((await BloomLevel.verify(db.location)).problems).toMatchObject([
    { message: expect.stringContaining('prefix') },
  ])
})

describe('explainScan', () => {
  async function layered(filter) {
    const db = await open({ ...PILE, filter, blockSize: 1, fs: new WatchedDisk() }, '/store')
    for (const operations of [
      puts(['a:1', 'm:7', 'z:1']),
      [...puts(['a:1', 'z:1']), ...dels(['d:1'])],
      puts(['x:1', 'y:1']),
    ]) {
      await db.batch(operations)
      await db.flush()
    }
    return db
  }
  const outcomes = async (db, options) => (await db.explainScan(options)).steps.map((step) => step.outcome)
  const BLIND = { prefixSeparator: ':', bitsPerKey: 0.1, allocation: 'uniform' }

  test('tells what the filters were asked, and what each run then did', async () => {
    const db = await layered({ prefixSeparator: ':', bitsPerKey: 30 })
    const { prefix, steps } = await db.explainScan(within('m:'))
    expect(prefix).toBe('m:')
    expect(steps.map((step) => [step.table, step.outcome, step.blockReads])).toEqual([
      [undefined, 'absent', 0],
      ...db.stats().tables.map(({ id }, i) => [id, ['out-of-range', 'filter-rejected', 'found'][i], i === 2 ? 1 : 0]),
    ])
    expect(steps[2].probes.at(-1).set).toBe(false)
    expect(await outcomes(db, within('d:'))).toEqual(['absent', 'out-of-range', 'deleted', 'filter-rejected'])
    expect((await db.explainScan({ gte: 'a', lt: 'n' })).prefix).toBeNull()
    expect((await db.explainScan({ ...within('m:'), keyEncoding: 'buffer' })).prefix).toEqual(Buffer.from('m:'))
  })

  test('blames a filter only if the table has no key with the prefix', async () => {
    const db = await layered(BLIND)
    for (const reverse of [false, true]) {
      expect((await outcomes(db, { ...within('m:'), reverse })).slice(2)).toEqual(['false-positive', 'found'])
      expect((await outcomes(db, { gte: 'm:', lt: 'm:5', reverse })).at(-1)).toBe('absent')
      expect((await outcomes(db, { gte: 'm:8', lt: 'm;', reverse })).at(-1)).toBe('absent')
    }
  })

  test('costs and counts just what positioning an iterator does, in a sublevel too', async () => {
    const db = await layered({ prefixSeparator: '!', bitsPerKey: 2 })
    const nested = db.sublevel('s').sublevel('t')
    await nested.put('k', 'v')
    await db.flush()
    expect((await nested.explainScan()).prefix).toBe('!s!!t!')
    for (const [level, options] of [
      [db, {}],
      [db, { gt: 'e' }],
      [nested, {}],
      [nested, { gt: 'k' }],
      [nested, { lt: 'a', reverse: true }],
    ]) {
      const real = await readsDuring(db, () => level.keys({ ...options, limit: 1 }).all(), 'scans')
      expect(await readsDuring(db, () => level.explainScan(options), 'scans')).toEqual(real)
    }
  })

  test("starts where the iterator does, past a queue's deleted keys", async () => {
    const db = await open({ ...PILE, fs: new WatchedDisk() }, '/store')
    for (const operations of [puts(range(100, user)), dels(range(50, user))]) {
      await db.batch(operations)
      await db.flush()
    }
    await db.keys({ limit: 1 }).all()
    const real = await readsDuring(db, () => db.keys({ limit: 1 }).all(), 'scans')
    expect(await readsDuring(db, () => db.explainScan(), 'scans')).toEqual(real)
  })
})
