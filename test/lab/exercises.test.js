import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { launch, ROOT } from '../cli/command.js'
import { workspace } from './command.js'

const runIn = (cwd, ...args) => launch(process.execPath, ['exercises/run.js', ...args], { cwd }).result

/** Runs an exercise whose file is its solution with one slip in it. */
function runWithSlip(name, right, wrong) {
  const { cwd } = workspace({ 'package.json': '{ "type": "module" }' })
  cpSync(join(ROOT, 'exercises'), join(cwd, 'exercises'), { recursive: true })
  mkdirSync(join(cwd, 'node_modules'))
  symlinkSync(ROOT, join(cwd, 'node_modules/bloom-level'), 'junction')
  const solution = readFileSync(join(ROOT, `exercises/solutions/${name}.js`), 'utf8')
  expect(solution).toContain(right)
  writeFileSync(join(cwd, `exercises/${name}.js`), solution.replace(right, wrong))
  return runIn(cwd, name)
}

test('each blank fails its first check, with a hint', async () => {
  const { code, stdout } = await runIn(ROOT)
  expect(code).toBe(1)
  expect(stdout.match(/✗ .+\n\n.+ expected .+\n +Hint: .+\n\n +0 of \d checks pass/g)).toHaveLength(3)
})

test('the solutions pass, and the filter is measured against the formula', async () => {
  const { code, stdout } = await runIn(ROOT, '--solutions')
  expect(code).toBe(0)
  expect(stdout.match(/All \d checks pass/g)).toHaveLength(3)
  const rows = [...stdout.matchAll(/([\d.]+)% +([\d.]+)%/g)]
  expect(rows.map(([, formula]) => formula)).toEqual(['39.35', '14.69', '5.61', '2.16', '0.82', '0.31'])
  for (const [, formula, measured] of rows) expect(Math.abs(measured / formula - 1)).toBeLessThan(0.25)
})

test.each([
  ['filter', 'murmur3(key, seed)', '(murmur3(key) + seed)', 'Give each its own seed'],
  ['filter', '.every(', '.some(', '✗ one bit at 0'],
  ['lookup', 'entry !== undefined', 'entry?.value', '✗ a tombstone hides'],
  ['lookup', 'if (entry !== undefined) return', 'return', '✗ a false positive'],
  ['lookup', 'const entry =', 'const entry', 'lookup.js:14'],
  ['merge', ' || !isLastLevel', '', '✗ above the last level'],
  ['merge', 'newer[i++]', 'newer[i]', "but got 'a=2 b=1 b=1 b=1 b=1 b=1'"],
  ['merge', 'j === older.length || ', '', 'Line 7: TypeError'],
])('%s with %j turned into %j is told what is wrong', async (name, right, wrong, words) => {
  expect(await runWithSlip(name, right, wrong)).toMatchObject({ code: 1, stdout: expect.stringContaining(words) })
})

test('an unknown exercise is refused', async () => {
  expect(await runIn(ROOT, 'bloom')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('filter, lookup, merge'),
  })
})
