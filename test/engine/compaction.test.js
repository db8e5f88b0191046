import { describe, expect, test, vi } from 'vitest'
import { treeShape } from '../../src/inspect/open-store.ts'
import { recordJobs } from '../../src/inspect/write-path.ts'
import { WatchedDisk } from '../support/disks.js'
import { fireTimers } from '../support/fake-timer.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { dels, filesOf, key, levelsOf, open, puts, reopen, sum, TINY } from '../support/stores.js'
import { gate, isHeldUp, turns } from '../support/waiting.js'

vi.mock('../../src/host/clock.ts', async (original) =>
  (await import('../support/fake-timer.js')).withFakeTimer(original),
)

const runsOf = (db) => new Set(db.stats().tables.map(({ id, level }) => level || -id)).size
const entriesOf = (db) => sum(db.stats().tables.map((table) => table.entries))
const bytesAt = (db, level) => sum(db.stats().tables.map((table) => (table.level === level ? table.bytes : 0)))

async function grow(db, count, batchLength = 25) {
  const numbers = seeded(1).shuffle(range(count))
  for (let i = 0; i < count; i += batchLength) await db.batch(puts(numbers.slice(i, i + batchLength).map(key)))
  await db.flush()
}

/** Flushes each memtable before it is full, so that the store is never busy. `check` is called after each flush. */
async function growSlowly(db, count, check = () => {}) {
  const numbers = seeded(1).shuffle(range(count))
  for (let i = 0; i < count; i += 16) {
    await db.batch(puts(numbers.slice(i, i + 16).map(key)))
    await db.flush()
    check()
  }
}

test('levels below 0 are disjoint, and in an idle store each is about 1 / levelRatio of the next at most', async () => {
  const depths = []
  for (const levelRatio of [10, 2]) {
    const db = await open({ ...TINY, levelRatio, fs: new MemoryFileSystem() }, '/store')
    let depth = 0
    await growSlowly(db, 4000, () => {
      const { tables, levelCount } = treeShape(db)
      depth = Math.max(depth, levelCount)
      for (let level = 1; level < levelCount; level++) {
        const run = tables.filter((table) => table.level === level)
        for (let i = 1; i < run.length; i++) expect(Buffer.compare(run[i - 1].largest, run[i].smallest)).toBe(-1)
        if (level === levelCount - 1) continue
        // Each slice is judged by the tables that it overlaps, some of which stick out. Small levels wait for their equals.
        const most = Math.max((1.5 * bytesAt(db, level + 1)) / levelRatio, 3 * TINY.writeBufferSize)
        expect(bytesAt(db, level)).toBeLessThanOrEqual(most)
      }
    })
    depths.push(depth)
  }
  expect(depths[0]).toBeGreaterThanOrEqual(3)
  expect(depths[1]).toBeGreaterThan(depths[0])
})

test('a tombstone stays as long as an old value lies deeper', async () => {
  const options = { ...TINY, fs: new MemoryFileSystem() }
  let db = await open(options, '/store')
  await grow(db, 8000, 8000)
  await db.compactRange()
  const doomed = range(16, (i) => key(i * 500))
  for (const k of doomed) {
    await db.del(k)
    await db.flush()
  }
  const tombstones = treeShape(db).tables.filter((table) => table.tombstones > 0)
  expect(sum(tombstones.map((table) => table.tombstones))).toBe(16)
  expect(tombstones.map((table) => table.level)).not.toContain(0)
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
  await grow(db, 1000, 1000)
  await db.compactRange()
  for (let n = 0; n < 3; n++) await db.batch(puts(range(15, (i) => key(i * 66 + n)))).then(() => db.flush())
  const shape = db.stats().tables.map((table) => table.id)
  await db.getMany(range(10_000, (i) => key(i % 4000)))
  await db.flush()
  expect(db.stats().tables.map((table) => table.id)).toEqual(shape)
  expect(levelsOf(db).length).toBeGreaterThan(1)
  for (let i = 0; i < 5000; i++) await db.keys({ gte: key(i % 1000), limit: 1 }).all()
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

  test('writers are held back once level 0 has 24 tables, and reads go on', async () => {
    const { db, resume } = await stuck((id, db) => level0(db).length >= 8 && level0(db).at(-1).id === id)
    let n = 2
    let written = fill(db, n)
    while (n < 100 && !(await isHeldUp(written))) written = fill(db, ++n)
    // The write that is held has made one more.
    expect(level0(db)).toHaveLength(24 + 1)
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

describe('random keys', () => {
  const OPTIONS = { writeBufferSize: 16 << 10, maxFileSize: 8 << 10, valueEncoding: 'buffer' }

  async function loaded(memtables) {
    const fs = new MemoryFileSystem()
    const db = await open({ ...OPTIONS, fs }, '/store')
    const [random, steps] = [seeded(1), []]
    recordJobs(fs, 0, (step) => step.kind === 'compaction' && steps.push(step))
    for (let n = 0; n < memtables; n++) {
      await db.batch(
        puts(
          range(110, () => key(random(1e8))),
          () => random.bytes(120),
        ),
      )
      await turns(10)
    }
    return { fs, db, steps }
  }
  const runsIn = ({ inputs }) => new Set(inputs.map(({ id, level }) => level || -id)).size

  test('are merged eight runs at a time while they pour in, and into one or two levels once they have stopped', async () => {
    const { db, steps } = await loaded(100)
    const fromLevel0 = steps.filter(({ inputs }) => inputs[0].level === 0)
    expect(Math.min(...fromLevel0.map(runsIn))).toBeGreaterThanOrEqual(8)
    expect(runsOf(db)).toBeGreaterThan(4)
    for (let tick = 0; tick < 2; tick++) fireTimers()
    const rewritten = () => db.stats().writes.compactionBytes / db.stats().writes.userBytes
    // Compaction goes on after this point, so it is checked at every turn, and not at intervals of real time.
    while (levelsOf(db).filter(Boolean).length > 2) await turns(1)
    expect(rewritten()).toBeLessThan(3.6)
    await db.flush()
    expect(rewritten()).toBeLessThan(4)
    // No job is larger than 24 tables, although the store has over 150.
    const deeperBytes = ({ inputs }) => sum(inputs.map(({ level, bytes }) => (level > 0 ? bytes : 0)))
    expect(Math.max(...steps.map(deeperBytes))).toBeLessThanOrEqual(24 * 1.6 * OPTIONS.maxFileSize)
  })

  test('that have stopped have level 0 and the small runs merged first, since that helps readers soonest', async () => {
    const { db, steps } = await loaded(8 * 6 + 7)
    const level0 = db.stats().tables.filter(({ level }) => level === 0)
    steps.length = 0
    await db.flush()
    expect(level0.length).toBeGreaterThanOrEqual(4)
    expect(steps[0].inputs.map(({ id }) => id)).toEqual(level0.map(({ id }) => id))
    expect(steps.length).toBeGreaterThan(3)
  })

  test('leave close() a bounded share of the work, and a program that only reads none at all', async () => {
    const { fs, db, steps } = await loaded(8 * 7 + 3)
    fireTimers()
    fireTimers()
    steps.length = 0
    await db.close()
    const written = sum(steps.flatMap(({ outputs }) => outputs.map(({ bytes }) => bytes)))
    expect(written).toBeGreaterThan(0)
    expect(written).toBeLessThan(8 * OPTIONS.writeBufferSize + 24 * 1.6 * OPTIONS.maxFileSize)

    const changes = []
    fs.onStep = (operation) => ['create', 'write'].includes(operation) && changes.push(operation)
    await db.open()
    await db.get(key(1))
    await turns()
    await db.close()
    expect(changes).toEqual([])

    // A reader that stays starts on the debt, and then finishes the job that it has begun.
    await db.open()
    const before = db.stats().tables.map(({ id }) => id)
    fireTimers()
    await db.close()
    await db.open()
    expect(db.stats().tables.map(({ id }) => id)).not.toEqual(before)
    expect(runsOf(db)).toBeGreaterThan(1)
  })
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
