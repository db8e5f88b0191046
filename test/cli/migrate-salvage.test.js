import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs'
import { ClassicLevel } from 'classic-level'
import fc from 'fast-check'
import { checksum } from '../../src/cli/leveldb/bytes.ts'
import { test } from './command.js'
import {
  changesFor,
  combinations,
  DAMAGE,
  DELETED,
  expectFaithful,
  makeHistory,
  salvage,
  withDamage,
} from './leveldb-history.js'

const withCrlf = (bytes) => `${bytes}`.replace('\n', '\r\n')

/** One whole record of a log or a manifest. */
function record(data) {
  const bytes = Buffer.concat([Buffer.of(0, 0, 0, 0, data.length, 0, 1), data])
  bytes.writeUInt32LE(checksum(bytes.subarray(6)))
  return bytes
}

test('a salvage keeps deleted keys deleted while any file says so, and otherwise says that it cannot know', async ({
  here,
}) => {
  const history = await makeHistory(here)
  const sample = fc.sample(fc.constantFrom(...combinations(Object.keys(history.names), 3)), { seed: 1, numRuns: 6 })
  for (const harms of [
    { current: 'emptied', base: 'emptied' },
    { log: 'missing' },
    { manifest: 'cut short' },
    { manifest: 'replaced by text', infoLog: 'missing' },
    { current: 'missing', manifest: 'missing' },
    ...sample,
  ]) {
    expectFaithful(history, harms, await withDamage(here, history, changesFor(harms), () => salvage(here)))
  }
})

test('a CURRENT that ends in CRLF, or a missing log, is refused with its cause', async ({ here, expect }) => {
  const history = await makeHistory(here)
  const refusal = (changes) => withDamage(here, history, changes, () => here.run('migrate old new'))
  expect(await refusal({ current: withCrlf })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/CURRENT: .*CRLF.*git.*loses no data.*--salvage/s),
  })
  expect(await refusal({ log: DAMAGE.missing })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^[^\n]*\n.*\d\.log: it is missing.*\.gitignore.*\n.*backup.*--salvage/),
  })
  expect(await withDamage(here, history, { current: withCrlf }, () => salvage(here))).toMatchObject({
    entries: history.entries,
    damage: [{ loss: null }],
  })
})

test('the tombstones of a lost table are found in an obsolete log, and in the manifest', async ({ here, expect }) => {
  const history = await makeHistory(here)
  const without = () => withDamage(here, history, { tombstones: DAMAGE.missing }, () => salvage(here))
  const { entries, damage } = await without()
  // The manifest quotes the first and the last key of the table.
  expect(entries.map(([key]) => key).filter((key) => DELETED.flushed.includes(key))).toEqual(
    DELETED.flushed.slice(1, -1),
  )
  expect(damage).toMatchObject([{ loss: expect.stringContaining('from "key-000001" to "key-000115"') }])
  here.write(`old/${history.flushedLog[0]}`, history.flushedLog[1])
  expect((await without()).entries).toEqual(history.entries)
})

test('a store that crashed while appending to its manifest is copied as LevelDB opens it', async ({ here, expect }) => {
  const history = await makeHistory(here)
  const edit = record(Buffer.of(2, 99, 3, 100))
  // The flush had started a new log, and written some of its table.
  here.write('old/000099.log', '')
  here.write('old/000098.ldb', history.bytes.get(history.names.base).subarray(0, 100))
  for (const end of [edit.subarray(0, 3), edit.subarray(0, -1), Buffer.alloc(50)]) {
    await withDamage(here, history, { manifest: (bytes) => Buffer.concat([bytes, end]) }, async () => {
      expect(await here.run('migrate old new')).toMatchObject({ code: 0, stderr: '' })
      expect(await here.entries('new')).toEqual(history.entries)
      rmSync(here.path('new'), { recursive: true })
      expect(await salvage(here)).toMatchObject({ code: 0, entries: history.entries })
    })
  }
})

test('a manifest that has lost its last edits does not bring back the files that it lists', async ({
  here,
  expect,
}) => {
  const db = new ClassicLevel(here.path('old'))
  await db.batch(['a', 'b', 'c'].map((key) => ({ type: 'put', key, value: key })))
  await db.compactRange('a', 'z')
  const earlier = here.files('old').filter(([name]) => /^MANIFEST|\.(ldb|log)$/.test(name))
  await db.del('b')
  await db.compactRange('a', 'z')
  await db.close()
  for (const [name, base64] of earlier) here.write(`old/${name}`, Buffer.from(base64, 'base64'))
  expect(await salvage(here)).toMatchObject({
    code: 1,
    entries: [
      ['a', 'a'],
      ['c', 'c'],
    ],
  })
})

test('writes that are missing between two logs are noticed', async ({ here, expect }) => {
  const history = await makeHistory(here)
  const log = history.bytes.get(history.names.log)
  here.write('old/000099.log', log.subarray(log.length / 2))
  const migrate = (length) =>
    withDamage(here, history, { log: () => log.subarray(0, length) }, () => here.run('migrate old new'))
  expect((await migrate(0)).stderr).toContain('000099.log: the writes just before its first one are in no log')
  expect((await migrate(log.length / 2)).code).toBe(0)
})

test('a file that cannot be read is damage like any other', async ({ here, expect }) => {
  const { names } = await makeHistory(here)
  rmSync(here.path('old', names.base))
  mkdirSync(here.path('old', names.base))
  const { code, stdout } = await here.run('migrate old new --salvage')
  expect([code, stdout]).toEqual([1, expect.stringMatching(/ldb: it is not a regular file.*Salvaged 0 .*emptied/s)])
})

test.for([
  ['idb_cmp1', /"idb_cmp1".*IndexedDB.*bloom-level import/],
  ['reverse', /"reverse".*the application that wrote them/],
])('a store with the comparator %s is refused by that name', async ([name, message], { here, expect }) => {
  mkdirSync(here.path('old'))
  here.write('old/CURRENT', 'MANIFEST-000001\n')
  here.write('old/MANIFEST-000001', record(Buffer.of(1, name.length, ...Buffer.from(name), 2, 0, 3, 2, 4, 0)))
  for (const flags of [[], ['--salvage']]) {
    expect(await here.run('migrate old new', ...flags)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    })
  }
})

test('a key over the limit is named, and a salvage copies the others', async ({ here, expect }) => {
  const db = new ClassicLevel(here.path('old'))
  await db.batch(['a', 'huge'.padEnd(2 ** 20 + 1, '!'), 'z'].map((key) => ({ type: 'put', key, value: '1' })))
  await db.close()
  expect(await here.run('migrate old new')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/the key "huge!+…" has 1,048,577 bytes, over the limit of 1.0 MiB.*--salvage/),
  })
  expect(existsSync(here.path('new'))).toBe(false)
  const { code, stdout } = await here.run('migrate old new --salvage')
  expect([code, stdout]).toEqual([1, expect.stringMatching(/"huge!.*left out/)])
  expect(await here.entries('new')).toEqual([
    ['a', '1'],
    ['z', '1'],
  ])
})

test('a target that lies in the source by way of a link is refused', async ({ here, expect }) => {
  mkdirSync(here.path('old'))
  here.write('old/CURRENT', '')
  symlinkSync(here.path('old'), here.path('link'), 'junction')
  expect((await here.run('migrate old link/new --salvage')).stderr).toContain("can't be inside old")
  expect(readdirSync(here.path('old'))).toEqual(['CURRENT'])
})
