import { existsSync, mkdirSync, readdirSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { launch, MAIN, numbered, roundTrip, test } from './command.js'

const csvOf = (entries) => `id,text\n${entries.join('\n')}\n`

test('repeated keys are counted across batches, apart from keys that the store had', async ({ here, expect }) => {
  here.write('a.csv', csvOf([...numbered(2500), ['key-002499', 'again'], ['key-000000', 'last']]))
  expect((await here.run('import db a.csv --key id')).stdout).toMatch(
    /^Imported 2,502 rows as 2,500 keys\.\n2 rows repeated an earlier key \(first "key-002499" on line 2502\)/,
  )
  expect(await here.json('import db a.csv --key id')).toEqual({
    ...{ rows: 2502, keys: 2500, repeated: 2, replaced: 2500 },
    ...{ skipped: 0, lastLine: 2503, error: null },
  })
  expect((await here.entries('db'))[0]).toEqual(['key-000000', '{"id":"key-000000","text":"last"}'])
})

test('a large integer is rounded neither in a key nor in a value', async ({ here, expect }) => {
  const row =
    '{"id":9007199254740993,"n":[-123456789012345678901234567890,0.12345678901234568],"constructor":"12345678901234567890"}'
  here.write('a.jsonl', row)
  await here.run('import json a.jsonl --key id')
  await here.run('import packed a.jsonl --key id --value-encoding msgpack')
  expect(await here.entries('json')).toEqual([['9007199254740993', row]])
  const n = [-123456789012345678901234567890n, 0.12345678901234568]
  expect(await here.entries('packed', { valueEncoding: 'msgpack' })).toEqual([
    ['9007199254740993', { id: 9007199254740993n, n, constructor: '12345678901234567890' }],
  ])
})

test('a bad row stops the import, and the message says exactly what was stored', async ({ here, expect }) => {
  here.write('a.csv', csvOf([...numbered(1500), ['bad', 'one', 'too many'], ['later', 'x']]))
  const { code, stderr } = await here.run('import db a.csv --key id')
  expect(code).toBe(2)
  expect(stderr).toMatch(/line 1502: .* Stored 1,500 rows, up to and including the one on line 1501, and none after/)
  expect(await here.entries('db')).toHaveLength(1500)
})

test('a file that is refused outright leaves no store', async ({ here, expect }) => {
  here.write('a.csv', csvOf(numbered(3)))
  here.write('rows.jsonl', '{"key":"a","value":"b","other":"c"}')
  for (const [command, reason] of [
    ['import db a.csv --key nope', 'no column "nope"'],
    ['import db rows.jsonl', 'with --key'],
    ['import db rows.jsonl --key id --skip-missing-keys', 'The fields are: "key"'],
    ['import db a.csv --key id --rows a --no-header', 'cannot be used with'],
    ['import a.csv rows.jsonl --key key', 'a.csv is a file'],
    ['import db a.csv --trim', '--trim needs --key'],
  ]) {
    expect(await here.run(command)).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) })
  }
  expect(existsSync(here.path('db'))).toBe(false)
})

const CENSUS = 'Country,year,people\nNO,2020,5\nNO,2021,6\n'
const keysIn = async (here, store) => (await here.entries(store)).map(([key]) => key)

test('a key template joins columns or paths, and text around them', async ({ here, expect }) => {
  here.write('a.csv', CENSUS)
  here.write('b.csv', `# census\n# ${CENSUS}`)
  here.write('c.jsonl', '{"country":"NO","year":2020}\n{"country":{"$oid":"NO"},"year":2021}')
  for (const file of ['a.csv', 'b.csv', 'c.jsonl']) {
    expect(await here.json(`import ${file}.db ${file} --key-template {country}:{year}`)).toMatchObject({ keys: 2 })
    expect(await keysIn(here, `${file}.db`)).toEqual(['NO:2020', 'NO:2021'])
  }
  here.write('d.jsonl', '{"a":{"b":[0,"$&"]},"n":9007199254740993}')
  await here.run('import paths d.jsonl --key-template 𝕕{{{a.b.1}}}{n}/{n}.')
  expect(await keysIn(here, 'paths')).toEqual(['𝕕{$&}9007199254740993/9007199254740993.'])
  await here.run('import bare a.csv --no-header --key-template {column_2}{column_1}')
  expect(await keysIn(here, 'bare')).toEqual(['2020NO', '2021NO', 'yearCountry'])
})

test('a wrong template, or a row without a part of its key, is refused by name', async ({ here, expect }) => {
  here.write('a.csv', 'country,year\nSE,\nNO,2020\n')
  for (const [flags, reason] of [
    ['{country}:{year}', 'line 2: this row has no "year"'],
    ['{country}:{month}', 'no column "month". The columns are: "country", "year". Check --key-template'],
    ['country', 'at least one column in braces'],
    ['{country}:{year', 'each pair of braces'],
    ['{country}{}', 'each pair of braces'],
    ['{country} --key year', 'cannot be used with'],
  ]) {
    const result = await here.run(`import db a.csv --key-template ${flags}`)
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) })
  }
  for (const key of ['country,year', 'country+year']) {
    expect((await here.run('import other a.csv --key', key)).stderr).toContain('use --key-template')
  }
  expect(existsSync(here.path('db'))).toBe(false)
  const counts = await here.json('import db a.csv --key-template {country}:{year} --skip-missing-keys')
  expect([counts.skipped, await keysIn(here, 'db')]).toEqual([1, ['NO:2020']])
})

test('of a repeated flag the last counts, with a note, but comments add up', async ({ here, expect }) => {
  here.write('a.csv', CENSUS)
  const { code, stderr } = await here.run('import db a.csv --key country --key year')
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^note: --key .*"year".*--key-template .{country}:{year}/)])
  expect(await keysIn(here, 'db')).toEqual(['2020', '2021'])
  for (const command of ['scan', 'clear']) {
    expect((await here.run(`${command} db --prefix a --prefix b`)).stderr).toContain('only the last value is used: "b"')
  }
  here.write('b.csv', 'id,n\n#a,1\nb,2\nTotal,3\n')
  const added = await here.run('import added b.csv --key id --key id --comment # --comment Total')
  expect([added.stderr, await keysIn(here, 'added')]).toEqual(['', ['b']])
  expect(await here.json('import all b.csv --key id --comment # --comment none')).toMatchObject({ rows: 3 })
})

test.skipIf(process.platform === 'win32')('SIGHUP leaves no temporary files', async ({ here, expect }) => {
  await here.fill('db', numbered(1))
  mkdirSync(here.path('tmp'))
  const options = { cwd: here.root, env: { ...process.env, TMPDIR: here.path('tmp') } }
  const child = launch(process.execPath, [MAIN, ...'import db - --key id'.split(' ')], options)
  await new Promise((resolve) => child.stdin.write(csvOf(numbered(40_000)), resolve))
  await expect.poll(() => readdirSync(here.path('tmp')), { timeout: 60_000 }).toHaveLength(1)
  child.kill('SIGHUP')
  expect(await child.result).toMatchObject({ code: 2, stderr: expect.stringContaining('Interrupted by SIGHUP') })
  expect(readdirSync(here.path('tmp'))).toEqual([])
})

test.skipIf(process.platform === 'win32')(
  'after Ctrl-C, the counts are what the store holds',
  async ({ here, expect }) => {
    const child = here.start('import db - --key id --json')
    // This is far more than a pipe holds, so by the time it is written the import is under way.
    await new Promise((resolve) => child.stdin.write(csvOf(numbered(40_000)), resolve))
    child.kill('SIGINT')
    const { code, stdout } = await child.result
    const { rows, lastLine, error } = JSON.parse(stdout)
    expect([code, error, lastLine]).toEqual([2, 'Interrupted by SIGINT.', rows + 1])
    expect(rows).toBeGreaterThan(0)
    expect(await here.entries('db')).toHaveLength(rows)
  },
)

test('gzip goes in from a pipe, and no row is made of a cut end', async ({ here, expect }) => {
  const child = here.start('import db - --no-header --key column_1 --json')
  const packed = gzipSync(numbered(12_000).join('\n'))
  child.stdin.end(packed.subarray(0, -100))
  const { rows, error } = JSON.parse((await child.result).stdout)
  expect(error).toContain('cut short')
  expect(rows).toBeGreaterThan(8000)
  const stored = await here.entries('db', { valueEncoding: 'json' })
  expect(stored.map(([key, row]) => [key, row.column_2])).toEqual(numbered(rows))
})

test('export and import restore any bytes', async ({ here, expect }) => {
  const odd = [
    '',
    '\ufeffmarked',
    '!a!!b!c',
    '\r\n\u2028\x00\x1b\u0085',
    '\ufffd',
    Buffer.of(0xed, 0xa0, 0x80),
    Buffer.of(0xff, 0),
  ]
  const data = fc.oneof(fc.uint8Array(), fc.string({ unit: 'binary' }))
  const entries = [...fc.sample(fc.tuple(data, data), { seed: 2, numRuns: 2000 }), ...odd.map((both) => [both, both])]
  const { text, ...outcome } = await roundTrip(here, entries)
  expect(outcome).toEqual({ stderr: '', same: true })
  expect(text.startsWith('{"key":"","value":""}\n')).toBe(true)
  expect(text).toContain('{"key":{"base64":"/wA="},"value":{"base64":"/wA="}}\n')
})

test('export and import restore an empty store', async ({ here, expect }) => {
  expect(await roundTrip(here, [])).toEqual({ text: '', stderr: expect.stringContaining('is empty'), same: true })
})

test('a damaged export is refused at its line', async ({ here, expect }) => {
  here.write('backup.jsonl', '{"key":"a","value":"1"}\n{"key":"b","value":{"base64":"/w?A"}}\n')
  const { code, stderr } = await here.run('import db backup.jsonl')
  expect(code).toBe(2)
  expect(stderr).toMatch(/line 2: .*stray character.* Stored 1 row,/)
})

test('rows stored as msgpack-standard are plain maps, and an integer past 64 bits is refused', async ({
  here,
  expect,
}) => {
  const flag = '--value-encoding msgpack-standard'
  here.write('a.jsonl', `{"a":"b"}\n{"a":"c","n":${2n ** 70n}}`)
  expect((await here.run(`import db a.jsonl --key a ${flag}`)).stderr).toContain('line 2: an integer is too large')
  expect(await here.entries('db', { valueEncoding: 'hex' })).toEqual([['b', '81a161a162']])
  expect((await here.run(`get db b ${flag}`)).stdout).toBe("{ a: 'b' }\n")
})
