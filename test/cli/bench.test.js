import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { workspace } from '../lab/command.js'
import { test } from './command.js'

const names = (count) => Array.from({ length: count }, (_, i) => `name ${i}`)
const COST_FIELDS = ['blockReads', 'bytesRead', 'microseconds']

test('a key file with a BOM, CRLF, blank lines and duplicates is measured as its distinct keys', async ({
  here,
  expect,
}) => {
  here.write('keys.txt', `\ufeff${[...names(600), '', ' ', ...names(300)].join('\r\n')}`)
  const flags = '--tables 3 --filter fuse --overfill 1,2 --bits-per-key 4 --value-size 0 --seed 9'
  const { code, stdout, stderr } = await here.run(`bench --keys keys.txt ${flags} --json`)
  expect(code).toBe(0)
  expect(stderr).toContain('note: A fuse filter is built for exactly the keys that it holds')
  const cost = Object.fromEntries(COST_FIELDS.map((name) => [name, expect.any(Number)]))
  expect(JSON.parse(stdout)).toEqual({
    seed: 9,
    rows: [
      {
        filter: 'fuse',
        bitsPerKey: 4,
        overfill: 1,
        tables: 3,
        keys: 600,
        filterBytes: expect.any(Number),
        falsePositiveRate: { predicted: 0.25, measured: expect.closeTo(0.25, 1) },
        absent: cost,
        present: cost,
      },
    ],
  })
})

test('--csv prints a header and one line for each row, and --html keeps a file name as text', async ({
  here,
  expect,
}) => {
  here.write('a & b.txt', names(500).join('\n'))
  const flags = '--tables 20 --filter none --size 400 --csv --html page.html --keys'
  const { stdout } = await here.run(`bench ${flags}`, 'a & b.txt')
  const [header, ...lines] = stdout.trimEnd().split('\n')
  expect(header.split(',')).toEqual([
    ...['filter', 'bitsPerKey', 'overfill', 'tables', 'keys', 'filterBytes'],
    ...['falsePositiveRate.predicted', 'falsePositiveRate.measured'],
    ...['absent', 'present'].flatMap((kind) => COST_FIELDS.map((name) => `${kind}.${name}`)),
  ])
  expect(lines).toEqual([expect.stringMatching(/^none,0,1,20,400,0,1,1,20(,[\d.]+){5}$/)])
  expect(readFileSync(here.path('page.html'), 'utf8')).toContain("--seed 1 --keys 'a &#38; b.txt'</code>")
})

test.for([
  ['--keys few.txt', 'Too few keys: --tables 20 needs at least 200 distinct keys, and this run has 2.'],
  ['--keys few.txt --size 1000', '--size asks for 1,000, and the number of distinct keys is 2.'],
  ['--size 1000 --overfill 100', '--tables 20 with --overfill 100 needs at least 2,000'],
  ['--keys blank.txt', 'blank.txt has no keys'],
  ['--keys long.txt', 'line 2: this is over 10,000 characters long'],
  ['--keys missing.txt', 'missing.txt does not exist'],
  ['--size 1e8 --value-size 1000', 'The grid is too large to finish: 27 stores of 100,000,000 keys'],
  ['--size 1e9', 'from 1 to 100,000,000'],
  ['--tables 1,,4', 'a whole number from 1 to 200, or auto, and "" is not'],
  ['--tables 201', 'from 1 to 200'],
  ['--bits-per-key 65', '0, or a number from 0.1 to 64'],
  ['--overfill 0', 'from 0.1 to 1000'],
  ['--filter cuckoo', 'one of bloom, blocked, scalable, fuse, none'],
  ['--filter fuse --bits-per-key 10 --overfill 2', 'Nothing is left to measure'],
  ['--csv --json', 'cannot be used with'],
  ['--keys few.txt --html few.txt', 'it is the file that holds your keys'],
])('bench %s is refused with its cause', async ([flags, message], { here, expect }) => {
  here.write('few.txt', 'ada\ngrace\nada\n')
  here.write('blank.txt', '\n \n')
  here.write('long.txt', `ada\n${'x'.repeat(200_000)}`)
  const { code, stdout, stderr } = await here.run(`bench ${flags}`)
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' })
  expect(stderr).toContain(message)
})

test('a run of many minutes says so before it starts', async ({ expect }) => {
  const child = workspace().start(...'bench --size 2e7 --value-size 0 --bits-per-key 5,10'.split(' '))
  const [first] = await once(child.stderr, 'data')
  child.kill()
  await child.result
  expect(String(first)).toMatch(/^note: By a rough estimate, this run will take \d minutes\./)
})

test.skipIf(process.platform === 'win32')('Ctrl-C removes the sorted keys and the store', async ({ expect }) => {
  const { start, leftovers } = workspace({ 'keys.txt': names(500).join('\n') })
  const child = start('bench', '--keys', 'keys.txt')
  await new Promise((resolve) => child.stderr.once('data', resolve))
  await expect.poll(() => leftovers().length, { timeout: 60_000 }).toBe(2)
  child.kill('SIGINT')
  expect((await child.result).stdout).toBe('')
  expect(child.signalCode).toBe('SIGINT')
  expect(leftovers()).toEqual([])
})
