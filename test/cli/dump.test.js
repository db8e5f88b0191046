import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { numbered, ROOT, test } from './command.js'

const nameOf = (here, ending) => `db/${readdirSync(here.path('db')).find((name) => name.endsWith(ending))}`
const ofKind = ({ parts }, kind) => parts.filter((part) => part.kind === kind)
const entriesOf = (dump) => ofKind(dump, 'data').flatMap((part) => part.entries ?? [])
const damageOf = ({ parts }) => parts.filter((part) => part.problem !== null)

/** Dumps a file, and checks that its parts, and their fields, spell the whole file once over. */
async function dumpWhole(here, name) {
  const { code, stdout } = await here.run(`dump ${name} --hex --json`)
  const dump = JSON.parse(stdout)
  let hex = ''
  for (const { position, bytes, fields } of dump.parts) {
    expect(position).toBe(hex.length / 2)
    for (const field of fields) {
      if (field.position !== hex.length / 2) expect.fail(`${field.name} is not at byte ${field.position}`)
      hex += field.hex
    }
    expect(position + bytes).toBe(hex.length / 2)
  }
  expect(hex).toBe(readFileSync(here.path(name), 'hex'))
  expect(code).toBe(damageOf(dump).length === 0 ? 0 : 1)
  return dump
}

async function dumpSound(here, name) {
  const dump = await dumpWhole(here, name)
  const names = dump.parts.flatMap(({ fields, unpacked = [] }) => [...fields, ...unpacked].map((field) => field.name))
  expect(damageOf(dump)).toEqual([])
  expect(names).not.toContain('unreadable')
  return dump
}

function flip(here, name, bytes, at) {
  const copy = Buffer.from(bytes)
  copy[at] ^= 1 << (at % 8)
  here.write(name, copy)
}

test.for([
  { compression: true, filter: { prefixSeparator: '-' } },
  { compression: false, filter: { type: 'fuse', prefixLength: 8 } },
  { filter: { type: 'scalable' } },
  { filter: { type: 'blocked' } },
  { filter: false },
])('a table written with %j is dumped whole', async (options, { here }) => {
  const entries = [...numbered(100), ['large', 'x'.repeat(33_000)]]
  await here.fill('db', entries, { blockSize: 512, ...options })
  const dump = await dumpSound(here, nameOf(here, '.sst'))
  expect(entriesOf(dump).map(({ key, value }) => [key, value])).toEqual(entries)

  const [index] = ofKind(dump, 'index')
  const { type = 'bloom', ...rule } = options.filter
  expect(index).toMatchObject({ entries: 101, smallest: 'key-000000', largest: 'large', ...rule })
  expect(index.blocks).toMatchObject(ofKind(dump, 'data').map(({ position, bytes }) => ({ position, bytes })))
  expect(index.fields.filter(({ name }) => name === 'block size').map(({ number }) => number)).toEqual(
    index.blocks.map(({ bytes }) => bytes),
  )
  expect(ofKind(dump, 'filter')).toMatchObject(options.filter ? [{ type }] : [])
  expect(ofKind(dump, 'footer')).toMatchObject([{ indexPosition: index.position }])
})

test('a log shows each put, deletion and clear, and a manifest the files and clears that it holds', async ({
  here,
}) => {
  await here.fill('db', numbered(1500))
  await here.withStore('db', { autoCompact: false }, async (db) => {
    await db.batch().put('a', '1').del('b').write()
    await db.clear({ gte: 'key', lt: 'key-001400' })
    const records = ofKind(await dumpSound(here, nameOf(here, '.wal')), 'record')
    const clear = { sequence: 1503, gte: 'key', lt: 'key-001400' }
    expect(records.map(({ operations }) => operations)).toEqual([
      [
        { sequence: 1501, type: 'put', key: 'a', value: '1' },
        { sequence: 1502, type: 'del', key: 'b', value: null },
      ],
      [{ ...clear, type: 'clear' }],
    ])

    await db.flush()
    const [manifest] = ofKind(await dumpSound(here, 'db/bloom-level.manifest'), 'manifest')
    expect(manifest.clears).toEqual([clear])
    expect(manifest.tables).toMatchObject(
      db.stats().tables.map(({ id, level, bytes }) => ({ table: id, level, bytes })),
    )
    const numberOf = (name) => manifest.fields.find((field) => field.name === name).number
    expect(['flushed sequence', 'size', 'sequence'].map(numberOf)).toEqual([1503, manifest.tables[0].bytes, 1503])
  })
})

test('each file of a format 1 store is dumped whole', async ({ here }) => {
  cpSync(join(ROOT, 'test/fixtures/format-1'), here.path('db'), { recursive: true })
  const entries = {}
  for (const name of readdirSync(here.path('db'))) {
    const dump = await dumpSound(here, `db/${name}`)
    expect(ofKind(dump, 'stamp')).toMatchObject([{ format: 1 }])
    if (dump.kind === 'table') entries[/\d+/.exec(name) * 1] = entriesOf(dump).length
  }
  const { tables } = await here.json('inspect db')
  expect(entries).toMatchObject(Object.fromEntries(tables.map((table) => [table.id, table.entries])))
})

test.for(['.sst', '.wal', '.manifest'])(
  'a flipped bit in a %s file costs only its own part, which is named',
  async (ending, { here }) => {
    await here.fill('db', numbered(9), { blockSize: 40 })
    await here.withStore('db', {}, async (db) => {
      for (const key of 'abc') await db.put(key, key)
    })
    const name = nameOf(here, ending)
    const bytes = readFileSync(here.path(name))
    const { parts } = await dumpSound(here, name)
    for (const [i, { kind, position, bytes: size }] of parts.entries()) {
      for (const at of [position + 4, position + 8, position + size - 1]) {
        flip(here, name, bytes, at)
        const damaged = await dumpWhole(here, name)
        expect(damageOf(damaged)).toMatchObject([{ kind, position, bytes: size }])
        expect(damaged.parts.toSpliced(i, 1)).toEqual(parts.toSpliced(i, 1))
      }
    }
    for (const length of [0, 5, parts[1].position + 1, bytes.length - 13, bytes.length - 12, bytes.length - 1]) {
      here.write(name, bytes.subarray(0, length))
      const cut = await dumpWhole(here, name)
      const whole = parts.filter((part) => part.position + part.bytes <= length)
      expect(cut.parts.filter((part) => part.problem === null)).toEqual(whole)
      expect(damageOf(cut)).not.toEqual([])
    }
  },
)

test('the text names damage, and escapes what could steer a terminal', async ({ here }) => {
  await here.fill('db', [['\x1b[2J', 'a\nb']])
  const name = nameOf(here, '.sst')
  const bytes = readFileSync(here.path(name))
  flip(here, `${name}.damaged`, bytes, bytes.length - 20)
  const { code, stdout } = await here.run(`dump ${name}.damaged --hex`)
  expect(code).toBe(1)
  expect(stdout).toMatch(/put +\\u001b\[2J +a\\nb\n.*key "\\u001b\[2J".*footer, 19 bytes, DAMAGED.*1 damaged part/s)
  expect(stdout).not.toContain('\x1b')
})

test("what is not one of a store's files is refused, with the cause", async ({ here }) => {
  await here.fill('db', numbered(1))
  cpSync(here.path(nameOf(here, '.sst')), here.path('copy.sst'))
  for (const [file, cause] of [
    ['db', 'is a directory'],
    ['db/table-000099.sst', 'does not exist'],
    ['copy.sst', 'must keep its name'],
  ]) {
    expect(await here.run(`dump ${file}`)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(cause),
    })
  }
})

test("a table under another table's name is said to be renamed", async ({ here }) => {
  await here.fill('db', numbered(1))
  cpSync(here.path(nameOf(here, '.sst')), here.path('table-000099.sst'))
  expect(await here.run('dump table-000099.sst')).toMatchObject({ code: 1, stdout: expect.stringContaining('renamed') })
})
