import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { optionsLike } from '../../src/cli/store/format-1.ts'
import { recordedFilter } from '../../src/inspect/open-store.ts'
import { numbered, ROOT, test } from './command.js'

/** A negative position counts from the end of the store's one table. */
function flipBit(here, position) {
  const table = here.path(
    'db',
    readdirSync(here.path('db')).find((name) => name.endsWith('.sst')),
  )
  const bytes = readFileSync(table)
  bytes[position < 0 ? bytes.length + position : position] ^= 1
  writeFileSync(table, bytes)
}

test('explain names the filter bit that spared a read', async ({ here, expect }) => {
  await here.fill('db', numbered(1000), { filter: { bitsPerKey: 40 } })
  const { found, steps } = await here.json('explain db key-000500x')
  expect([found, steps[1].outcome]).toEqual([false, 'filter-rejected'])
  const { code, stdout } = await here.run('explain db key-000500x')
  expect(code).toBe(1)
  expect(stdout).toContain(`bit ${steps[1].probes.at(-1).bit.toLocaleString('en-US')} is 0`)
  expect(stdout).toContain('not found, with 0 blocks read')
})

test('inspect changes no file, flags an overfilled filter, and its remedy mends it', async ({ here, expect }) => {
  await here.fill('db', numbered(2000), { filter: { capacity: 200 } })
  const files = here.files('db')
  const before = await here.json('inspect db')
  expect(here.files('db')).toEqual(files)
  expect(before.tables).toMatchObject([{ keys: 2000, smallest: 'key-000000', filterHealth: 'overfilled' }])
  expect(before.tables[0].filter.expectedFalsePositiveRate).toBeGreaterThan(0.9)

  const [, remedy] = /run: bloom-level (.*)/.exec((await here.run('inspect db')).stdout)
  expect(await here.run(remedy)).toMatchObject({ code: 0, stderr: '' })
  const after = await here.json('inspect db')
  expect(after.warnings).toEqual([])
  expect(after.tables[0].filter.expectedFalsePositiveRate).toBeLessThan(0.01)
})

test.for([{ type: 'fuse', falsePositiveRate: 0.001 }, { type: 'blocked', bitsPerKey: 16 }, false])(
  'compact keeps the filters of a store that was written with %j',
  async (filter, { here, expect }) => {
    for (let pass = 0; pass < 2; pass++) await here.fill('db', numbered(3000), { filter })
    const { before, after } = await here.json('compact db')
    expect([before.entries, after.entries]).toEqual([6000, 3000])
    expect(after.filterTypes).toEqual([filter.type ?? 'none'])
    expect(Math.abs(after.filterBits - before.filterBits / 2)).toBeLessThanOrEqual(512)
  },
)

test('compact changes the filters when flags ask for it', async ({ here, expect }) => {
  await here.fill('db', numbered(3000))
  const { after } = await here.json('compact db --rebuild-filters --filter fuse --rate 0.1%')
  expect(after).toMatchObject({ filterTypes: ['fuse'], expectedFalsePositiveRate: 2 ** -10 })
})

test('a command that writes follows the recorded filter options, even with no table to show them', async ({
  here,
  expect,
}) => {
  const filter = { type: 'blocked', bitsPerKey: 9.5, allocation: 'uniform', prefixLength: 3 }
  const { prefixLength, ...kindAndSize } = filter
  const byDefault = { type: 'bloom', bitsPerKey: 10, allocation: 'per-level' }
  await here.withStore('db', { filter }, (db) => db.put('a', '1'))
  for (const [command, recorded] of [
    ['put db b 2', filter],
    ['compact db --filter blocked', filter],
    ['compact db --prefix-separator é\\x00', { ...kindAndSize, prefixSeparator: Buffer.from('é\0') }],
    ['compact db --prefix-length 3', filter],
    ['compact db --filter bloom', { ...byDefault, prefixLength }],
    ['compact db --prefix-length 0', byDefault],
    ['compact db --capacity 5', { ...byDefault, allocation: 'uniform', capacity: 5 }],
    ['compact db', byDefault],
    ['compact db --filter none', false],
    ['del db b', false],
    ['compact db --prefix-length 3', { ...byDefault, prefixLength }],
  ]) {
    expect(await here.run(command), command).toMatchObject({ code: 0, stderr: '' })
    expect(await recordedFilter(here.path('db')), command).toEqual(recorded)
  }
})

test('a format 1 store, which records no options, keeps filters like those of its largest table', async ({
  here,
  expect,
}) => {
  cpSync(join(ROOT, 'test/fixtures/format-1'), here.path('db'), { recursive: true })
  const { tables } = await here.json('inspect db')
  const [largest] = tables.toSorted((a, b) => b.entries - a.entries)
  expect(await recordedFilter(here.path('db'))).toBeUndefined()
  expect((await here.json('compact db')).after.filterTypes).toEqual([largest.filter.type])
  expect(await recordedFilter(here.path('db'))).toMatchObject({ type: largest.filter.type })
})

test.for([{ type: 'fuse', falsePositiveRate: 2 ** -12 }, { type: 'blocked', bitsPerKey: 16 }, false])(
  'in format 1, the options %j can be read off the tables',
  async (filter, { here, expect }) => {
    await here.fill('db', numbered(3000), { filter })
    const tables = await here.withStore('db', { readOnly: true }, (db) => db.stats().tables)
    expect({ filter: optionsLike(tables) }).toMatchObject({ filter })
  },
)

test('explain --prefix shows which tables a scan skips, and inspect their rules', async ({ here, expect }) => {
  const fill = (user, filter) => {
    const entries = ['!s!a:', `!s!${user}:1`, '!s!z:'].map((key) => [key, 'v'])
    return here.fill('db', entries, { autoCompact: false, filter: { bitsPerKey: 40, ...filter } })
  }
  await fill('ada', {})
  await fill('bob', { prefixSeparator: ':' })
  await fill('eve', { prefixSeparator: ':' })
  const { prefix, steps } = await here.json('explain db --sublevel s --prefix bob:')
  expect(prefix).toBe('!s!bob:')
  expect(steps.map(({ outcome, blockReads }) => `${outcome} ${blockReads}`)).toEqual([
    'absent 0',
    'filter-rejected 0',
    'found 1',
    'absent 1',
  ])
  expect((await here.run('explain db --prefix !s!bob:')).stdout).toMatch(
    /is 0\n.*all 1\n.*no filter for such a prefix\n\nThe filters were checked for "!s!bob:".* 2 blocks read/,
  )
  expect(await here.json('explain db --prefix !s!b')).toMatchObject({ prefix: null })

  const ruled = { prefixRule: { separator: ':' }, prefixes: 3 }
  expect((await here.json('inspect db')).tables).toMatchObject([ruled, ruled, { prefixRule: null, prefixes: 0 }])
  expect((await here.run('inspect db')).stdout).toMatch(/\nseparator : +2 +6\nnone +1 +0\n/)
})

test('inspect lists a clear until compaction has given its space back', async ({ here, expect }) => {
  await here.fill('db', numbered(3000))
  await here.withStore('db', { autoCompact: false }, (db) => db.clear({ gte: 'key-001' }))
  const { clears, tables } = await here.json('inspect db')
  expect(clears).toEqual([{ sequence: 3001, gte: 'key-001', lt: null, tables: [tables[0].id] }])
  expect((await here.run('inspect db')).stdout).toMatch(/\nkey-001 +\(the end\) +1\n/)
  await here.run('compact db')
  expect(await here.json('inspect db')).toMatchObject({ clears: [], tables: [{ entries: 1000 }] })
})

test.for(['--gt key-000499', '--prefix key --limit 2500', '--lt key-002900 --reverse --limit 2500'])(
  'clear %s is one write, however many keys it deletes',
  async (flags, { here, expect }) => {
    await here.fill('db', numbered(3000))
    const listed = new Set((await here.json(`scan db ${flags}`)).map(({ key }) => key))
    expect(await here.json(`clear db ${flags}`)).toEqual({ deleted: 2500 })
    expect(await here.entries('db')).toEqual(numbered(3000).filter(([key]) => !listed.has(key)))
    expect((await here.json('dump db/bloom-level.manifest')).parts[1].flushedSequence).toBe(3001)
  },
)

test('verify finds a damaged table, and repair says what it lost', async ({ here, expect }) => {
  await here.fill('db', numbered(3000))
  flipBit(here, 200)

  expect(await here.run('verify db')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('bloom-level repair db'),
  })
  expect(await here.run('export db')).toMatchObject({ code: 2, stderr: expect.stringContaining('is damaged') })
  expect(await here.run('repair db')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/lost from .*\nset aside/s),
  })
  expect(await here.json('verify db')).toEqual({ ok: true, problems: [] })
})

test('a damaged filter is reported, and rebuilding it does not leave the store without filters', async ({
  here,
  expect,
}) => {
  await here.fill('db', numbered(3000), { filter: { bitsPerKey: 64 } })
  // The filter is the last 24,000 bytes before the table's short index.
  flipBit(here, -10_000)
  expect((await here.json('inspect db')).tables[0].filterHealth).toBe('damaged')
  expect((await here.json('compact db --rebuild-filters')).after.filterTypes).toEqual(['bloom'])
})

test("size gives the textbook's figures", async ({ here, expect }) => {
  expect(await here.json('size --capacity 1e6 --rate 1%')).toMatchObject({ bits: 9_585_059, hashes: 7 })
})
