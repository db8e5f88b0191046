// The readers of users' files, called directly: there are too many forms to start a process for each.

import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { afterAll, beforeEach, expect, test, vi } from 'vitest'
import { readRows } from '../../src/cli/import/rows.ts'
import { readKeys } from '../../src/cli/input/keys.ts'
import { TextFile } from '../../src/cli/input/text.ts'

const directory = mkdtempSync(join(tmpdir(), 'bloom-level-input-'))
afterAll(() => rmSync(directory, { recursive: true }))

let notes
beforeEach(() => {
  notes = ''
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => {
    notes += text
  })
  return () => spy.mockRestore()
})

function save(content) {
  writeFileSync(join(directory, 'file'), content)
  return join(directory, 'file')
}

async function read(content, options = {}) {
  const file = new TextFile(save(content), options)
  const rows = []
  try {
    for await (const entry of readRows(file, { key: 'id', quotes: true, valueEncoding: 'json', ...options })) {
      if (entry !== null) rows.push([`${entry.key}`, `${entry.value}`])
    }
  } finally {
    file.close()
  }
  return rows
}

const bytes = (text) => Buffer.from(text, 'latin1')
const utf16 = (text) => Buffer.from(text, 'utf16le')
const CSV = 'id,name\n007,Zoë\n8,"a, €"\n'
const ROWS = [
  ['007', '{"id":"007","name":"Zoë"}'],
  ['8', '{"id":"8","name":"a, €"}'],
]
const [FIRST, SECOND] = ROWS.map(([, json]) => json)

test.for([
  ['CSV', CSV],
  ['a byte-order mark', `\ufeff${CSV}`],
  ['UTF-16', utf16(`\ufeff${CSV}`)],
  ['big-endian UTF-16', utf16(`\ufeff${CSV}`).swap16()],
  ['UTF-16 without a mark', utf16(CSV)],
  ['mixed line ends', 'id,name\r\n007,Zoë\r8,"a, €"'],
  ['semicolons', 'id;name\n007;Zoë\n8;a, €\n'],
  ['tabs', 'id\tname\n007\tZoë\n8\ta, €\n'],
  ["Excel's sep= line", 'sep=:\nid:name\n007:Zoë\n8:a, €\n'],
  ['blank rows', '\nid,name\n\n007,Zoë\n  \n,\n8,"a, €"\n,\n'],
  ['a delimiter too many', 'id,name,\n007,Zoë,\n8,"a, €",,\n'],
  ['a space after each delimiter', 'id, name\n007, Zoë\n8, "a, €"\n'],
  ['spaces after the names', 'id ,name \n007,Zoë\n8,"a, €"\n'],
  ['a repeated header', 'id,name\n007,Zoë\n\ufeffid,name\n8,"a, €"\n'],
  ['JSON Lines', `${FIRST}\r\n\r\n${SECOND}`],
  ['an indented JSON array', JSON.stringify([JSON.parse(FIRST), JSON.parse(SECOND)], null, 2)],
  ['a comma after the last row', utf16(`\ufeff[${FIRST},${SECOND},]`)],
])('a file with %s gives the same rows, and no note', async ([, content]) => {
  expect(await read(content)).toEqual(ROWS)
  expect(notes).toBe('')
})

test.for([
  ['Windows-1252', bytes(CSV.replace('€', '\x80')), 'line 2: this is not UTF-8, so it is read as Windows-1252'],
  ['a title', `Report, March\n\n${CSV}`, 'line 3: this is taken as the header'],
  ["a title that is the key's name", `ID\n${CSV}`, 'line 2: this is taken as the header'],
  ['a title in brackets', `[Draft]\n${CSV}`, 'line 2: this is taken as the header'],
  ['comments above', `# a, b\n# c, d\n${CSV}`, 'line 3: this is taken as the header'],
  ['a code fence', `\`\`\`csv\n${CSV}\`\`\`\n`, 'line 2: this is taken as the header'],
])('a file with %s gives the same rows, and a note', async ([, content, note]) => {
  expect(await read(content)).toEqual(ROWS)
  expect(notes).toContain(note)
})

test.for([
  [
    'another code page',
    bytes('id\n1\n\xcc\xee\xf1\xea\xe2\xe0\n'),
    /line 3: .*--encoding/,
    { encoding: 'windows-1251' },
    'Москва',
  ],
  [
    'a row without a key',
    'id,a\n"1\r\n",x\n,y\n2,z\n',
    /line 4: .*--skip-missing-keys/,
    { skipMissingKeys: true },
    '2',
  ],
  ['two possible delimiters', 'id,a;id\n1,b;2\n', /line 1: .*--delimiter/, { delimiter: ';' }, '2'],
  ['a full row above the header', 'a,b\nid,c\n1,2\n', /line 2: .*--header-line 2/, { headerLine: 2 }, '1'],
  ['an open quote in the title', '"Report\nid,c\n1,2\n', /--header-line/, { headerLine: 2 }, '1'],
  ['a quote that is never closed', 'id,a\n1,"x\n2,y\n', /line 2: .*--no-quotes/, { quotes: false }, '2'],
  ['a quote that swallows a row', 'id,a\n1,"x\n2,"y"\n', /line 2: .*--no-quotes/, { quotes: false }, '2'],
  ['too many cells', 'id\na,b\n', /line 2: .*--delimiter/, { delimiter: '\t' }, 'a,b'],
  ['two names like the key', 'ID,Id\n1,2\n', /line 1: .*exact name/, { key: 'Id' }, '2'],
  ['no such column', 'a;b\n1;2\n', /line 1: .*"a", "b"\. Check --key/, { key: 'b' }, '2'],
  ['no such field', '{"a":1}', /line 1: .*"a"\. Choose one with --key/, { key: 'a' }, '1'],
])('a file with %s is refused, and the flag named settles it', async ([, content, message, flags, lastKey]) => {
  await expect(read(content)).rejects.toThrow(message)
  expect((await read(content, flags)).at(-1)[0]).toBe(lastKey)
})

test.for([
  [
    'a stray byte in UTF-8',
    Buffer.concat([Buffer.from('id\né\n'), bytes('caf\xe9\n')]),
    /line 3: "caf�" is not valid UTF-8/,
  ],
  [
    'UTF-8 far after Windows-1252',
    Buffer.concat([bytes(`id\ncaf\xe9\n${'a\n'.repeat(4e4)}`), Buffer.from('é')]),
    /line 40003: /,
  ],
  ['no content', ' \n', /is empty/],
  ["a workbook's signature", 'PK\x03\x04', /Save the sheet as CSV/],
  ['an array cut short', '[{"id":1},\n{"id":2}', /line 2: the array is never closed/],
  ['a brace missing', '{"id":1}\n{"id":2\n{"id":3}\n', /line 2: .* not closed before another starts on line 3/],
  ['invalid JSON', '{"id":1}\r{"id":2,}', /line 2: .* not valid JSON/],
  ['rows inside an object', '{"data":[{"id":1}]}', /If the rows are in "data"/],
  ['a key that is an object', '{"id":{}}', /neither a string nor a number/],
  ['a key that would be rounded', '{"id":1.2345678901234567891e19}', /would be rounded/],
  ['half a character in a key', '{"id":"\\ud800"}', /surrogate/],
])('a file with %s is refused, with the cause', async ([, content, message]) => {
  await expect(read(content)).rejects.toThrow(message)
})

test.for(['id,a\n1,"', '{"id":"'])('an endless row that starts with %j is refused at 16 MiB', async (start) => {
  await expect(read(start + 'x'.repeat(17 << 20))).rejects.toThrow(/line \d: .*over 16 MiB/)
})

test("the key's column is found in another case or with spaces, and cells stay as typed", async () => {
  const content = 'User ID,size\n 01 , 5" disk \n'
  expect(await read(content, { key: 'user_id' })).toEqual([['01', '{"User ID":" 01 ","size":" 5\\" disk "}']])
  expect(await read(content, { key: 'user_id', trim: true })).toEqual([['01', '{"User ID":"01","size":"5\\" disk"}']])
})

test('no cell is lost to a name that is repeated, missing or special', async () => {
  const [[, json]] = await read('id,a,a,a_2,,__proto__\n1,2,3,4,5,6\n')
  expect(json).toBe('{"id":"1","a":"2","a_3":"3","a_2":"4","column_5":"5","__proto__":"6"}')
  expect(notes).toContain('"a_3"')
  await expect(read('id,__proto__\n1,2\n', { valueEncoding: 'msgpack' })).rejects.toThrow(
    /line 2: .*--value-encoding json/,
  )
})

test('short rows and a row of totals are stored, with a note', async () => {
  expect(await read('id,a\n1\nTotal,5\n')).toHaveLength(2)
  expect(notes).toMatch(/line 2: this row has fewer cells.*\n.*line 3: the last row looks like totals/)
})

test('any cells survive CSV and JSON, wherever the chunks of the file end', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a ,;"\\{}[\r\n\té€𝕕\ufeff\ufffd'), maxLength: 30 })
  const rows = fc.sample(fc.tuple(cell, cell), { seed: 1, numRuns: 6000 }).map(([a, b], i) => ({ id: `${i}`, a, b }))
  const expected = rows.map((row) => [row.id, JSON.stringify(row)])
  const quoted = (row) => Object.values(row).map((text) => `"${text.replaceAll('"', '""')}"`)
  const csv = `id,a,b\r\n${rows.map(quoted).join('\r\n')}`
  for (const content of [csv, utf16(`\ufeff${csv}`), JSON.stringify(rows, null, 1)]) {
    expect(await read(content)).toEqual(expected)
  }
})

test('a file of keys gives each once, in order, however it was saved', async () => {
  const text = 'Zoë \r\n\r\nb\rZoë\n007'
  for (const content of [text, utf16(`\ufeff${text}`), bytes(text)]) {
    expect(await readKeys(save(content))).toEqual(['Zoë', 'b', '007'])
  }
  expect(await readKeys(save(bytes('\xa3\xf3d\x9f')), { encoding: 'windows-1250' })).toEqual(['Łódź'])
})

test('a file of keys that is missing, empty or too large is refused', async () => {
  await expect(readKeys(join(directory, 'none'))).rejects.toThrow('does not exist')
  await expect(readKeys(save('\n'))).rejects.toThrow('has no keys')
  await expect(readKeys(save(`a\n${'b'.repeat(20_000)}`))).rejects.toThrow('line 2: this is over 10,000 characters')
  truncateSync(save('a\n'), 65 << 20)
  await expect(readKeys(join(directory, 'file'))).rejects.toThrow('64 MiB')
})
