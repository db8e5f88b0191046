import { readdirSync } from 'node:fs'
import { AS_BYTES, numbered, test } from './command.js'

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
  ['get db', "missing required argument 'key'"],
  ['size --capacity 10 --rate 2', 'above 0 and below 1'],
  ['put db abc v --key-encoding hex', 'pairs of the digits'],
  ['put db k { --value-encoding msgpack', 'typed as JSON'],
  ['put db k v --sublevel é', 'named in ASCII'],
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
    expect(await here.run('put db a 2')).toMatchObject({ code: 2, stderr: expect.stringContaining('locked') })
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

test('a closed pipe ends a scan quietly', async ({ here, expect }) => {
  await here.fill('db', numbered(30_000))
  const child = here.start('scan db')
  child.stdout.once('data', () => child.stdout.destroy())
  expect(await child.result).toMatchObject({ code: 0, stderr: '' })
})
