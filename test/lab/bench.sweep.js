import { expect, test } from 'vitest'
import { bench, countsOf, expectNear } from './bench-checks.js'
import { workspace } from './command.js'

test('every kind of filter has the rate and the reads that its formula predicts', async () => {
  const grid = { tables: [5, 'auto'], bitsPerKey: [5.5], overfill: [0.8, 1, 3, 20] }
  const { cells } = await bench(
    { ...grid, filter: ['bloom', 'blocked', 'scalable', 'fuse'] },
    { size: 60_000, valueSize: 200 },
  )
  expect(cells).toHaveLength(2 * 13)
  for (const { row, prediction } of cells) {
    expectNear(row.falsePositiveRate.measured, row.falsePositiveRate.predicted, 0.1)
    expectNear(row.absent.blockReads, prediction.absentReads, 0.1)
    expectNear(row.present.blockReads, prediction.presentReads, 0.05)
  }
})

test('a table that is too large for one flush still costs a lookup one read', async () => {
  const run = await bench({ tables: [1, 3], bitsPerKey: [0, 10], overfill: [2] }, { size: 60_001, valueSize: 2000 })
  for (const { tables, filter, keys, filterBytes, falsePositiveRate, absent, present } of countsOf(run)) {
    expect(keys).toBe(60_001)
    if (filter === 'none') {
      expect([absent.blockReads, falsePositiveRate.measured]).toEqual([tables, 1])
      expectNear(present.blockReads, (tables + 1) / 2, 0.001)
    } else {
      expectNear(filterBytes, 37_500, 0.001)
      expectNear(absent.blockReads, tables * 0.1378, 0.04)
    }
  }
})

test('with no flags, bench ends on its headline and leaves nothing behind', async () => {
  const { run, leftovers } = workspace()
  const { code, stdout } = await run('bench')
  expect(code).toBe(0)
  expect(stdout.replaceAll('\n', ' ')).toMatch(
    /→ In 20 overlapping tables, an absent key costs 20.0 block reads without filters, and 0.16\d .* 99.\d%, and the key costs 19.9 reads. $/,
  )
  expect(leftovers()).toEqual([])
})
