// The filters as they work in real tables.

import { describe, expect, test } from 'vitest'
import { BloomFilter } from '../../src/filters/index.ts'
import { treeShape } from '../../src/inspect/open-store.ts'
import { run } from '../support/child.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { BloomLevel, key, open, puts, reopen, scratch } from '../support/stores.js'
import { expectWithin, present, wastedReads } from './filter-measures.js'

async function oneTable(filter, keys, fs = new MemoryFileSystem()) {
  const db = await open({ filter, cacheSize: 0, blockSize: 256, writeBufferSize: 2 ** 27, fs }, '/store')
  await db.batch(puts(range(keys, present), () => ''))
  await db.flush()
  return db
}

describe("a table's filter", () => {
  test.each([
    [1000, 0.01, 9586, 7],
    [1e6, 0.01, 9_585_059, 7],
    [1e6, 0.001, 14_377_588, 10],
    [1e7, 0.01, 95_850_584, 7],
  ])('for %i keys at a rate of %d has %i bits and %i hashes', async (capacity, rate, bits, hashes) => {
    const db = await oneTable({ capacity, falsePositiveRate: rate }, 10)
    expect(db.stats().tables[0].filter).toMatchObject({ type: 'bloom', bits, hashes, capacity })
  })

  test("is the library's own class, bit for bit, and is sized from the table's real key count", async () => {
    const db = await oneTable({ falsePositiveRate: 0.01 }, 1000)
    const filter = new BloomFilter({ capacity: 1000, falsePositiveRate: 0.01 })
    for (const k of range(1000, present)) filter.add(k)
    expect(treeShape(db).tables[0].filter.constructor.name).toBe(BloomFilter.name)
    expect(treeShape(db).tables[0].filter.toBytes()).toEqual(filter.toBytes())
  })

  test.each([
    [{ type: 'bloom', bitsPerKey: 7.5 }, 0.0272, 7.5],
    [{ type: 'blocked' }, 0.0096, 10.03],
    [{ type: 'scalable', falsePositiveRate: 0.05 }, 0.05, 11.1],
    [{ type: 'fuse' }, 2 ** -8, 10],
    [{ type: 'fuse', falsePositiveRate: 0.02 }, 2 ** -6, 7.3],
  ])(
    '%j errs at no more than %d with no more than %d bits per key, as it expects',
    async (options, rate, bitsPerKey) => {
      const db = await oneTable(options, 20_000)
      const [{ filter }] = db.stats().tables
      expect(filter.type).toBe(options.type)
      expect(filter.bits / 20_000).toBeLessThanOrEqual(bitsPerKey)
      expect(filter.expectedFalsePositiveRate).toBeLessThan(rate * 1.06)
      expectWithin(
        await wastedReads(db, 20_000, 1000 / filter.expectedFalsePositiveRate),
        filter.expectedFalsePositiveRate,
        0.1,
      )
    },
  )
})

test('all four kinds, and tables without a filter, serve in one store', async () => {
  const location = scratch()
  const filters = [{ type: 'bloom' }, { type: 'blocked' }, { type: 'scalable' }, { type: 'fuse' }, false]
  for (const [i, filter] of filters.entries()) {
    const db = await open({ filter, autoCompact: false }, location)
    await db.batch(puts(range(200, (n) => key(n * 5 + i))))
    await db.flush()
    await db.close()
  }
  const db = await open({ autoCompact: false }, location)
  expect(db.stats().tables.map((table) => table.filter?.type)).toEqual([
    undefined,
    'fuse',
    'scalable',
    'blocked',
    'bloom',
  ])
  expect(await db.hasMany(range(1000, key))).not.toContain(false)
  await db.rebuildFilters()
  expect(db.stats().tables.map((table) => table.filter.bits)).toEqual(range(5, () => 2000))
  expect((await BloomLevel.verify(location)).ok).toBe(true)
})

describe('overfilling', () => {
  test.each([
    [0.75, 0.422, 0.00239],
    [1, 0.518, 0.01004],
    [1.5, 0.666, 0.0579],
    [2, 0.768, 0.1575],
    [5, 0.974, 0.832],
  ])('at %d times capacity sets %d of the bits and wastes %d reads a lookup', async (load, fill, rate) => {
    const keys = 6000 * load
    const db = await oneTable({ capacity: 6000, falsePositiveRate: 0.01 }, keys)
    expectWithin(await wastedReads(db, keys, Math.ceil(600 / rate)), rate, 0.1)
    const [{ filter }] = db.stats().tables
    expectWithin(filter.fillRatio, fill, 0.01)
    expectWithin(filter.expectedFalsePositiveRate, rate, 0.05)
    expectWithin(filter.falsePositives / (filter.falsePositives + filter.rejections), rate, 0.1)
    expect(await db.hasMany(range(keys, present))).not.toContain(false)
    expect(db.warnings).toHaveLength(load > 1 ? 1 : 0)
  })

  const TOO_SMALL = { capacity: 1000, falsePositiveRate: 0.01 }

  test.each([
    ['a right size', { falsePositiveRate: 0.01 }],
    ['a scalable filter of the same capacity', { ...TOO_SMALL, type: 'scalable' }],
  ])('is reported, and cured by rebuilding with %s', async (_, filter) => {
    const fs = new MemoryFileSystem()
    let db = await oneTable(TOO_SMALL, 5000, fs)
    const [table] = db.stats().tables
    const { expectedFalsePositiveRate } = table.filter
    const remedy = expect.stringContaining('rebuildFilters()')
    expect(db.warnings).toMatchObject([
      { code: 'FILTER_OVERFILLED', table: table.id, load: 5, expectedFalsePositiveRate, remedy },
    ])
    db = await reopen(db, { filter, cacheSize: 0, fs })
    expect(await wastedReads(db, 5000, 1000)).toBeGreaterThan(0.75)
    await db.rebuildFilters()
    expect(await wastedReads(db, 5000, 100_000)).toBeLessThan(0.011)
    expect((await reopen(db, { fs })).warnings).toEqual([])
  })

  test('reaches process warnings once, however many tables, if nobody listens', async () => {
    const program = `process.removeAllListeners('warning').on('warning', (warning) => console.log(warning.code))
      const db = new BloomLevel(args[0], { filter: { capacity: 1 } })
      for (const table of 'abc') {
        await db.batch(['x', 'y'].map((key) => ({ type: 'put', key, value: table })))
        await db.flush()
      }`
    expect(await run(program, [scratch()])).toBe('FILTER_OVERFILLED')
  })
})

test('per-level bits go to the small runs, and keep to their mean', async () => {
  const db = await open({ autoCompact: false, fs: new MemoryFileSystem() }, '/store')
  for (const count of [5000, 100]) {
    await db.batch(puts(range(count, key)))
    await db.flush()
  }
  await db.rebuildFilters()
  const [small, large] = db.stats().tables
  expectWithin((small.filter.bits + large.filter.bits) / 5100, 10, 0.01)
  // Each run's rate is in proportion to its size.
  expectWithin(large.filter.expectedFalsePositiveRate / small.filter.expectedFalsePositiveRate, 50, 0.3)
})
