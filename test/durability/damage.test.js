import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { STAMP_BYTES } from '../../src/bytes/frame.ts'
import { repair } from '../../src/engine/admin/repair.ts'
import { Directory } from '../../src/host/directory.ts'
import { blockFor } from '../../src/inspect/open-store.ts'
import { run } from '../support/child.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { BloomLevel, contentsOf, filesOf, key, open, openFailure, puts, reopen } from '../support/stores.js'
import { cutFiles, flipBytes, fuzzBehindChecksums, withFile } from './damage.js'

test('a flipped byte gives the right answer with a warning, or an error that names the file', async () => {
  expect(await flipBytes(11)).toBeGreaterThan(150)
})

test('a file cut short, removed or swapped is an error that names it, and repair opens it again', async () => {
  expect(await cutFiles(19)).toBeGreaterThan(100)
})

test('damage with its checksums made valid again ends in an answer or a clear error, seed 1', async () => {
  expect(await fuzzBehindChecksums(1, 200)).toBeGreaterThan(60)
})

describe('after a crash', () => {
  async function crashed(sync) {
    const fs = new MemoryFileSystem()
    const db = await open({ fs }, '/store')
    const log = `/store/${fs.list('/store').find((name) => name.endsWith('.wal'))}`
    const ends = []
    for (let i = 0; i < 4; i++) {
      await db.batch(puts([key(i), `${key(i)}+`]), { sync })
      ends.push(STAMP_BYTES + db.stats().writes.logBytes)
    }
    return { fs: fs.afterKill(), log, ends }
  }
  const keysOf = async (fs) => (await open({ fs }, '/store')).keys().all()

  test('a last record that is cut, zeroed or garbled at any byte is dropped, and every earlier write kept', async () => {
    const { fs, log, ends } = await crashed(true)
    for (let length = ends[2]; length < ends[3]; length++) {
      for (const tail of [Buffer.alloc(0), Buffer.alloc(200), seeded(length).bytes(200)]) {
        const bytes = Buffer.concat([fs.readFile(log).subarray(0, length), tail])
        const whole = bytes.subarray(0, ends[3]).equals(fs.readFile(log).subarray(0, ends[3]))
        expect(await keysOf(withFile(fs, log, bytes))).toHaveLength(whole ? 8 : 6)
      }
    }
  })

  test('a manifest that was being written, cut at any byte, is ignored, as is garbage after a whole one', async () => {
    const { fs } = await crashed(true)
    const manifest = fs.readFile('/store/bloom-level.manifest')
    for (let length = 0; length <= manifest.length; length++) {
      expect(await keysOf(withFile(fs, '/store/bloom-level.manifest.new', manifest.subarray(0, length)))).toHaveLength(
        8,
      )
    }
    expect(
      await keysOf(withFile(fs, '/store/bloom-level.manifest', Buffer.concat([manifest, Buffer.alloc(99)]))),
    ).toHaveLength(8)
  })

  test('a gap in the synced part of a log is damage, and in the unsynced part a warning', async () => {
    const synced = await crashed(true)
    const damaged = withFile(
      synced.fs,
      synced.log,
      synced.fs.readFile(synced.log).fill(0, synced.ends[0], synced.ends[1]),
    )
    expect((await openFailure('/store', { fs: damaged })).code).toBe('LEVEL_CORRUPTION')
    const { lost } = await repair(new Directory(damaged, '/store'))
    expect(lost).toEqual([{ file: synced.log, message: expect.stringContaining('6 were saved') }])
    expect(await keysOf(damaged)).toEqual([0, 2, 3].flatMap((i) => [key(i), `${key(i)}+`]))

    const { fs, log, ends } = await crashed(false)
    const db = await open({ fs: withFile(fs, log, fs.readFile(log).fill(0, ends[0], ends[1])) }, '/store')
    expect(await db.keys().all()).toHaveLength(2)
    expect(db.warnings).toMatchObject([{ code: 'LOG_RECORDS_DROPPED', file: log }])
  })
})

describe('on real files', () => {
  /** An old table under a new one, which has overwritten every key. */
  async function twoTables() {
    const db = await open({ autoCompact: false, blockSize: 256 })
    for (const age of ['old', 'new']) {
      await db.batch(puts(range(1000, key), () => age))
      await db.flush()
    }
    await db.put('logged', 'new')
    const [{ id }] = db.stats().tables
    const [block, lastBlock] = [blockFor(db, id, key(500)), blockFor(db, id, key(999))]
    await db.close()
    const path = join(db.location, filesOf(db.location, /sst$/).at(-1))
    const flip = (at) =>
      writeFileSync(
        path,
        readFileSync(path).map((byte, i) => (i === at ? ~byte : byte)),
      )
    return {
      location: db.location,
      path,
      flip,
      inBlock: block.position + 20,
      inFilter: lastBlock.position + lastBlock.bytes + 99,
    }
  }

  test('repair loses only the damaged block, says which keys, and keeps the file', async () => {
    const { location, path, flip, inBlock } = await twoTables()
    flip(inBlock)
    const damaged = readFileSync(path)
    const broken = await open({}, location)
    const iterator = broken.keys({ gte: key(500) })
    for (const read of [
      () => broken.get(key(500)),
      () => iterator.next(),
      () => iterator.next(),
      () => broken.compactRange(),
    ]) {
      await expect(read()).rejects.toMatchObject({ code: 'LEVEL_CORRUPTION', message: expect.stringContaining(path) })
    }
    await broken.close()

    const { lost, setAside } = await BloomLevel.repair(location)
    expect(setAside.map((file) => readFileSync(file))).toEqual([damaged])
    const stale = (await (await open({}, location)).iterator().all())
      .filter(([, value]) => value === 'old')
      .map(([k]) => Number(k))
    expect(stale).toContain(500)
    expect(stale.length).toBeLessThan(40)
    const gap = `${stale.length} of 1000 entries after key "${key(stale[0] - 1)}" and before key "${key(stale.at(-1) + 1)}"`
    expect(lost).toEqual([{ file: path, message: expect.stringMatching(new RegExp(`${gap}.*Older values`)) }])
  })

  test.each([
    ['the end of a table', ({ path }) => writeFileSync(path, readFileSync(path).subarray(0, -100)), 0],
    ['the manifest', ({ location }) => rmSync(join(location, 'bloom-level.manifest')), 1],
  ])('repair saves every entry when %s is lost, and later writes win', async (_, damage, reports) => {
    const store = await twoTables()
    damage(store)
    expect((await openFailure(store.location)).code).toBe('LEVEL_CORRUPTION')
    expect((await BloomLevel.repair(store.location)).lost).toHaveLength(reports)
    const db = await open({}, store.location)
    expect(await db.values().all()).toEqual(range(1001, () => 'new'))
    await db.put(key(999), 'newest')
    await db.compactRange()
    expect(await db.values({ gte: key(999), limit: 1 }).all()).toEqual(['newest'])
  })

  test('repair keeps the files that an outdated manifest does not name', async () => {
    const { location } = await twoTables()
    const manifest = join(location, 'bloom-level.manifest')
    const outdated = readFileSync(manifest)
    const db = await open({}, location)
    await db.put('later', 'new')
    await db.compactRange()
    await db.close()
    writeFileSync(manifest, outdated)
    expect((await openFailure(location)).code).toBe('LEVEL_CORRUPTION')
    await BloomLevel.repair(location)
    expect(await (await open({}, location)).values().all()).toEqual(range(1002, () => 'new'))
  })

  test('repair leaves a healthy store as it is', async () => {
    const { location } = await twoTables()
    const before = contentsOf(location)
    expect(await BloomLevel.repair(location)).toEqual({ lost: [], setAside: [] })
    expect(contentsOf(location)).toEqual(before)
  })

  test('a damaged filter costs only speed, is reported even with no listener, and is rebuilt', async () => {
    const { location, flip, inFilter } = await twoTables()
    flip(inFilter)
    const program = `process.removeAllListeners('warning').on('warning', (w) => console.log(w.code)); await new BloomLevel(args[0]).open()`
    expect(await run(program, [location])).toBe('FILTER_DAMAGED')
    const db = await open({}, location)
    expect(db.stats().tables[0].filter).toBeNull()
    expect(await db.getMany(range(1000, key))).toEqual(range(1000, () => 'new'))
    await db.rebuildFilters()
    expect((await reopen(db)).warnings).toEqual([])
  })

  test.each([/manifest$/, /wal$/, /sst$/])(
    'a file like %s from a newer format is refused untouched',
    async (pattern) => {
      const { location } = await twoTables()
      const path = join(location, filesOf(location, pattern)[0])
      const bytes = readFileSync(path)
      const stamp = path.endsWith('sst') ? bytes.subarray(-12) : bytes
      stamp.writeUInt32LE(3, 4)
      stamp.writeUInt32LE(crc32(stamp.subarray(0, 8)), 8)
      writeFileSync(path, bytes)
      const before = contentsOf(location)
      const refusal = { code: 'LEVEL_NOT_SUPPORTED', message: expect.stringContaining(`${path} has format version 3`) }
      expect(await openFailure(location)).toMatchObject(refusal)
      await expect(BloomLevel.repair(location)).rejects.toMatchObject(refusal)
      expect(contentsOf(location)).toEqual(before)
    },
  )
})
