import { expect, test } from 'vitest'
import { demoScreen } from '../../src/cli/lab-output/demo.ts'
import { workspace } from '../lab/command.js'
import { expectFiguresFrom, STEPS } from '../lab/guide.js'

test('the demo measures what theory predicts and the guide says, and leaves nothing behind', async () => {
  const { run, leftovers } = workspace()
  const { code, stdout, stderr } = await run('demo', '--json')
  expect(code).toBe(0)
  expect(stderr).toMatch(/^Writing/)
  expect(stderr).not.toMatch(/warning/i)
  expect(leftovers()).toEqual([])

  const demo = JSON.parse(stdout)
  const { cases, tables, explanation } = demo
  expectFiguresFrom(demoScreen(demo), STEPS[0])
  const withControls = demoScreen({ ...demo, explanation: { ...explanation, key: '\x1b[2Jada' } }, '\x07.txt')
  expect(withControls.split('\n').filter((line) => line.length > 80 || /\p{Cc}/u.test(line))).toEqual([])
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
