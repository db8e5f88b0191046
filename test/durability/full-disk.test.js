import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, rmdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { BloomLevel, create, filesOf, key, open, reopen, TINY } from '../support/stores.js'

const FULL = { code: 'LEVEL_IO_ERROR', message: expect.stringContaining('Free some disk space') }

/** Writes until the disk is full, keeps reading, frees some space, and writes again. */
async function fillAndFree(location, options, valueBytes, makeRoom, listFiles) {
  const random = seeded(1)
  const accepted = new Map()
  let db = await open(options, location)
  const write = async () => {
    const [k, value] = [key(random(1e8)), random.bytes(valueBytes).toString('base64')]
    await db.put(k, value)
    accepted.set(k, value)
  }
  const expectAccepted = async () => expect(new Map(await db.iterator().all())).toEqual(accepted)
  for (let refusals = 0; refusals < 10; ) {
    await write().catch((error) => {
      expect(error).toMatchObject(FULL)
      refusals++
    })
  }
  await expectAccepted()
  db = await reopen(db, options)
  await expectAccepted()
  makeRoom()
  for (let i = 0; i < 50; i++) await write()
  await db.flush()
  expect(listFiles().filter((name) => !name.endsWith('.sock'))).toHaveLength(db.stats().tables.length + 2)
  db = await reopen(db, options)
  await expectAccepted()
  await db.close()
}

test.each(range(6, (i) => 600 + i * 3700))(
  'a simulated disk of %i bytes refuses writes, and then takes them again',
  (capacity) => {
    const fs = Object.assign(new MemoryFileSystem(), { capacity })
    const makeRoom = () => Object.assign(fs, { capacity: Number.POSITIVE_INFINITY })
    return fillAndFree('/store', { ...TINY, fs }, 30, makeRoom, () => fs.list('/store'))
  },
)

test('writes resume without reopening, and a half-written record hides none after it', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  await db.put('a', 'x')
  fs.capacity = fs.usedBytes() + 100
  await expect(db.put('refused', 'x'.repeat(500))).rejects.toMatchObject(FULL)
  await db.put('b', 'x')
  await expect(db.flush()).rejects.toMatchObject(FULL)
  await expect(db.put('refused too', 'x'.repeat(500))).rejects.toMatchObject(FULL)
  expect(fs.list('/store').filter((name) => /sst|new/.test(name))).toEqual([])
  fs.capacity = Number.POSITIVE_INFINITY
  await db.put('c', 'x')
  expect(await (await open({ fs: fs.afterKill() }, '/store')).keys().all()).toEqual(['a', 'b', 'c'])
})

const mountPoint = mkdtempSync(join(tmpdir(), 'bloom-level-tmpfs-'))
const mounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=12m', 'tmpfs', mountPoint]).status === 0
afterAll(() => {
  if (mounted) execFileSync('umount', ['--lazy', mountPoint])
  rmdirSync(mountPoint)
})

describe.runIf(mounted)('on a real file system', () => {
  test.each([
    ['the log', 4 << 20],
    ['compaction on its worker', 128 << 10],
  ])('a disk that fills up under %s loses no accepted write', async (_, writeBufferSize) => {
    const [location, ballast] = [join(mountPoint, 'store'), join(mountPoint, 'ballast')]
    writeFileSync(ballast, Buffer.alloc(10 << 20))
    await fillAndFree(
      location,
      { writeBufferSize },
      1500,
      () => rmSync(ballast),
      () => filesOf(location),
    )
    await BloomLevel.destroy(location)
  })

  test('a store opens read-only where nothing can be written', async () => {
    const db = await open({}, join(mountPoint, 'frozen'))
    await db.put('k', 'v')
    await db.close()
    execFileSync('mount', ['-o', 'remount,ro', mountPoint])
    await expect(create(db.location).open()).rejects.toMatchObject({
      cause: { code: 'LEVEL_IO_ERROR', message: expect.stringContaining('readOnly: true') },
    })
    expect(await (await open({ readOnly: true }, db.location)).get('k')).toBe('v')
    expect((await BloomLevel.verify(db.location)).ok).toBe(true)
  })
})
