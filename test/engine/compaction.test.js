import { describe, expect, test } from 'vitest'
import { treeShape, watchSteps } from '../../src/inspect/open-store.ts'
import { WatchedDisk } from '../support/disks.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { dels, filesOf, key, levelsOf, open, puts, reopen, sum, TINY } from '../support/stores.js'
import { gate, isHeldUp, turns } from '../support/waiting.js'

const entriesOf = (db) => sum(db.stats().tables.map((table) => table.entries))
const bytesAt = (db, level) => sum(db.stats().tables.map((table) => (table.level === level ? table.bytes : 0)))

async function grow(db, count, batchLength = 25) {
  const numbers = seeded(1).shuffle(range(count))
  for (let i = 0; i < count; i += batchLength) await db.batch(puts(numbers.slice(i, i + batchLength).map(key)))
  await db.flush()
}

test('levels below 0 are disjoint, and at rest each is at most 1 / levelRatio of the next', async () => {
  const depths = []
  for (const levelRatio of [undefined, 2]) {
    const db = await open({ ...TINY, levelRatio, fs: new MemoryFileSystem() }, '/store')
    await grow(db, 3000, 100)
    const { tables, levelCount } = treeShape(db)
    for (let level = 1; level < levelCount; level++) {
      const run = tables.filter((table) => table.level === level)
      for (let i = 1; i < run.length; i++) expect(Buffer.compare(run[i - 1].largest, run[i].smallest)).toBe(-1)
      const share = (levelRatio ?? 10) ** (level + 1 - levelCount)
      expect(bytesAt(db, level)).toBeLessThanOrEqual(bytesAt(db, levelCount - 1) * share)
    }
    depths.push(levelCount)
  }
  expect(depths[0]).toBeGreaterThanOrEqual(3)
  expect(depths[1]).toBeGreaterThanOrEqual(depths[0] + 2)
})

test('a tombstone stays as long as an old value lies deeper', async () => {
  const options = { ...TINY, fs: new MemoryFileSystem() }
  let db = await open(options, '/store')
  await grow(db, 8000, 8000)
  await db.compactRange()
  const [bottom] = levelsOf(db)
  expect(bottom).toBeGreaterThanOrEqual(3)
  // A large store lets up to 16 small tables rest in level 0.
  const doomed = range(16, (i) => key(i * 500))
  for (const k of doomed) {
    await db.del(k)
    await db.flush()
  }
  const tombstones = treeShape(db).tables.filter((table) => table.tombstones > 0)
  expect(tombstones.map((table) => [table.level, table.tombstones])).toEqual([[bottom - 1, 16]])
  db = await reopen(db, options)
  expect(await db.hasMany(doomed)).not.toContain(true)
  expect(await db.keys().all()).toHaveLength(7984)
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

test('without autoCompact, tables pile up in level 0 and no writer waits for compaction', async () => {
  const db = await open({ ...TINY, autoCompact: false, fs: new MemoryFileSystem() }, '/store')
  await grow(db, 1250)
  expect(db.stats().tables.map((table) => table.level)).toEqual(range(50, () => 0))
  expect(db.stats().writes.compactionBytes).toBe(0)
})

test('a store that is only scanned ends up as one sorted run, and lookups never change its shape', async () => {
  const db = await open({ ...TINY, fs: new MemoryFileSystem() }, '/store')
  await grow(db, 2000, 50)
  const shape = db.stats().tables.map((table) => table.id)
  await db.getMany(range(10_000, (i) => key(i % 4000)))
  await db.flush()
  expect(db.stats().tables.map((table) => table.id)).toEqual(shape)
  expect(levelsOf(db).length).toBeGreaterThan(1)
  for (let i = 0; i < 5000; i++) await db.keys({ gte: key(i % 2000), limit: 1 }).all()
  await db.flush()
  expect(levelsOf(db)).toHaveLength(1)
})

describe('while a compaction is held up', () => {
  const level0 = (db) => db.stats().tables.filter((table) => table.level === 0)
  /** A memtable's worth, which overlaps all the others. */
  const fill = (db, n) => db.batch(puts(range(25, (i) => key(i * 1000 + n))))

  /** Only a compaction reads blocks here, so it is held up at the first table that `holds` picks. */
  async function stuck(holds) {
    const fs = new WatchedDisk()
    const db = await open({ ...TINY, fs }, '/store')
    for (let n = 0; n < 2; n++) await fill(db, n)
    await db.flush()
    const { passed, open: resume } = gate()
    const ids = () => db.stats().tables.map((table) => table.id)
    const openFile = fs.open.bind(fs)
    fs.slow = () => true
    fs.open = (path, mode) => {
      const file = openFile(path, mode)
      const fetch = async (...call) => {
        const id = Number(/(\d+)\.sst$/.exec(path)?.[1])
        if (db.status === 'open' && ids().includes(id) && holds(id, db)) await passed
        return file.fetch(...call)
      }
      return { ...file, fetch }
    }
    return { db, resume, firstIds: ids() }
  }

  test('writers are held back once 24 tables wait behind it, and reads go on', async () => {
    // The first holds up the merge into level 1, and the second the merge within level 0 that would make room.
    const { db, resume } = await stuck((id, db) => [0, 16].some((age) => level0(db).at(-1 - age)?.id === id))
    let n = 2
    let written = fill(db, n)
    while (n < 100 && !(await isHeldUp(written))) written = fill(db, ++n)
    // The compaction has taken the first 16, and the write that is held has made one more.
    expect(level0(db)).toHaveLength(16 + 24 + 1)
    expect(db.stats().writes.stalls).toBeGreaterThan(0)
    expect(db.getSync(key(n))).toBe(`value of ${key(n)}`)
    resume()
    await written
    await db.flush()
    expect(level0(db).length).toBeLessThan(4)
    expect(await db.keys().all()).toHaveLength((n + 1) * 25)
  })

  test.each(['compactRange', 'rebuildFilters'])('writers run on beside %s, and level 0 stays short', async (method) => {
    const { db, resume, firstIds } = await stuck((id) => firstIds.includes(id))
    const asked = db[method]()
    await turns()
    let most = 0
    for (let n = 2; n < 60; n++) {
      await fill(db, n)
      most = Math.max(most, level0(db).length)
    }
    expect(most).toBeLessThanOrEqual(firstIds.length + 24)
    expect(await isHeldUp(asked)).toBe(true)
    resume()
    await asked
    expect(await db.keys().all()).toHaveLength(1500)
  })
})

test('level 0 is merged at 16 tables in a burst, and at 4 once the writes have stopped', async () => {
  const db = await open({ ...TINY, fs: new MemoryFileSystem() }, '/store')
  const merged = []
  watchSteps(
    db,
    ({ reason, inputs }) => reason === 'size' && merged.push(inputs.filter(({ level }) => level === 0).length),
  )
  for (let n = 0; n < 22; n++) {
    await db.batch(puts(range(25, (i) => key(i * 1000 + n))))
    await turns()
  }
  expect(merged[0]).toBe(16)
  await expect.poll(() => merged.filter(Boolean), { timeout: 30_000 }).toEqual([16, 5])
})

describe('keys that arrive in order', () => {
  async function amplification(streams) {
    const sizes = { writeBufferSize: 16 << 10, maxFileSize: 8 << 10, blockSize: 1024 }
    const db = await open({ ...sizes, valueEncoding: 'buffer', fs: new MemoryFileSystem() }, '/store')
    const noise = seeded(1).bytes(40_000)
    const value = (k) => noise.subarray((k.slice(2) % 100) * 400).subarray(0, 400)
    for (let n = 0; n < 6000; n += 40)
      await db.batch(
        puts(
          range(40, (i) => `${i % streams}:${key(n + i)}`),
          value,
        ),
      )
    await db.flush()
    expect(await db.keys().all()).toHaveLength(6000)
    const { userBytes, flushBytes, compactionBytes } = db.stats().writes
    return { db, flushes: flushBytes / userBytes, compactions: compactionBytes / userBytes }
  }

  test("in one stream go straight to the last level, with that level's filter, and are never rewritten", async () => {
    const { db, flushes, compactions } = await amplification(1)
    expect(flushes).toBeLessThan(1.05)
    expect(compactions).toBe(0)
    expect(levelsOf(db)).toEqual([treeShape(db).levelCount - 1])
    expect(sum(db.stats().tables.map((table) => table.filter.bits)) / 6000).toBeCloseTo(10, 0)
  })

  test('in four streams are rewritten little more than once, to sort the streams apart', async () => {
    expect((await amplification(4)).compactions).toBeLessThan(1.3)
  })

  test('in 400 flushes of one key each end up in a few tables', async () => {
    const db = await open({ fs: new MemoryFileSystem() }, '/store')
    for (let n = 0; n < 400; n++) {
      await db.put(key(n), 'a value')
      await db.flush()
    }
    expect(db.stats().tables.length).toBeLessThanOrEqual(4)
    expect(await db.keys().all()).toEqual(range(400, key))
  })

  test('pile up in level 0 like any others without autoCompact', async () => {
    const db = await open({ ...TINY, autoCompact: false, fs: new MemoryFileSystem() }, '/store')
    for (let n = 0; n < 30; n++) await db.batch(puts(range(25, (i) => key(n * 25 + i))))
    await db.flush()
    expect(db.stats().tables.map((table) => table.level)).toEqual(range(30, () => 0))
  })
})
