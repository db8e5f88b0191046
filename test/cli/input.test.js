import { truncateSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { readKeys } from '../../src/cli/input/keys.ts'
import { directory, read, said, save } from './readers.js'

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
  ['a space before each quoted name', '"id", "name"\n007, Zoë\n8, "a, €"\n'],
  ['spaces after the names', 'id ,name \n007,Zoë\n8,"a, €"\n'],
  ['a repeated header', 'id,name\n007,Zoë\n\ufeffid,name\n8,"a, €"\n'],
  ['the header again in capitals', 'id,name\n007,Zoë\nID,NAME\n8,"a, €"\n'],
  ['a quoted header joined on', '"id","name"\n007,Zoë\n\ufeff"id","name"\n8,"a, €"\n'],
  ['two files from DOS joined', 'id,name\r\n007,Zoë\r\n\x1aid,name\r\n8,"a, €"\r\n\x1a'],
  ['an end-of-file mark on the last row', `${CSV.trim()}\x1a`],
  ['an end-of-file mark after JSON', `${FIRST}\n${SECOND}\n\x1a\r\n`],
  ["Postgres's end of data", `${CSV}\\.\n`],
  ["psql's count of rows", `${CSV}(2 rows)\n`],
  ['a line under the header', CSV.replace('\n', '\n--,----\n')],
  ['spaces around quotes', 'id,name\n"007" , "Zoë"\t\n "8", "a, €" \n'],
  ['gzip', gzipSync(CSV)],
  ['gzip in two members', Buffer.concat([gzipSync(`${FIRST}\n`), gzipSync(SECOND)])],
  ['UTF-16 in gzip', gzipSync(utf16(CSV))],
  ['JSON Lines', `${FIRST}\r\n\r\n${SECOND}`],
  ['an indented JSON array', JSON.stringify([JSON.parse(FIRST), JSON.parse(SECOND)], null, 2)],
  ['a comma after the last row', utf16(`\ufeff[${FIRST},${SECOND},]`)],
])('a file with %s gives the same rows, and no note', async ([, content]) => {
  expect(await read(content)).toEqual(ROWS)
  expect(said.notes).toBe('')
})

test.for([
  ['Windows-1252', bytes(CSV.replace('€', '\x80')), 'line 2: this is not UTF-8, so it is read as Windows-1252'],
  ['a title', `Report, March\n\n${CSV}`, 'line 3: this is taken as the header'],
  ["a title that is the key's name", `ID\n${CSV}`, 'line 2: this is taken as the header'],
  ['a title in brackets', `[Draft]\n${CSV}`, 'line 2: this is taken as the header'],
  ['comments above', `# a, b\n# c, d\n${CSV}`, 'line 3: this is taken as the header'],
  ['a long preamble', `${'# remark\n'.repeat(120)}${CSV}`, 'line 121: this is taken as the header'],
  ['a comment that lists the columns', `# columns, id, name\n${CSV}`, 'line 2: this is taken as the header'],
  [
    'comments among the rows',
    'id,name\n#first\n007,Zoë\n// a, b, c\n8,"a, €"\n',
    'line 2: this is skipped as a comment. If it is a row, use --comment none. There are 2',
  ],
  ['a code fence', `\`\`\`csv\n${CSV}\`\`\`\n`, 'line 2: this is taken as the header'],
])('a file with %s gives the same rows, and a note', async ([, content, note]) => {
  expect(await read(content)).toEqual(ROWS)
  expect(said.notes).toContain(note)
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
  [
    "the key's name in a preamble",
    'id,12345,\nCurrency,EUR,\n,,\nDate,id,Amount\n2024-01-01,A-1,5\n',
    /line 1: .*--header-line 1 or --header-line 4/,
    { headerLine: 4 },
    'A-1',
  ],
  ['a preamble as wide as the table', 'id,main\n\ndate,id\nMay,7\n', /--header-line 3/, { headerLine: 3 }, '7'],
  ['a preamble with another delimiter', 'id,7\ndate;id\nMay;8\n', /--header-line 2/, { headerLine: 2 }, '8'],
  [
    'columns that change places',
    'id,a\n1,x\na,id\ny,2\n',
    /line 3: .*another file.*--header-line 1/,
    { headerLine: 1 },
    'y',
  ],
  ['only comments for rows', 'id,a\n#1\n', /--comment none/, { comment: [] }, '#1'],
  ['no header', '1,a\n2,b\n', /line 1: .*--no-header/, { header: false, key: 'column_2' }, 'b'],
  [
    'rows inside an object',
    '{"a":{"b":[{"id":1,"c":[{},{},{}]},{"id":2}]}}',
    /use --rows a\.b\./,
    { rows: 'a.b' },
    '2',
  ],
  ['rows after a page count', '[{"pages":1},[{"id":5}]]', /line 1: /, { rows: '1' }, '5'],
  ['a key that is an object', '{"id":{"$ref":"01"}}', /--key .id\.\$ref./, { key: 'id.$ref' }, '01'],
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
  ["bzip2's signature", 'BZh91AY&SY\x01', /bzip2 -dc/],
  ["xz's signature", bytes('\xfd7zXZ\0'), /xz -dc/],
  ['a tar archive in gzip', gzipSync(`${'a.csv'.padEnd(257, '\0')}ustar\0`), /is an archive/],
  ['gzip cut short', gzipSync(CSV).subarray(0, -9), /gzip file that is cut short/],
  ['gzip with a wrong checksum', gzipSync(CSV).fill(0, gzipSync(CSV).length - 8), /damaged gzip file/],
  ['a key that is an empty object', '{"id":{}}', /neither a string nor a number/],
  ['a key that would be rounded', '{"id":1.2345678901234567891e19}', /would be rounded/],
  ['half a character in a key', '{"id":"\\ud800"}', /surrogate/],
])('a file with %s is refused, with the cause', async ([, content, message]) => {
  await expect(read(content)).rejects.toThrow(message)
})

test("the key's column is found in another case or with spaces, and cells stay as typed", async () => {
  const content = 'User ID,size\n 01 , 5" disk \n'
  expect(await read(content, { key: 'user_id' })).toEqual([['01', '{"User ID":" 01 ","size":" 5\\" disk "}']])
  expect(await read(content, { key: 'user_id', trim: true })).toEqual([['01', '{"User ID":"01","size":"5\\" disk"}']])
})

test('no cell is lost to a name that is repeated, missing or special', async () => {
  const [[, json]] = await read('id,a,a,a_2,,__proto__\n1,2,3,4,5,6\n')
  expect(json).toBe('{"id":"1","a":"2","a_3":"3","a_2":"4","column_5":"5","__proto__":"6"}')
  expect(said.notes).toContain('"a_3"')
  await expect(read('id,__proto__\n1,2\n', { valueEncoding: 'msgpack' })).rejects.toThrow(
    /line 2: .*--value-encoding json/,
  )
})

test('short rows and a row of totals are stored, with a note', async () => {
  expect(await read('id,a\n1\nTotal,5\n')).toHaveLength(2)
  expect(said.notes).toMatch(/line 2: this row has fewer cells.*\n.*line 3: the last row looks like totals/)
})

test.for([
  [
    'two stray quotes',
    'id\ta\n1\t"Untitled\n2\tSecond\n3\tSingle 12"\n4\tLast\n',
    /line 2: .*--no-quotes/,
    { quotes: false },
    '1 2 3 4',
  ],
  ['a comment as wide as a row', 'id,a\n1,x\n# so, y\n', /line 3: .*--comment/, { comment: ['#'] }, '1'],
  ['a comment in a single column', 'id\n1\n#2\n', /line 3: .*--comment/, { comment: ['#'] }, '1'],
  ['a footnote', 'id,a\n1,x\nSource: the census,\n', /line 3: .*footnote.*--comment/, { comment: ['Source'] }, '1'],
  ['a preamble that nothing marks', 'id,main\ndate,id\nMay,7\n', /line 2: .*--header-line/, { headerLine: 2 }, '7'],
  ['one line', 'id,a\n', /line 1: .*--no-header/, { header: false, key: 'column_1' }, 'id'],
  ['an object that wraps rows', '{"id":"all","items":[{"id":1}]}', /line 1: .*--rows items/, { rows: 'items' }, '1'],
])('a file with %s gets a note, and the flag named settles it', async ([, content, note, flags, keys]) => {
  await read(content)
  expect(said.notes).toMatch(note)
  said.notes = ''
  expect((await read(content, flags)).map(([key]) => key).join(' ')).toBe(keys)
  expect(said.notes).toBe('')
})

test.for([
  ['colours', 'id,a\n#fff,white\n#000,black\n', '#fff #000'],
  ['a mark before the header', '#code,id\n1,a\n', 'a'],
  ['a list that holds the name of the key', 'id\tfields\n1\ta,id,b,c\n', '1'],
  ['a list of one row that has a list', '[{"id":1,"tags":[{}]}]', '1'],
  ['a cell of several lines', 'id,a,b\n1,x,"one\ntwo, three\nfour"\n', '1'],
  ['quotes within quotes', 'id,a\n"""a"" ",x\n', '"a"'],
])('a file with %s is not mistaken for anything else', async ([, content, keys]) => {
  expect((await read(content)).map(([key]) => key).join(' ')).toBe(keys)
  expect(said.notes).toBe('')
})

const READINGS = [
  ['08:00', '{"time":"08:00","temp":"3,5"}'],
  ['09:00', '{"time":"09:00","temp":"4"}'],
]

test.for([
  ['# made by a logger\n# time;temp'],
  ['# time;temp'],
  ['#time;temp'],
  ['## time;temp\n#'],
  ['// time;temp'],
  ['% made;by hand\n% time;temp'],
  ['# "time";"temp"'],
  ['"# a logger"\n"# time";"temp"'],
  ['#Fields: time;temp'],
  ['# time\n# time, as the clock shows it\n# time;temp'],
  ['# zone;time;UTC\n# time;temp\n# hh:mm;°C'],
  ['! time;temp', { comment: ['!'] }],
  ['# time;temp', { comment: ['#'] }],
  ['Log\n# time;temp', { headerLine: 2 }],
])('a header written as the comment %j is found, also where it is repeated', async ([header, flags]) => {
  const again = header.split('\n').findLast((line) => line.includes('temp'))
  expect(await read(`${header}\n08:00;3,5\n${again}\n09:00;4\n`, { key: 'time', ...flags })).toEqual(READINGS)
  expect(said.notes).not.toContain('stored as a row')
})

test("a comment's mark stays in a column's name only where it may belong to it", async () => {
  const first = async (content, key) => (await read(content, { key }))[0][1]
  expect(await first('# a logger\n# time;temp\n08:00;3,5\n', 'temp')).toBe(READINGS[0][1])
  expect(await first('# a logger\n# time;temp\n1;2\n', '# time')).toBe('{"# time":"1","temp":"2"}')
  expect(await first('# of items,id\n1,2\n', 'id')).toBe('{"# of items":"1","id":"2"}')
  expect(await first('# id,name\nname,id\na,1\n', 'id')).toBe('{"name":"a","id":"1"}')
  expect(await first('# id\n1\n', 'id')).toBe('{"id":"1"}')
  await expect(first('# a logger\n# time;temp\n08:00;3.5\n', 'tim')).rejects.toThrow('columns are: "time", "temp"')
})

test("MongoDB's wrapped ids are read as their text, beside plain ones, and the rows stay as written", async () => {
  const ids = [
    ['"plain"', 'plain'],
    ['{"$oid":"65a1"}', '65a1'],
    ['{"$numberLong":"9007199254740993"}', '9007199254740993'],
    ['{"$numberInt":"7"}', '7'],
    ['{"$date":"2024-01-02T00:00:00Z"}', '2024-01-02T00:00:00Z'],
    ['{"$date":{"$numberLong":"-86400000"}}', '1969-12-31T00:00:00Z'],
    ['{"$binary":{"base64":"c//SZESzTGmQ6OfR38A11A==","subType":"04"}}', '73ffd264-44b3-4c69-90e8-e7d1dfc035d4'],
  ]
  const rows = ids.map(([id, key]) => [key, `{"_id":${id}}`])
  expect(await read(rows.map(([, row]) => row).join('\n'), { key: '_id' })).toEqual(rows)
  expect(await read(rows[1][1], { key: '_id.$oid' })).toEqual([rows[1]])
  await expect(read('{"id":{"$oid":"1","n":2}}')).rejects.toThrow(/--key-template .{id.\$oid}:{id.n}/)
  await expect(read('{"id":{"$date":{}}}')).rejects.toThrow('neither a string nor a number')
})

test('a row that holds the name of the key is kept', async () => {
  expect(await read('id,name\nen,English\nid,Indonesian\n')).toHaveLength(2)
})

test('without a header, columns are numbered and the delimiter is the one that cuts the rows', async () => {
  const flags = { header: false, key: 'column_1' }
  const rows = [
    ['a', '{"column_1":"a","column_2":"1,5"}'],
    ['b', '{"column_1":"b","column_2":""}'],
  ]
  for (const content of ['a;1,5\nb;\n', '# x, y, z\n#\na\t1,5\nb\t\n', 'sep=:\na:1,5\nb:', 'a, "1,5"\nb, \n']) {
    expect(await read(content, flags)).toEqual(rows)
  }
  expect((await read('a,1\nb,2,3\n', flags))[1][1]).toBe('{"column_1":"b","column_2":"2","column_3":"3"}')
  expect(said.notes).toContain('line 2: this row has more cells than the first row')
  await expect(read('a;1,5\nb;2,5\n', flags)).rejects.toThrow('--delimiter')
  await expect(read('a,1\n', { header: false })).rejects.toThrow('"column_1", "column_2"')
})

test('the key may be a column that is unnamed or repeated', async () => {
  const content = ',a,a\n0,x,y\n,z,w\n'
  expect(await read(content, { key: 'column_1', skipMissingKeys: true })).toEqual([
    ['0', '{"column_1":"0","a":"x","a_2":"y"}'],
  ])
  expect((await read(content, { key: 'a_2' })).map(([key]) => key)).toEqual(['y', 'w'])
})

test.for([
  ['{"id":1}', /line 1: .*The fields are: "id"/, 'idd'],
  ['id,a\n,1\n,2\n', /line 2: .*The fields are: "id", "a"/, 'id'],
])('skipping every row of %j is an error', async ([content, message, key]) => {
  await expect(read(content, { key, skipMissingKeys: true })).rejects.toThrow(message)
})

test('a row too deep for msgpack is refused in plain words, and is stored as JSON', async () => {
  const row = `{"id":1,"a":${'['.repeat(20_000)}${']'.repeat(20_000)}}`
  await expect(read(row, { valueEncoding: 'msgpack' })).rejects.toThrow(/line 1: .*nested too deeply.*encoding json/)
  expect(await read(row)).toEqual([['1', row]])
})

test('the note on Windows-1252 shows a word that another code page reads differently, however late', async () => {
  await read(bytes('id;proveden\xed;\xc8\xedslo \xfa\xe8tu\n1;a;b\n'))
  expect(said.notes).toContain('"Èíslo" (in windows-1250, "Číslo")')
  await read(bytes(`id\ncaf\xe9\n${`${'a'.repeat(99)}\n`.repeat(1000)}Da\xf0\n`))
  expect(said.notes).toMatch(/line 1003: .*"Dað" \(in windows-1254, "Dağ"\)/)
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
  expect(await read(gzipSync(JSON.stringify({ before: rows, rows })), { rows: 'rows' })).toEqual(expected)
})

test('a file of keys gives each once, in order, however it was saved', async () => {
  const text = 'Zoë \r\n\r\nb\rZoë\n007'
  for (const content of [text, utf16(`\ufeff${text}`), bytes(text)]) {
    expect(await readKeys(save(content))).toEqual(['Zoë', 'b', '007'])
  }
  expect(await readKeys(save(bytes('\xa3\xf3d\x9f')), { encoding: 'windows-1250' })).toEqual(['Łódź'])
})

test('comments in a file of keys are kept, with a note', async () => {
  expect(await readKeys(save('a\n# hosts\nb\n# end'))).toEqual(['a', '# hosts', 'b', '# end'])
  expect(said.notes).toMatch(/line 2: this looks like a comment.* 2 such lines/)
})

test('a file of keys that is missing, empty or too large is refused', async () => {
  await expect(readKeys(join(directory, 'none'))).rejects.toThrow('does not exist')
  await expect(readKeys(save('\n'))).rejects.toThrow('has no keys')
  await expect(readKeys(save(`a\n${'b'.repeat(20_000)}`))).rejects.toThrow('line 2: this is over 10,000 characters')
  truncateSync(save('a\n'), 65 << 20)
  await expect(readKeys(join(directory, 'file'))).rejects.toThrow('64 MiB')
})

test('two stray quotes never swallow a row in silence, even if a later row stops the import', async () => {
  const row = fc.array(fc.constantFrom('x', 'two words', '12', ''), { minLength: 1, maxLength: 3 })
  const quoteAt = fc.tuple(fc.nat(), fc.nat())
  const file = fc.tuple(fc.array(row, { minLength: 2, maxLength: 5 }), quoteAt, quoteAt, fc.constantFrom(...',;\t'))
  for (const [i, [cells, open, close, delimiter]] of fc.sample(file, { seed: 5, numRuns: 60 }).entries()) {
    const rows = cells.map((rest, line) => [`k${line}`, ...rest])
    const first = open[0] % (rows.length - 1)
    const [opened, closed] = [rows[first], rows[first + 1 + (close[0] % (rows.length - first - 1))]]
    opened[open[1] % opened.length] = '"Untitled'
    // Closed in a row's first cell, the quotes may hold no delimiter, and then make an ordinary cell of two lines.
    closed[1 + (close[1] % (closed.length - 1))] = '12"'
    const lines = [['id', 'a', 'b', 'c'], ...rows, ...(i % 2 === 0 ? [] : [[...'too many']])]
    const text = lines.map((line) => line.join(delimiter)).join('\n')
    said.notes = ''
    const failure = await read(text).then(() => '', String)
    expect(said.notes + failure, text).toMatch(new RegExp(`line ${first + 2}: .*--no-quotes`))
  }
})

test('a quote that joins two rows into one too wide is named as the likely cause', async () => {
  await expect(read('id,a\n1,"x\n2",y\n')).rejects.toThrow(/line 2: this row has 3 cells/)
  expect(said.notes).toMatch(/line 2: .*--no-quotes/)
})

test('prose with commas and line ends in a quoted cell gets no note', async () => {
  expect(await read('id,a,b,c\n1,"Dear Ada,\nthank you, again\nYours",x,y\n')).toHaveLength(1)
  expect(said.notes).toBe('')
})
