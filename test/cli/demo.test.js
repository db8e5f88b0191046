import { expect, test } from 'vitest'
import { demoScreen } from '../../dist/cli/lab-output/demo.js'
import { workspace } from '../lab/command.js'
import { expectFiguresFrom, STEPS } from '../lab/guide.js'

test('the demo measures what theory predicts and the guide says, and leaves nothing behind', async () => {
  const { run, leftovers } = workspace()
  const { code, stdout, stderr } = await run('demo', '--json')
  expect(code).toBe(0)
  expect(stderr).toMatch(/^Writing/)
  expect(stderr).not.toMatch(/warning/i)
  expect(leftovers()).toEqual([])

  const { cases, tables, explanation } = JSON.parse(stdout)
  expectFiguresFrom(demoScreen(JSON.parse(stdout)), STEPS[0])
  const [none, ...filtered] = cases
  expect(none.filter).toBeNull()
  expect(none.absent.blockReads).toBe(tables)
  expect(none.present.blockReads).toBeCloseTo((tables + 1) / 2, 1)
  expect(filtered.map(({ filter }) => filter.load)).toEqual([1, 2, 5, 10])
  expect(filtered[0].filter.falsePositiveRate.predicted).toBeCloseTo(0.00819, 5)
  for (const { filter, absent, present } of filtered) {
    const { predicted, measured } = filter.falsePositiveRate
    expect(Math.abs(measured / predicted - 1)).toBeLessThan(filter.load === 1 ? 0.1 : 0.03)
    expect(absent.blockReads).toBeCloseTo(tables * measured, 6)
    expect(present.blockReads).toBeCloseTo(1 + (predicted * (tables - 1)) / 2, 1)
    expect(Math.abs(absent.bytesRead / absent.blockReads - 4096)).toBeLessThan(200)
  }
  expect(explanation.steps.map((step) => step.outcome).sort()).toEqual([
    'absent',
    'false-positive',
    ...Array(tables - 1).fill('filter-rejected'),
  ])
})

test('a few repeated keys with control characters make one screen of plain text', async () => {
  const { run } = workspace({ 'keys.txt': `\x1b[2Jada\n\x1b[2Jada\n\x07grace\n${'x'.repeat(300)}\n` })
  const { code, stdout, stderr } = await run('demo', '--keys', 'keys.txt')
  expect(code).toBe(0)
  expect(stderr).toContain('Left out 1 key of more than 256 bytes.')
  expect(stderr).toContain('to your 2 keys')
  expect(stdout).toMatch(/no filter +10\.00 █{16}/)
  expect(stdout).toMatch(/The absent key "\\u00(1b|07)/)
  const lines = stdout.trimEnd().split('\n')
  expect(lines.length).toBeLessThanOrEqual(32)
  expect(lines.filter((line) => line.length > 80 || /\p{Cc}/u.test(line))).toEqual([])
})

test('a file with no usable key is a plain error', async () => {
  const { run } = workspace({ 'keys.txt': 'x'.repeat(300) })
  expect(await run('demo', '--keys', 'keys.txt')).toMatchObject({
    code: 2,
    stdout: '',
    stderr: 'error: Give at least one key of 256 bytes or less.\n',
  })
})

test.skipIf(process.platform === 'win32')('Ctrl-C removes the scratch store', async () => {
  const { start, leftovers } = workspace()
  const child = start('demo')
  await new Promise((resolve) => child.stderr.once('data', resolve))
  expect(leftovers()).toHaveLength(1)
  child.kill('SIGINT')
  expect((await child.result).stdout).toBe('')
  expect(child.signalCode).toBe('SIGINT')
  expect(leftovers()).toEqual([])
})
