import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { workspace } from '../lab/command.js'

const NAMES = [
  'sizing',
  'overfill',
  'read-amplification',
  'write-amplification',
  'crash',
  'range-scans',
  'allocation',
  'hashing',
  'deletion',
  'filters',
]

test('with no name, the labs are listed with their questions', async () => {
  const { run } = workspace()
  const [text, json] = await Promise.all([run('lab'), run('lab', '--json')])
  const { labs } = JSON.parse(json.stdout)
  expect(labs.map((lab) => lab.name)).toEqual(NAMES)
  for (const { question } of labs) expect(text.stdout).toContain(question)
  expect(text.stdout.split('\n').filter((line) => line.length > 80)).toEqual([])
})

test('a lab prints JSON, and --html writes one page with the command that repeats it and the licences it needs', async () => {
  const { cwd, run, leftovers } = workspace({ 'a & b.txt': 'ada\ngrace\n' })
  const options = ['--seed', '7', '--keys', 'a & b.txt', '--html', 'report.html', '--json']
  const { code, stdout, stderr } = await run('lab', 'deletion', ...options)
  expect(code).toBe(0)
  expect(leftovers()).toEqual([])

  const result = JSON.parse(stdout)
  expect(result).toEqual({
    seed: 7,
    keys: { generated: 0, given: 2, variants: 249_998, tooLong: 0 },
    labs: [{ name: 'deletion', question: expect.any(String), experiments: expect.any(Array) }],
  })
  const [experiment] = result.labs[0].experiments
  expect(Object.keys(experiment)).toEqual(['name', 'title', 'setup', 'finding', 'rows'])
  expect(experiment.rows[0]).toEqual({
    deleted: 0.01,
    clearingBits: { predicted: expect.any(Number), measured: expect.any(Number) },
    counting: { predicted: 0, measured: 0 },
  })

  expect(stderr).toContain('Wrote report.html.')
  const page = readFileSync(join(cwd, 'report.html'), 'utf8')
  expect(page).toContain("<code>bloom-level lab deletion --seed 7 --keys 'a &#38; b.txt'</code>")
  expect(page).toMatch(/@observablehq\/plot\s+Copyright .* Observable/)
  expect(page).toMatch(/d3-scale\s+Copyright .* Mike Bostock/)
})

test.each([
  [['bloom'], 'There is no lab "bloom". Choose sizing, '],
  [['--html', 'report.html'], 'Name a lab'],
  [['sizing', '--seed', '-1'], 'Give a whole number from 0'],
  [['sizing', '--keys', 'missing.txt'], 'missing.txt'],
  [['all', '--html', 'missing/report.html'], 'Cannot write the report'],
  [['all', '--html', '.'], 'give the name of a file'],
  [['all', '--keys', 'keys.txt', '--html', './keys.txt'], 'it is the file that holds your keys'],
])('lab %j is refused before anything runs', async (args, message) => {
  const { code, stdout, stderr } = await workspace({ 'keys.txt': 'ada' }).run('lab', ...args)
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' })
  expect(stderr).toContain(message)
  expect(stderr).not.toMatch(/^\s+at /m)
})
