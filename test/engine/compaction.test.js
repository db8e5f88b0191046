import { setImmediate } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { Merge } from '../../dist/engine/read/merge.js'
import { treeShape } from '../../dist/level/inspect.js'
import { run } from '../support/child.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { dels, diskBytes, filesOf, key, levelsOf, open, puts, reopen, scratch, sum, TINY } from '../support/stores.js'

const entriesOf = (db) => sum(db.stats().tables.map((table) => table.entries))
const bytesAt = (db, level) => sum(db.stats().tables.map((table) => (table.level === level ? table.bytes : 0)))

async function grow(db, count, batchLength = 25) {
  const numbers = seeded(1).shuffle(range(count))
  for (let i = 0; i < count; i += batchLength) await db.batch(puts(numbers.slice(i, i + batchLength).map(key)))
  await db.flush()
}

test('levels below 0 are disjoint, and each is at most a tenth of the next', async () => {
  const db = await open({ ...TINY, fs: new MemoryFileSystem() }, '/store')
  await grow(db, 8000)
  const { tables, levelCount } = treeShape(db)
  expect(levelCount).toBeGreaterThanOrEqual(4)
  for (let level = 1; level < levelCount; level++) {
    const run = tables.filter((table) => table.level === level)
    for (let i = 1; i < run.length; i++) expect(Buffer.compare(run[i - 1].largest, run[i].smallest)).toBe(-1)
    expect(bytesAt(db, level)).toBeLessThanOrEqual(bytesAt(db, levelCount - 1) / 10 ** (levelCount - 1 - level))
  }
})

test('a tombstone stays as long as an old value lies deeper', async () => {
  const options = { ...TINY, fs: new MemoryFileSystem() }
  let db = await open(options, '/store')
  await grow(db, 8000)
  await db.compactRange()
  const [bottom] = levelsOf(db)
  expect(bottom).toBeGreaterThanOrEqual(3)
  const doomed = range(4, (i) => key(i * 2000))
  for (const k of doomed) {
    await db.del(k)
    await db.flush()
  }
  const tombstones = treeShape(db).tables.filter((table) => table.tombstones > 0)
  expect(tombstones.map((table) => [table.level, table.tombstones])).toEqual([[1, 4]])
  db = await reopen(db, options)
  expect(await db.hasMany(doomed)).not.toContain(true)
  expect(await db.keys().all()).toHaveLength(7996)
})

test('compaction drops dead versions and tombstones once no snapshot sees them, and their files with them', async () => {
  const db = await open()
  await db.batch(puts(range(100, key)))
  const snapshot = db.snapshot()
  await db.batch([
    ...puts(range(100, key), () => 'second'),
    ...puts(range(50, key), () => 'third'),
    ...dels(range(10, key)),
  ])
  await db.compactRange()
  expect(entriesOf(db)).toBe(200)
  expect(await db.get(key(0), { snapshot })).toBe(`value of ${key(0)}`)
  await snapshot.close()
  await db.compactRange()
  expect(entriesOf(db)).toBe(90)
  await db.clear()
  await db.compactRange()
  expect(filesOf(db.location, /\.(sst|wal)$/)).toEqual([expect.stringMatching(/wal$/)])
})

test('an open iterator keeps its tables on disk, and only until it is closed', async () => {
  const db = await open()
  await grow(db, 1000, 1000)
  const iterator = db.keys()
  await db.clear()
  await db.compactRange()
  expect(filesOf(db.location, /sst$/)).toHaveLength(1)
  expect(await iterator.all()).toHaveLength(1000)
  await db.flush()
  expect(filesOf(db.location, /sst$/)).toEqual([])
})

test('compactRange leaves tables outside the range alone', async () => {
  const db = await open({ ...TINY, fs: new MemoryFileSystem() }, '/store')
  await grow(db, 1000, 1000)
  await db.compactRange()
  const before = db.stats().tables.map((table) => table.id)
  await db.compactRange(key(500), key(501))
  expect(db.stats().tables.filter((table) => before.includes(table.id)).length).toBeGreaterThanOrEqual(
    before.length - 2,
  )
  expect(db.stats().tables.map((table) => table.id)).not.toEqual(before)
})

test('writers that outrun compaction are held back until it catches up, while reads go on', async () => {
  const fs = new MemoryFileSystem()
  let resume
  const paused = new Promise((resolve) => {
    resume = resolve
  })
  // The fifth table is the first that a compaction writes.
  let tables = 0
  const openFile = fs.open.bind(fs)
  fs.open = (path, mode) => {
    const file = openFile(path, mode)
    const isPaused = mode === 'create' && path.endsWith('.sst') && ++tables === 5
    return isPaused ? { ...file, sync: () => paused.then(file.sync) } : file
  }
  const db = await open({ ...TINY, fs }, '/store')
  let written = 0
  const writing = (async () => {
    for (; written < 2000; written++) await db.put(key(written), 'a value')
  })()
  for (let turn = 0; turn < 500; turn++) await setImmediate()
  expect(db.stats().tables.map((table) => table.level)).toEqual(range(12, () => 0))
  expect(db.stats().writes.stalls).toBeGreaterThan(0)
  expect(written).toBeLessThan(13 * 24)
  expect(await db.get(key(written))).toBe('a value')
  resume()
  await writing
  expect(await db.keys().all()).toHaveLength(2000)
})

test('without autoCompact, tables pile up in level 0 and no writer waits for compaction', async () => {
  const db = await open({ ...TINY, autoCompact: false, fs: new MemoryFileSystem() }, '/store')
  await grow(db, 2500)
  expect(db.stats().tables.map((table) => table.level)).toEqual(range(100, () => 0))
  expect(db.stats().writes.compactionBytes).toBe(0)
})

test('a store that is only scanned ends up as one sorted run, and lookups never change its shape', async () => {
  const db = await open({ ...TINY, fs: new MemoryFileSystem() }, '/store')
  await grow(db, 2000)
  const shape = db.stats().tables.map((table) => table.id)
  await db.getMany(range(50_000, (i) => key(i % 4000)))
  await db.flush()
  expect(db.stats().tables.map((table) => table.id)).toEqual(shape)
  expect(levelsOf(db).length).toBeGreaterThan(1)
  for (let i = 0; i < 10_000; i++) await db.keys({ gte: key(i % 2000), limit: 1 }).all()
  await db.flush()
  expect(levelsOf(db)).toHaveLength(1)
})

test('as a queue of a million keys, 1,000 alive, it stays small and finds the first key in a few steps', async () => {
  const db = await open()
  const next = Merge.prototype.next
  let steps = 0
  Merge.prototype.next = function () {
    steps++
    next.call(this)
  }
  let mostBytes = 0
  let searchSteps = 0
  try {
    await db.batch(puts(range(1000, key)))
    for (let head = 0; head < 1e6; head += 100) {
      await db.batch([...puts(range(100, (i) => key(head + 1000 + i))), ...dels(range(100, (i) => key(head + i)))])
      const iterator = db.keys()
      const before = steps
      const first = iterator.next()
      searchSteps += steps - before
      if ((await first) !== key(head + 100)) expect.fail(`${await first} is not the head of the queue`)
      await iterator.close()
      if (head % 10_000 === 0) mostBytes = Math.max(mostBytes, diskBytes(db.location))
    }
  } finally {
    Merge.prototype.next = next
  }
  // Two logs, and a few small tables of tombstones.
  expect(mostBytes).toBeLessThan(12 << 20)
  // Each search passes the 100 keys deleted since the last, in two versions at most.
  expect(searchSteps / 10_000).toBeLessThan(220)
  await db.put(key(5), 'put back')
  expect(await db.keys({ limit: 1 }).all()).toEqual([key(5)])
})

test('a million entries load, reopen and read back in a heap of 128 MB', async () => {
  const program = `
    const key = (i) => String(i).padStart(16, '0')
    const value = (i) => (i * 2654435761).toString(36).padEnd(100, key(i))
    const db = new BloomLevel(args[0])
    for (let i = 0; i < 1e6; i += 1000) {
      const numbers = Array.from({ length: 1000 }, (_, j) => ((i + j) * 611953) % 1e6)
      await db.batch(numbers.map((n) => ({ type: 'put', key: key(n), value: value(n) })))
    }
    await db.close()
    await db.open()
    let [scanned, found] = [0, 0]
    for await (const [k, v] of db.iterator()) if (k === key(scanned) && v === value(scanned)) scanned++
    for (let i = 0; i < 1e6; i++) if (db.getSync(key(i)) === value(i)) found++
    await db.close()
    console.log(scanned, found)`
  expect(await run(program, [scratch()], { flags: ['--max-old-space-size=128'] })).toBe('1000000 1000000')
})

test.each([
  ['on a worker thread', '', 1],
  ['in place if no worker can be made', `threads.Worker = function () { throw new Error('none') }`, 0],
  [
    'in place if the worker dies',
    `threads.Worker = function () { started++; return new Worker('throw 1', { eval: true }) }`,
    1,
  ],
])('a large compaction runs %s, and the process then exits without close()', async (_, sabotage, started) => {
  const program = `
    import threads from 'node:worker_threads'
    import { randomUUID } from 'node:crypto'
    const { Worker } = threads
    let started = 0
    threads.Worker = function (...options) { started++; return new Worker(...options) }
    ${sabotage}
    const db = new BloomLevel(args[0])
    await db.batch(Array.from({ length: 20000 }, () => ({ type: 'put', key: randomUUID(), value: 'x' })))
    await db.compactRange()
    await db.compactRange()
    console.log(started, db.stats().tables[0].level)
    db.put('not awaited', 'x')`
  const location = scratch()
  expect(await run(program, [location])).toBe(`${started} 1`)
  expect(filesOf(location, /sock$/)).toEqual([])
  expect(await (await open({}, location)).keys().all()).toHaveLength(20_001)
})
