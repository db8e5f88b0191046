import fs from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { treeShape } from '../../src/inspect/open-store.ts'
import { range } from '../support/random.js'
import { dels, key, open, puts, readsDuring, reopen, sum } from '../support/stores.js'

const PILE = { autoCompact: false, cacheSize: 0 }

describe('with 20 overlapping tables and no cache', () => {
  async function absentKeyReads(options) {
    let db = await open(PILE)
    for (let table = 0; table < 20; table++) {
      await db.batch(puts(range(1000, (i) => key((i * 20 + table) * 2))))
      await db.flush()
    }
    db = await reopen(db, { ...PILE, ...options })
    // A busy machine can make the disk look slow.
    const spies = [vi.spyOn(fs, 'readSync'), vi.spyOn(fs, 'read')]
    onTestFinished(() => vi.restoreAllMocks())
    const absent = range(options.filter === false ? 200 : 10_000, (i) => key(101 + i * 2))
    const reads = await readsDuring(db, async () => expect(await db.hasMany(absent)).not.toContain(true))
    const lengths = spies.flatMap((spy) => spy.mock.calls.map((call) => call[3]))
    expect(reads).toMatchObject({ blockReads: lengths.length, bytesRead: sum(lengths) })
    expect(reads).toMatchObject({ gets: absent.length, tablesConsidered: absent.length * 20, cacheHits: 0 })
    return { db, reads }
  }

  test('an absent key costs 20 reads without filters, as the file system confirms', async () => {
    const { db, reads } = await absentKeyReads({ filter: false })
    expect(reads).toMatchObject({ blockReads: reads.gets * 20, filterChecks: 0, falsePositives: 0 })
    expect(db.stats().tables.map((table) => table.filter)).toEqual(range(20, () => null))
  })

  test('and at most 0.2 with 10 bits per key, each of them a false positive', async () => {
    const { db, reads } = await absentKeyReads({})
    expect(reads.blockReads / reads.gets).toBeLessThanOrEqual(0.2)
    expect(reads.blockReads / reads.gets).toBeGreaterThan(0.14)
    expect(reads).toMatchObject({
      falsePositives: reads.blockReads,
      filterChecks: reads.filterRejections + reads.blockReads,
    })
    const filters = db.stats().tables.map((table) => table.filter)
    expect(sum(filters.map((filter) => filter.falsePositives))).toBe(reads.falsePositives)
    expect(sum(filters.map((filter) => filter.rejections))).toBe(reads.filterRejections)
    for (const filter of filters) expect(filter.bits / 1000).toBeCloseTo(10, 2)
  })
})

test('a lookup beside a huge value does not read it', async () => {
  const db = await open({ ...PILE, compression: false })
  await db.batch(puts(['a', 'b', 'c'], (k) => (k === 'b' ? 'x'.repeat(1e6) : k)))
  await db.flush()
  expect((await readsDuring(db, () => db.getMany(['a', 'c']))).bytesRead).toBeLessThan(100)
})

describe('explain', () => {
  async function layered(options) {
    const db = await open({ ...PILE, ...options })
    for (const operations of [
      puts(['a', 'gone', 'old', 'z']),
      [...puts(['a', 'z']), ...dels(['gone'])],
      puts(['x', 'y']),
    ]) {
      await db.batch(operations)
      await db.flush()
    }
    await db.put('new', 'x')
    return db
  }
  const outcomes = async (db, ...call) => (await db.explain(...call)).steps.map((step) => step.outcome)

  test('follows a key down to where it is found or deleted', async () => {
    const db = await layered()
    expect(await db.explain('new')).toEqual({
      found: true,
      steps: [{ source: 'memtable', outcome: 'found', blockReads: 0 }],
    })
    expect(await outcomes(db, 'gone')).toEqual(['absent', 'out-of-range', 'deleted'])
    const { found, steps } = await db.explain('old')
    expect(found).toBe(true)
    expect(steps.map((step) => [step.table, step.outcome, step.blockReads])).toEqual([
      [undefined, 'absent', 0],
      ...db.stats().tables.map(({ id }, i) => [id, ['out-of-range', 'filter-rejected', 'found'][i], i === 2 ? 1 : 0]),
    ])
  })

  test("names the bit of the table's real filter that turned the key away", async () => {
    const db = await layered()
    const { probes, falsePositiveProbability } = (await db.explain('old')).steps[2]
    const { filter } = treeShape(db).tables[1]
    expect(probes.map((probe) => probe.set)).toEqual([...range(probes.length - 1, () => true), false])
    for (const { bit, set } of probes) expect(filter.bit(bit)).toBe(set)
    expect(falsePositiveProbability).toBe(db.stats().tables[1].filter.expectedFalsePositiveRate)
  })

  test('tells a false positive from a table without a filter, and from a version too new to see', async () => {
    expect(await outcomes(await layered({ filter: false }), 'm')).toEqual([
      'absent',
      'out-of-range',
      'absent',
      'absent',
    ])
    expect(await outcomes(await layered({ filter: { bitsPerKey: 0.1, allocation: 'uniform' } }), 'm')).toContain(
      'false-positive',
    )
    const db = await open(PILE)
    const snapshot = db.snapshot()
    await db.put('k', 'v')
    await db.flush()
    expect(await outcomes(db, 'k', { snapshot })).toEqual(['absent', 'absent'])
    expect(db.stats().reads.falsePositives).toBe(0)
  })

  test('costs and counts just what the lookup does', async () => {
    const db = await layered({ filter: { bitsPerKey: 2 } })
    for (const k of ['a', 'gone', 'm', 'n', 'old', 'new']) {
      expect(await readsDuring(db, () => db.explain(k))).toEqual(await readsDuring(db, () => db.get(k)))
    }
  })
})
