import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { numbered, test } from './command.js'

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
