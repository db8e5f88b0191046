import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { describe, expect, test } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import {
  BloomLevel,
  contentsOf,
  key,
  open,
  openFailure,
  puts,
  readsDuring,
  reopen,
  scratch,
  sum,
} from '../support/stores.js'

test('the package exports one class, under two names', async () => {
  expect(Object.keys(await import('../../src/index.ts'))).toEqual(['BloomLevel', 'ClassicLevel'])
  expect('require' in globalThis).toBe(false)
})

test('a program for classic-level gives the same results', async () => {
  const outcome = (call) => new Promise((resolve) => resolve(call()))
  async function program(Level) {
    const location = join(scratch(), 'a', 'b')
    const db = new Level(location, { valueEncoding: 'json', compression: false, userland: 1 })
    await db.batch(puts(range(3000, key)))
    await db.compactRange(key(0), key(9999))
    const [half, all] = [await db.approximateSize(key(0), key(1500)), await db.approximateSize(key(0), 'z')]
    const calls = [
      () => db.location === location,
      () => Math.round((half / all) * 5 - 0.5),
      () => db.approximateSize('x', 'z'),
      () => db.approximateSize('z', 'a'),
      () => db.approximateSize('a'),
      () => db.getProperty('leveldb.num-files-at-level0'),
      () =>
        db.getProperty('leveldb.stats').includes('Level') &&
        db.getProperty('leveldb.sstables').includes('--- level 0 ---'),
      () => db.getProperty('unknown'),
      () => db.getProperty(),
      () => db.iterator({ gt: key(5), gte: key(1), lt: key(2), lte: key(3) }).all(),
      () => db.iterator({ keys: false, limit: 1 }).all(),
      () => db.get(key(1), { valueEncoding: 'view', fillCache: false }),
      () => db.put('k', null),
      () => new Level(''),
      () => Level.destroy(),
      () => db.close(),
      () => db.getProperty('leveldb.stats'),
      () => db.compactRange('a', 'b'),
      () => Level.destroy(location).then(() => existsSync(location)),
      () => Level.destroy(location),
    ]
    const results = []
    for (const call of calls)
      results.push(await outcome(call).catch(({ name, code, message }) => ({ name, code, message })))
    return results
  }
  expect(await program(BloomLevel)).toEqual(await program(ClassicLevel))
})

describe('opening', () => {
  test('a missing store is not made when createIfMissing is false or the store is read-only', async () => {
    const parent = scratch()
    for (const options of [{ createIfMissing: false }, { readOnly: true }]) {
      expect((await openFailure(join(parent, 'typo'), options)).message).toMatch(/does not exist at .*typo/)
    }
    expect(readdirSync(parent)).toEqual([])
  })

  test('calls that were waiting for a store that fails to open are told why', async () => {
    const db = new BloomLevel((await open()).location)
    const calls = [db.get('a'), db.put('a', 'b'), db.flush(), db.sublevel('s').sublevel('t').get('a')]
    for (const { reason } of await Promise.allSettled(calls)) {
      expect(reason).toMatchObject({ code: 'LEVEL_DATABASE_NOT_OPEN', cause: { code: 'LEVEL_LOCKED' } })
    }
  })

  test('a LevelDB directory is refused untouched, with a pointer to migrate', async () => {
    const classic = new ClassicLevel(scratch())
    await classic.put('a', 'b')
    await classic.close()
    const before = contentsOf(classic.location)
    const refusal = { code: 'LEVEL_NOT_SUPPORTED', message: expect.stringContaining('bloom-level migrate') }
    expect(await openFailure(classic.location)).toMatchObject(refusal)
    for (const method of ['destroy', 'repair', 'verify'])
      await expect(BloomLevel[method](classic.location)).rejects.toMatchObject(refusal)
    expect(contentsOf(classic.location)).toEqual(before)
  })

  test.each([
    [{ cacheSize: -1 }, RangeError, 'cacheSize'],
    [{ blockSize: '4096' }, TypeError, 'blockSize'],
    [{ writeBufferSize: Number.NaN }, RangeError, 'writeBufferSize'],
    [{ levelRatio: 1.9 }, RangeError, 'levelRatio'],
    [{ levelRatio: Number.POSITIVE_INFINITY }, RangeError, 'levelRatio'],
    [{ levelRatio: '4' }, TypeError, 'levelRatio'],
    [{ filter: { prefixSeparator: '' } }, RangeError, 'filter.prefixSeparator'],
    [{ filter: { prefixSeparator: 58 } }, TypeError, 'filter.prefixSeparator'],
    [{ filter: { prefixLength: 0 } }, RangeError, 'filter.prefixLength'],
    [{ filter: { prefixLength: 2.5 } }, RangeError, 'filter.prefixLength'],
    [{ filter: { prefixLength: 2, prefixSeparator: ':' } }, TypeError, 'contradict'],
    [{ readOnly: 'no' }, TypeError, 'readOnly'],
    [{ filter: true }, TypeError, 'filter'],
    [{ filter: { type: 'ribbon' } }, TypeError, 'filter.type'],
    [{ filter: { bitsPerkey: 5 } }, TypeError, 'filter.bitsPerkey'],
    [{ filter: { bitsPerKey: 0 } }, RangeError, 'filter.bitsPerKey'],
    [{ filter: { falsePositiveRate: 1 } }, RangeError, 'filter.falsePositiveRate'],
    [{ filter: { capacity: 1.5 } }, RangeError, 'filter.capacity'],
    [{ filter: { bitsPerKey: 5, falsePositiveRate: 0.1 } }, TypeError, 'falsePositiveRate'],
    [{ filter: { type: 'fuse', capacity: 10 } }, TypeError, 'capacity'],
    [{ filter: { allocation: 'per-level', capacity: 10 } }, TypeError, 'allocation'],
  ])('%j is refused by name', (options, type, name) => {
    expect(() => new BloomLevel(scratch(), options)).toThrow(type)
    expect(() => new BloomLevel(scratch(), options)).toThrow(name)
  })

  test('the methods beyond abstract-level wait for the store to open, and fail once it is closed', async () => {
    const db = new BloomLevel(scratch())
    const sub = db.sublevel('s')
    const calls = () => [db.flush(), db.explain('a'), sub.explain('a'), db.rebuildFilters(), db.checkpoint(scratch())]
    expect((await Promise.all([db.put('a', 'b'), ...calls()]))[2].found).toBe(true)
    await db.close()
    for (const { reason } of await Promise.allSettled(calls())) expect(reason.code).toBe('LEVEL_DATABASE_NOT_OPEN')
    expect(() => db.stats()).toThrow('not open')
  })

  test("another store's snapshot is refused", async () => {
    const [db, other] = [await open(), await open()]
    await expect(db.get('a', { snapshot: other.snapshot() })).rejects.toThrow('snapshot of this database')
  })
})

describe('each option has its effect', () => {
  async function loaded(options) {
    const db = await open({ fs: new MemoryFileSystem(), ...options }, '/store')
    await db.batch(puts(range(5000, key)))
    await db.compactRange()
    return db
  }
  const bytes = (db) => sum(db.stats().tables.map((table) => table.bytes))

  test('compression and blockRestartInterval change the size on disk', async () => {
    const plain = bytes(await loaded({ compression: false }))
    expect(bytes(await loaded({}))).toBeLessThan(plain * 0.6)
    expect(bytes(await loaded({ compression: false, blockRestartInterval: 1 }))).toBeGreaterThan(plain * 1.3)
  })

  test('blockSize sets the size of a read, and maxFileSize that of a table', async () => {
    const db = await loaded({ compression: false, blockSize: 300, maxFileSize: 10_000 })
    const { bytesRead } = await readsDuring(db, () => db.get(key(5)))
    expect(bytesRead).toBeGreaterThan(300)
    expect(bytesRead).toBeLessThan(360)
    expect(Math.max(...db.stats().tables.map((table) => table.bytes))).toBeLessThan(12_000)
  })

  test('maxOpenFiles caps the open files, through reads and compaction', async () => {
    const fs = new MemoryFileSystem()
    let most = 0
    fs.onStep = () => {
      most = Math.max(most, fs.openFiles)
    }
    const db = await loaded({ fs, maxOpenFiles: 16, maxFileSize: 500, blockSize: 200, cacheSize: 0 })
    expect(db.stats().tables.length).toBeGreaterThan(50)
    expect(await db.hasMany(range(5000, key))).not.toContain(false)
    await db.compactRange()
    expect(most).toBeLessThanOrEqual(16)
  })
})

describe("the 'msgpack' encoding", () => {
  const value = {
    when: new Date(1e12),
    map: new Map([[1, { a: 'b' }]]),
    set: new Set(['x']),
    big: [5n, 2n ** 100n],
    bytes: Buffer.from([1, 2]),
    floats: new Float32Array([1.5]),
  }

  test('keeps dates, maps, sets, big integers and binary data, and each value decodes by itself', async () => {
    let db = await open({ valueEncoding: 'msgpack' })
    await db.batch(puts(['first', 'second'], () => value))
    await db.del('first')
    await db.flush()
    db = await reopen(db)
    expect(await db.get('second', { valueEncoding: 'msgpack' })).toEqual(value)
  })

  test('is known by name in sublevels at any depth, in batches and iterators', async () => {
    const db = await open()
    const nested = db.sublevel('a').sublevel('b')
    const named = db.sublevel('c', { keyEncoding: 'msgpack', valueEncoding: 'msgpack' })
    await nested.put('k', value, { valueEncoding: 'msgpack' })
    await db.batch([{ type: 'put', sublevel: named, key: [1, 2], value }])
    expect(await nested.values({ valueEncoding: 'msgpack' }).all()).toEqual([value])
    expect(await named.iterator().all()).toEqual([[[1, 2], value]])
    expect((await named.explain([1, 2])).found).toBe(true)
    expect([db, nested].map((level) => level.supports.encodings.msgpack)).toEqual([true, true])
  })

  test('changes what the docs say it changes', async () => {
    const db = await open({ valueEncoding: 'msgpack' })
    await db.put('k', [-0, `${'x'.repeat(100)}\uD800`, JSON.parse('{"__proto__": 1}')])
    const [zero, text, object] = await db.get('k')
    expect(Object.is(zero, 0)).toBe(true)
    expect(text.at(-1)).toBe('\uFFFD')
    expect(Object.keys(object)).toEqual(['__proto_'])
  })
})
