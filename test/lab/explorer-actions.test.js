import { describe, expect, test } from 'vitest'
import { BloomFilter } from '../../src/filters/index.ts'
import { explore, numbered, storeOf } from './explorer-client.js'

const tablesPerLevel = ({ levelCount, tables }) =>
  Array.from({ length: levelCount }, (_, level) => tables.filter((table) => table.level === level).length)
const keysIn = ({ memtable, tables }) => tables.reduce((sum, { keys }) => sum + keys, memtable.entries)
const mean = ({ reads, lookups }) => reads / lookups

/** Within four standard deviations of a count of rare events, which for common ones is generous. */
function expectAsPredicted({ reads, lookups, predicted }) {
  expect(Math.abs(reads - predicted * lookups)).toBeLessThan(4 * Math.sqrt(predicted * lookups))
}

async function findFalsePositive(act) {
  const trace = await act('lookUpAny', { kind: 'false-positive' })
  const step = trace.steps.find(({ outcome }) => outcome === 'false-positive')
  const table = trace.tree.tables.find(({ id }) => id === step.table)
  return { ...trace, step, table, ...(await act('closeUp', { table: table.id, key: trace.key })) }
}

describe('the scratch store', () => {
  test('starts with something in every level, each table drawn over its keys, which no refused request changes', async () => {
    const { act } = await explore()
    const tree = await act('tree')
    expect(tree.memtable.entries).toBe(30)
    expect(tablesPerLevel(tree)).toEqual([2, 2, 9])
    const bottom = tree.tables.filter(({ level }) => level === 2)
    for (const [i, { from, to, keys }] of bottom.entries()) {
      expect(from).toBeGreaterThanOrEqual(bottom[i - 1]?.to ?? 0)
      expect(Math.abs(to - from - keys / 7000)).toBeLessThan(0.02)
    }

    for (const count of [0, 10_001, 1.5, '10']) await expect(act('load', { count })).rejects.toThrow(/^400: 'count'/)
    for (const input of [{ type: 'cuckoo' }, { bitsPerKey: 0 }, { capacity: 1e9 }, { type: 'fuse', capacity: 9 }]) {
      await expect(act('configure', input)).rejects.toThrow(/^400/)
    }
    expect(await act('tree')).toEqual(tree)
  })

  test('a key can be followed from the memtable to a table, to a tombstone, and out', async () => {
    const { act } = await explore()
    const lastStep = async () => (await act('lookUp', { key: 'otter-0' })).steps.at(-1)
    await act('put', { key: 'otter-0', value: 'hello' })
    expect(await lastStep()).toEqual({ source: 'memtable', outcome: 'found', blockReads: 0 })
    const { tables } = await act('flush')
    expect(await lastStep()).toEqual({ source: 'table', table: tables[0].id, outcome: 'found', blockReads: 1 })
    await act('del', { key: 'otter-0' })
    expect(await lastStep()).toMatchObject({ source: 'memtable', outcome: 'deleted' })
    expect(tablesPerLevel(await act('compact'))).toEqual([0, 11])
    expect((await lastStep()).outcome).toBe('filter-rejected')
  })

  test('loaded keys pile up in level 0 until compaction is back on, and starting over undoes it all', async () => {
    const { act } = await explore()
    const first = await act('tree')
    await act('configure', { autoCompact: false })
    const piled = await act('load', { count: 1000 })
    expect(keysIn(piled)).toBe(keysIn(first) + 1000)
    expect(tablesPerLevel(piled)).toEqual([7, 2, 9])
    const resumed = await act('configure', { autoCompact: true })
    // The memtable went first, and was merged with the others.
    expect([resumed.memtable.entries, tablesPerLevel(resumed)[0]]).toEqual([0, 0])
    expect(await act('reset')).toEqual(first)
  })

  test('each flush and compaction is reported, and the amplifications add up across a reopening', async () => {
    const { act } = await explore()
    const before = (await act('tree')).writes
    await act('configure', { autoCompact: false })
    const piled = (await act('overwrite', { count: 2000 })).writes
    expect(piled.liveBytes / before.liveBytes).toBeCloseTo(1, 2)
    expect(piled.diskBytes / piled.liveBytes).toBeGreaterThan(1.2)

    const { tables, writes } = await act('compact')
    const jobs = writes.jobs.filter(({ number }) => number > before.jobs.at(-1).number)
    const total = (items, name) => items.reduce((sum, item) => sum + item[name], 0)
    const written = (kind) =>
      total(
        jobs.filter((job) => job.kind === kind).flatMap((job) => job.outputs),
        'bytes',
      )
    expect(written('flush')).toBe(writes.flushBytes - before.flushBytes)
    expect(written('compaction')).toBe(writes.compactionBytes - before.compactionBytes)
    const { inputs, outputs } = jobs.at(-1)
    expect(outputs.map(({ id }) => id)).toEqual(tables.map(({ id }) => id))
    expect(total(inputs, 'entries') - total(outputs, 'entries')).toBeGreaterThan(1950)
    expect(writes.diskBytes / writes.liveBytes).toBeCloseTo(1, 1)
  })

  test('reads per lookup follow the prediction with filters on, off and overfilled', async () => {
    const { act } = await explore()
    const on = await act('measure')
    expectAsPredicted(on.absent)
    expect(mean(on.absent)).toBeLessThan(0.013)
    expect(mean(on.stored)).toBeCloseTo(1, 1)

    const { tables } = await act('configure', { filters: false })
    expect(tables.map(({ id, filter }) => [id, filter])).toEqual(on.tree.tables.map(({ id }) => [id, null]))
    const off = await act('measure')
    expect(mean(off.absent)).toBeCloseTo(off.absent.predicted, 1)
    expect(mean(off.absent)).toBeGreaterThan(3.8)

    const { warnings } = await act('configure', { filters: true, capacity: 100 })
    expect(warnings).toEqual([
      { count: 13, message: expect.stringMatching(/^The filter of table-\d+\.sst .* 8\.\d times/) },
    ])
    const overfilled = await act('measure')
    expectAsPredicted(overfilled.absent)
    expect(mean(overfilled.absent)).toBeGreaterThan(1.5)

    expect((await act('configure', { capacity: 0 })).warnings).toEqual([])
    expect(mean((await act('measure')).absent)).toBeLessThan(0.016)
  })

  test('a table written while filters are off gets one when they are back on', async () => {
    const { act } = await explore()
    await act('configure', { filters: false })
    await act('flush')
    await expect(act('lookUpAny', { kind: 'false-positive' })).rejects.toThrow(/No table has a filter/)
    expect((await act('configure', { filters: true })).tables.every(({ filter }) => filter !== null)).toBe(true)
  })

  test('lookups sent while the store reopens wait their turn', async () => {
    const { act } = await explore()
    const kinds = ['stored', 'absent', 'stored', 'absent']
    const results = await Promise.all(
      kinds.flatMap((kind) => [act('configure', { filters: kind === 'stored' }), act('lookUpAny', { kind })]),
    )
    expect(results.filter(({ steps }) => steps).map(({ value }) => value !== null)).toEqual([true, false, true, false])
  })
})

describe('a false positive', () => {
  test('names exactly the keys that set its bits, in the real filter', async () => {
    const entries = numbered(500)
    const { act } = await explore(await storeOf([entries]))
    const { key, value, table, probes, block } = await findFalsePositive(act)
    expect(value).toBeNull()

    const twin = new BloomFilter({ bits: table.filter.bits, hashes: table.filter.hashes })
    const keys = entries.map(([stored]) => stored).sort()
    for (const stored of keys) twin.add(stored)
    const { bits } = await act('bits', { table: table.id, start: 0 })
    expect([...bits]).toEqual(Array.from({ length: twin.bits }, (_, bit) => String(Number(twin.bit(bit)))))
    expect(probes.map(({ bit }) => bit)).toEqual(twin.positions(key))
    for (const { bit, setBy } of probes) {
      const setters = keys.filter((stored) => twin.positions(stored).includes(bit))
      expect(setBy).toEqual({ keys: setters.slice(0, 3), count: setters.length })
    }
    const at = keys.findIndex((stored) => stored > key)
    expect([block.before.at(-1), block.after[0]]).toEqual([keys[at - 1], keys[at]])
  })

  test.each([{ type: 'blocked' }, { type: 'scalable' }, { type: 'scalable', capacity: 100 }, { type: 'fuse' }])(
    'is found and shown in a filter of %j',
    async (filter) => {
      const { act } = await explore(await storeOf([numbered(2000)], { filter }))
      const { step, table, probes, block } = await findFalsePositive(act)
      expect(step.blockReads).toBe(1)
      expect(block.index).toBeLessThan(table.blocks)
      if (filter.type === 'fuse')
        expect(probes.map(({ value, setBy }) => [value.length, setBy])).toEqual(Array(4).fill([7, null]))
      else for (const { value, setBy } of probes) expect(setBy?.count > 0).toBe(value === '1')
      expectAsPredicted((await act('measure')).absent)
    },
  )
})

test("a table's parts follow each other, and fill its file", async () => {
  const { act } = await explore(await storeOf([numbered(2000)]))
  const [{ id, blocks, bytes, filter }] = (await act('tree')).tables
  const parts = await act('parts', { table: id })
  expect(parts.map(({ kind }) => kind)).toEqual(['data', 'filter', 'index', 'footer', 'stamp'])
  expect([...parts.map((part) => part.position), bytes]).toEqual([
    0,
    ...parts.map((part) => part.position + part.bytes),
  ])
  expect(parts[0].pieces).toBe(blocks)
  expect(parts[1].bytes / (filter.bits / 8)).toBeCloseTo(1, 1)
})

test('a rejected key stops at its first unset bit, and without a filter it costs the block', async () => {
  const { act } = await explore(await storeOf([numbered(2000)]))
  const { key, steps } = await act('lookUpAny', { kind: 'absent' })
  const { table, outcome } = steps.at(-1)
  expect(outcome).toBe('filter-rejected')
  const { probes, block } = await act('closeUp', { table, key })
  expect(probes.map(({ value }) => value).join('')).toMatch(/^1*0$/)
  expect(block).toBeNull()
  await act('configure', { filters: false })
  expect(await act('closeUp', { table, key })).toMatchObject({ probes: [], block: { entries: expect.any(Number) } })
  expect(await act('closeUp', { table, key: 'zebra' })).toEqual({ probes: [], block: null })
})
