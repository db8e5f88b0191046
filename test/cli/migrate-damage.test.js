import { ClassicLevel } from 'classic-level'
import fc from 'fast-check'
import { test } from './command.js'
import { expectRightOrRefused, expectSalvaged, flipped, makeSource, migrateWith } from './damaged-leveldb.js'

/** Spans three of the log's blocks. */
const LONG = ['long', 'x'.repeat(70_000)]

test.for(['log', 'table', 'manifest', 'current'])(
  'with a bit flipped in the %s, a store is copied right or refused',
  async (kind, { here }) => {
    const source = await makeSource(here, 200)
    const flips = fc.tuple(fc.nat(source[kind].bytes.length - 1), fc.nat(7))
    for (const [at, bit] of fc.sample(flips, { seed: 4, numRuns: 10, unbiased: true })) {
      await expectRightOrRefused(here, source, source[kind], at, bit)
    }
  },
)

test('a torn end of the log is a crash, but a damaged length that looks like one is not', async ({ here, expect }) => {
  const { log, entries } = await makeSource(here, 20, [LONG])
  for (const length of [log.bytes.length - 1, 65_536 + 3, 65_536, 40_000]) {
    const torn = await migrateWith(here, log, log.bytes.subarray(0, length))
    expect(torn).toMatchObject({ code: 0, entries: entries.slice(0, -1), stderr: expect.stringContaining('crash') })
  }
  expect(await migrateWith(here, log, Buffer.concat([log.bytes, Buffer.alloc(5000)]))).toMatchObject({
    code: 0,
    entries,
  })
  expect(await migrateWith(here, log, flipped(log.bytes, 65_536 + 5, 6))).toMatchObject({ code: 2, entries: null })
})

test('a file that is missing, cut or blanked is refused', async ({ here, expect }) => {
  const { log, table, manifest, current } = await makeSource(here, 20, [LONG])
  const firstEdits = manifest.bytes.subarray(0, 50)
  for (const [file, bytes] of [
    ...[log, table, manifest, current].map((file) => [file, null]),
    ...[table, manifest, current].map((file) => [file, file.bytes.subarray(0, -1)]),
    [manifest, firstEdits],
    [log, Buffer.from(log.bytes).fill(0, 0, 32_768)],
  ]) {
    const { code, stderr, entries } = await migrateWith(here, file, bytes)
    expect([code, entries]).toEqual([2, null])
    expect(stderr).toMatch(new RegExp(`${file.name}.*--salvage`, 's'))
  }
})

test('a salvage loses only what is damaged, and invents nothing', async ({ here, expect }) => {
  const source = await makeSource(here, 600, [LONG])
  const { log, table, manifest, current } = source
  const lost = (file, bytes) => expectSalvaged(here, source, file, bytes)
  expect(await lost(log, flipped(log.bytes, 100))).toBe(1)
  expect(await lost(log, null)).toBe(301)
  // A block of 1 KiB holds some 45 of these entries.
  expect(await lost(table, flipped(table.bytes, 100))).toSatisfy((count) => count > 0 && count < 50)
  expect(await lost(table, table.bytes.subarray(0, table.bytes.length / 2))).toBeLessThan(200)
  expect(await lost(table, null)).toBe(300)
  for (const inIndexOrFooter of [-60, -1]) expect(await lost(table, flipped(table.bytes, inIndexOrFooter))).toBe(0)
  expect(await lost(manifest, flipped(manifest.bytes, 45))).toBe(0)
  expect(await lost(current, null)).toBe(0)
})

test('a sound store passes after compactions, a repair, and with damage in a file that is not live', async ({
  here,
  expect,
}) => {
  const db = new ClassicLevel(here.path('old'), { writeBufferSize: 1 << 16 })
  for (let pass = 0; pass < 30; pass++) {
    await db.batch(
      Array.from({ length: 300 }, (_, i) => ({
        type: 'put',
        key: `${(i * 31 + pass) % 3000}`,
        value: `${pass} `.repeat(50),
      })),
    )
  }
  const entries = await db.iterator().all()
  await db.close()
  here.write('old/000001.log', 'left behind')
  here.write('old/000002.ldb', 'left behind')
  expect(await here.json('migrate old new --salvage')).toMatchObject({ entries: entries.length, damage: [] })
  expect(await here.entries('new')).toEqual(entries)
  await ClassicLevel.repair(here.path('old'))
  expect(await here.run('migrate old repaired')).toMatchObject({ code: 0, stderr: '' })
})
