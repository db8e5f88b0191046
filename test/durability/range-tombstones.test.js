// A clear of a large range is a range tombstone: one record in a log, and later one item in the manifest. No table
// records it.

import { describe, expect, test } from 'vitest'
import { repair } from '../../src/engine/admin/repair.ts'
import { verify } from '../../src/engine/admin/verify.ts'
import { Directory } from '../../src/host/directory.ts'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { key, open, puts } from '../support/stores.js'
import { History } from './history.js'
import { checkCrashPoint, crashPoints, entriesOf, LOCATION, using } from './simulator.js'

const OPTIONS = { writeBufferSize: 1 << 20, maxFileSize: 12_000, blockSize: 1000, compression: false }
const BOUNDS = { gte: key(5), lt: key(55) }
const [MANIFEST, BACKUP] = ['manifest', 'clears'].map((ending) => `${LOCATION}/bloom-level.${ending}`)
const KEPT = [...range(5, key), key(30), ...range(5, (i) => key(55 + i))]

/** Sixty entries of a kilobyte, in several tables. */
async function filled(options) {
  const fs = new MemoryFileSystem()
  const db = await open({ ...OPTIONS, ...options, fs }, LOCATION)
  await db.batch(puts(range(60, key), () => 'x'.repeat(1000)))
  await db.compactRange()
  return { fs, db }
}

const keysOf = (fs, options) => using(fs, { ...OPTIONS, ...options }, (db) => db.keys().all())
const repaired = (fs, location = LOCATION) => repair(new Directory(fs, location))

test('a large clear is whole or absent after a crash at any step, up to the return of its space', async () => {
  const { fs, db } = await filled()
  const history = History.of(await entriesOf(db), 1)
  const [bytesBefore, loggedBefore] = [fs.usedBytes(), db.stats().writes.logBytes]
  const operations = puts([key(30)])
  const points = await crashPoints(fs, history, async () => {
    await history.record({ bounds: BOUNDS, sync: true }, db.clear({ ...BOUNDS, sync: true }))
    expect(db.stats().writes.logBytes - loggedBefore).toBeLessThan(60)
    await history.record({ operations }, db.batch(operations))
    await db.flush()
  })
  expect(fs.usedBytes()).toBeLessThan(bytesBefore / 4)
  expect(points.length).toBeGreaterThan(40)
  for (const [i, point] of points.entries()) await checkCrashPoint(point, seeded(i), OPTIONS)
})

describe.each([
  ['only in the log', () => {}],
  ['in the manifest', (db) => db.flush()],
  ['applied to some tables', (db) => db.compactRange(key(0), key(20))],
  ['applied to all tables', (db) => db.compactRange()],
])('a large clear that is %s', (_, advance) => {
  async function cleared() {
    const { fs, db } = await filled({ autoCompact: false })
    const reader = await open({ readOnly: true, fs }, LOCATION)
    await db.clear(BOUNDS)
    await db.put(key(30), 'later')
    await advance(db)
    return { fs, db, reader }
  }

  /** Later writes must be numbered above the range tombstone, or it would hide them. */
  async function expectWritable(fs, location = LOCATION) {
    await using(fs, { ...OPTIONS, location }, (db) => db.put(key(31), 'latest'))
    await using(fs, { ...OPTIONS, location }, (db) => db.compactRange())
    expect(await keysOf(fs, { location })).toEqual([...KEPT, key(31)].sort())
  }

  test('is seen by a new reader, and by an earlier one after a refresh but not in its snapshot', async () => {
    const { fs, reader } = await cleared()
    expect(await keysOf(fs, { readOnly: true })).toEqual(KEPT)
    const snapshot = reader.snapshot()
    await reader.refresh()
    expect((await entriesOf(reader)).map(([k]) => k)).toEqual(KEPT)
    expect(await reader.keys({ snapshot }).all()).toEqual(range(60, key))
  })

  test("holds in the writer's checkpoint and in a reader's, even if that loses its manifest", async () => {
    const { fs, db, reader } = await cleared()
    await reader.refresh()
    for (const [location, source] of Object.entries({ '/of-writer': db, '/of-reader': reader })) {
      await source.checkpoint(location)
      await expectWritable(fs.afterPowerLoss(), location)
      fs.setFile(`${location}/bloom-level.manifest`, null)
      await repaired(fs, location)
      await expectWritable(fs, location)
    }
  })

  test.each([
    ['the manifest is lost', (fs) => fs.setFile(MANIFEST, null)],
    ['the manifest is damaged', (fs) => fs.setFile(MANIFEST, fs.readFile(MANIFEST).fill(7, 30, 34))],
    ['a table has lost its index', cutTable],
    ['its backup is lost and a table damaged', (fs) => cutTable(fs) ?? fs.setFile(BACKUP, null)],
  ])('holds after repair, when %s', async (_, damage) => {
    const fs = (await cleared()).fs.afterKill()
    damage(fs)
    expect(await verify(new Directory(fs, LOCATION))).toHaveLength(1)
    await repaired(fs)
    expect(await keysOf(fs, { readOnly: true })).toEqual(KEPT)
    await expectWritable(fs)
  })
})

function cutTable(fs) {
  const path = `${LOCATION}/${fs.list(LOCATION).find((name) => name.endsWith('.sst'))}`
  fs.setFile(path, fs.readFile(path).subarray(0, -40))
}

test('opening makes a lost or damaged backup of the range tombstones again', async () => {
  for (const replacement of [null, Buffer.from('garbage')]) {
    const { fs, db } = await filled({ autoCompact: false })
    await db.clear(BOUNDS)
    await db.flush()
    await db.close()
    fs.setFile(BACKUP, replacement)
    expect(await keysOf(fs, { autoCompact: false })).toHaveLength(10)
    fs.setFile(MANIFEST, null)
    await repaired(fs)
    expect(await keysOf(fs)).toHaveLength(10)
  }
})

test('repair ignores the range tombstone backup that a later state left beside a restored store', async () => {
  const { fs, db } = await filled({ autoCompact: false })
  const restored = fs.afterKill()
  await db.clear(BOUNDS)
  await db.flush()
  restored.setFile(BACKUP, fs.readFile(BACKUP))
  cutTable(restored)
  await repaired(restored)
  expect(await keysOf(restored)).toEqual(range(60, key))
})

test.each([[{ type: 'fuse' }], [false]])(
  'repair writes tables with the filter %j that was last used',
  async (filter) => {
    const { fs, db } = await filled({ filter })
    await db.close()
    cutTable(fs)
    await repaired(fs)
    const { tables } = await using(fs, { readOnly: true }, (reader) => reader.stats())
    expect(new Set(tables.map((table) => table.filter?.type))).toEqual(new Set([filter.type]))
  },
)
