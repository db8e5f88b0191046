import { readdirSync, truncateSync } from 'node:fs'
import { AS_BYTES, launch, MAIN, numbered, test } from './command.js'

test('a value is put, read and deleted, and a missing key exits with 1', async ({ here, expect }) => {
  expect(await here.run('put db ada Lovelace')).toMatchObject({ code: 0, stdout: '', stderr: '' })
  expect(await here.run('get db ada')).toMatchObject({ code: 0, stdout: 'Lovelace\n' })
  expect(await here.run('del db ada')).toMatchObject({ code: 0 })
  expect(await here.run('del db ada')).toMatchObject({ code: 1, stderr: '"ada" was not found.\n' })
  expect(await here.run('get db ada --json')).toMatchObject({ code: 1, stdout: '{"key":"ada","found":false}\n' })
})

test('a mistyped directory is an error that creates nothing', async ({ here, expect }) => {
  const commands = [
    'get x a',
    'del x a',
    'scan x',
    'clear x --all',
    'explain x a',
    'inspect x',
    'verify x',
    'repair x',
    'compact x',
    'export x',
  ]
  for (const command of commands) {
    const { code, stdout, stderr } = await here.run(command)
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' })
    expect(stderr).toMatch(/^error: .*does not exist at .*x\. Check the path\.\n$/)
  }
  expect(readdirSync(here.root)).toEqual([])
})

test.for([
  ['frobnicate', "unknown command 'frobnicate'"],
  ['put db k', "missing required argument 'value'"],
  ['put db k v --file f', 'not both'],
  ['put db k --file f', 'f does not exist'],
  ['get db', "missing required argument 'key'"],
  ['explain db', "missing required argument 'key'"],
  ['explain db k --prefix p', 'not both'],
  ['compact db --prefix-length 2000', "'--prefix-length' must be from 1 to 1024"],
  ['compact db --prefix-length 2 --prefix-separator :', 'cannot be used with'],
  ['compact db --filter none --prefix-length 2', 'no prefixes'],
  ['size --capacity 10 --rate 2', 'above 0 and below 1'],
  ['put db abc v --key-encoding hex', 'pairs of the digits'],
  ['put db k { --value-encoding msgpack', 'which takes JSON'],
  ['put db k v --sublevel é', 'name must be ASCII'],
  ['compact db --bits-per-key 100', "'--bits-per-key' must be from 0.1 to 64"],
])('"%s" exits with 2, says why and creates nothing', async ([command, reason], { here, expect }) => {
  const { code, stderr } = await here.run(command)
  expect(code).toBe(2)
  expect(stderr).toContain(reason)
  expect(stderr).not.toMatch(/^\s+at /m)
  expect(readdirSync(here.root)).toEqual([])
})

test('beside a live writer, reading works and writing is refused', async ({ here, expect }) => {
  await here.withStore('db', {}, async (db) => {
    await db.put('a', '1')
    expect((await here.run('get db a')).stdout).toBe('1\n')
    for (const command of ['put db a 2', 'repair db', 'clear db --all']) {
      expect(await here.run(command)).toMatchObject({ code: 2, stderr: expect.stringMatching(/locked.*Stop it first/) })
    }
  })
})

test('msgpack and nested sublevels mean the same to the command as to the library', async ({ here, expect }) => {
  const nested = (db) => db.sublevel('a').sublevel('b', { valueEncoding: 'msgpack' })
  const flags = '--sublevel a --sublevel b --value-encoding msgpack'
  await here.run(`put db typed {"id":12345678901234567890123} ${flags}`)
  await here.withStore('db', {}, async (db) => {
    expect(await nested(db).get('typed')).toEqual({ id: 12345678901234567890123n })
    await nested(db).put('rich', [new Map([[1, 'x']]), new Set([2]), 2n ** 70n, new Date(0), Buffer.of(255)])
  })
  expect((await here.run(`get db rich ${flags}`)).stdout).toBe(
    "[ Map(1) { 1 => 'x' }, Set(1) { 2 }, 1180591620717411303424n, 1970-01-01T00:00:00.000Z, <Buffer ff> ]\n",
  )
  expect((await here.run(`get db rich ${flags} --json`)).stdout).toContain(
    '[[[1,"x"]],[2],1180591620717411303424,"1970-01-01T00:00:00.000Z",{"base64":"/w=="}]',
  )
  await here.run('del db rich --sublevel a --sublevel b')
  expect((await here.entries('db')).map(([key]) => key)).toEqual(['!a!!b!typed'])
})

test('scan takes ranges, prefixes of any bytes, a direction and a limit', async ({ here, expect }) => {
  const keys = ['61', '61ff', '61ffff', '62', 'ff', 'ff00']
  await here.fill(
    'db',
    keys.map((key) => [key, 'v']),
    { keyEncoding: 'hex' },
  )
  const scan = async (flags) =>
    (await here.json(`scan db --key-encoding hex --keys-only ${flags}`)).map(({ key }) => key)
  expect(await scan('--prefix 61ff')).toEqual(['61ff', '61ffff'])
  expect(await scan('--prefix ff')).toEqual(['ff', 'ff00'])
  expect(await scan('--gt 61 --lte 62 --reverse --limit 2')).toEqual(['62', '61ffff'])
  expect(await scan('--gte 62 --lt 61')).toEqual([])
})

test('scan escapes what could steer a terminal, and get passes the bytes to a pipe', async ({ here, expect }) => {
  const value = Buffer.concat([Buffer.from('\x1b[2J\u009b\u202eé\n'), Buffer.of(0xff)])
  await here.fill('db', [['a\tb', value]], AS_BYTES)
  expect((await here.run('scan db')).stdout).toBe('a\\tb\t\\u001b[2J\\u009b\\u202eé\\n\\xff\n')
  expect((await here.run('get db', 'a\tb')).bytes).toEqual(Buffer.concat([value, Buffer.from('\n')]))
  const { code, stderr } = await here.run('scan db --value-encoding json')
  expect(code).toBe(2)
  expect(stderr).toContain('The value of "a\\tb" can\'t be shown as json')
})

test('scan shows no two keys or values alike, and leaves a backslash single where it can', async ({ here, expect }) => {
  const pieces = ['', '\\', '\xff', 'xff', '\n', 'n', '\x1b', 'u001b', 'a']
  const texts = new Set(pieces.flatMap((a) => pieces.flatMap((b) => pieces.map((c) => `${a}${b}${c}.`))))
  const entries = [...texts].map((text) => Array(2).fill(Buffer.from(text, 'latin1')))
  await here.fill('db', entries, AS_BYTES)
  const lines = (await here.run('scan db')).stdout.trimEnd().split('\n')
  for (const column of [0, 1]) expect(new Set(lines.map((line) => line.split('\t')[column])).size).toBe(texts.size)

  await here.fill(
    'few',
    [
      ['C:\\data', '"\\""'],
      ['\\xff', '\\n'],
      [Buffer.of(0xff), '\\\n'],
    ],
    AS_BYTES,
  )
  expect((await here.run('scan few')).stdout).toBe('C:\\data\t"\\""\n\\\\xff\t\\\\n\n\\xff\t\\\\\\n\n')
})

test('a closed pipe ends a scan quietly', async ({ here, expect }) => {
  await here.fill('db', numbered(15_000))
  const child = here.start('scan db')
  child.stdout.once('data', () => child.stdout.destroy())
  expect(await child.result).toMatchObject({ code: 0, stderr: '' })
})

test('put takes any bytes from a file or a pipe, and reads other encodings as if typed', async ({ here, expect }) => {
  const value = Buffer.from('1f8bff000d0a1a', 'hex')
  here.write('value', value)
  here.write('value.json', '\ufeff{ "a": 1 }\r\n')
  await here.run('put db file --file value')
  const child = here.start('put db pipe --file -')
  child.stdin.end(value)
  await child.result
  await here.run('put db typed --file value.json --value-encoding json')
  const values = (await here.entries('db', AS_BYTES)).map(([, stored]) => stored)
  expect(values).toEqual([value, value, Buffer.from('{"a":1}')])
  truncateSync(here.path('value'), 501 << 20)
  expect((await here.run('put db large --file value')).stderr).toContain('limit of 500 MiB')
})

test.runIf(process.platform === 'linux')('an argument that is not UTF-8 is refused', async ({ here, expect }) => {
  const script = `"$0" "$1" put db "$(printf 'caf\\351')" v`
  const { code, stderr } = await launch('sh', ['-c', script, process.execPath, MAIN], { cwd: here.root }).result
  expect([code, readdirSync(here.root)]).toEqual([2, []])
  expect(stderr).toMatch(/not valid UTF-8.*--key-encoding hex/)
})

const SECTIONED = ['!a! x', '!a!!b!ada', '!a!!c!bob', '!a!z', '!users!ada', '!users!bob', '!zzz', 'k1', 'k2', 'k3']
const fillSections = (here) =>
  here.fill(
    'db',
    SECTIONED.map((key) => [key, 'v']),
  )

test.for([
  '--prefix k',
  '--gt k1',
  '--lte k1',
  '--sublevel a',
  '--sublevel a --sublevel b',
  '--sublevel users --gte b',
  '--prefix k --reverse --limit 2',
])('clear %s deletes what scan lists and counts', async (flags, { here, expect }) => {
  await fillSections(here)
  const listed = await here.json(`scan db ${flags}`)
  expect(listed).not.toEqual([])
  expect(await here.json(`scan db ${flags} --count`)).toEqual({ count: listed.length })
  expect(await here.json(`clear db ${flags}`)).toEqual({ deleted: listed.length })
  expect(await here.json(`scan db ${flags}`)).not.toContainEqual(listed[0])
  expect((await here.run('scan db --count')).stdout).toBe(`${SECTIONED.length - listed.length}\n`)
})

test('clear deletes everything only with --all', async ({ here, expect }) => {
  await fillSections(here)
  for (const flags of [
    [],
    ['--prefix', ''],
    ['--gte', ''],
    ['--limit', '99'],
    ['--sublevel', 'a', '--prefix', ''],
    ['--all', '--lt', 'a'],
  ]) {
    expect(await here.run('clear db', ...flags)).toMatchObject({ code: 2, stderr: expect.stringContaining('--all') })
  }
  expect((await here.run('clear db --all')).stdout).toBe('Deleted 10 entries.\n')
  expect(await here.entries('db')).toEqual([])
})

test('inspect lists each sublevel with its size, nested ones too', async ({ here, expect }) => {
  await fillSections(here)
  expect((await here.json('inspect db --sublevels')).sublevels).toEqual([
    { path: ['a'], prefix: '!a!', entries: 4, bytes: 31 },
    { path: ['a', 'b'], prefix: '!a!!b!', entries: 1, bytes: 10 },
    { path: ['a', 'c'], prefix: '!a!!c!', entries: 1, bytes: 10 },
    { path: ['users'], prefix: '!users!', entries: 2, bytes: 22 },
  ])
})

test('a key that is missed, or a sublevel that is empty, gets a note on where to look', async ({ here, expect }) => {
  await fillSections(here)
  for (const [command, code, note] of [
    ['get db ada', 1, 'Use --sublevel a --sublevel b, or --sublevel users.'],
    ['del db bob --sublevel a', 1, 'Use --sublevel a --sublevel c, or --sublevel users.'],
    ['get db k1 --sublevel users', 1, 'Leave out --sublevel'],
    ['export db --sublevel user', 0, 'the sublevel "user" is empty'],
    ['scan db --sublevel user', 0, 'or --sublevel users'],
  ]) {
    expect(await here.run(command)).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(note) })
  }
})
