import { readFileSync } from 'node:fs'
import { medians } from '../../bench/turns.js'
import { test } from '../cli/command.js'
import { benchmark } from './benchmark.js'

test('wasted reads count every block, and the report states what it ran with', async ({ here, expect }) => {
  const words = '--size 5000 --workload load --store bloom-level,no-filter,overfilled --save results.json --options'
  const { stdout } = await benchmark(here, words, '{"blockSize":1024}')
  const { stores } = JSON.parse(readFileSync(here.path('results.json'))).groups.core.rows.footprint
  expect(stores['no-filter'].wastedReads).toBeCloseTo(1, 2)
  expect(stores.overfilled.wastedReads).toBeCloseTo(1, 2)
  expect(stores['bloom-level'].wastedReads).toBeGreaterThan(0.004)
  expect(stores['bloom-level'].wastedReads).toBeLessThan(0.014)
  expect(Object.values(stores).map(({ overfill }) => overfill)).toEqual([1, undefined, 200])

  expect(stdout).toContain('Options: `{"blockSize":1024}`, for bloom-level, no-filter, overfilled.')
  expect(stdout).toMatch(/overfilled is bloom-level@\d.* with `{"filter":{"capacity":25}}`/)
  expect(stdout).toMatch(new RegExp(`Machine: .* cores, .* GiB of memory, .*, Node ${process.versions.node}`))
})

/** Results as earlier releases saved them too: without versions. */
function saved(size, rows) {
  const rowOf = ([name, figures]) => [name, { title: name, stores: { 'bloom-level': figures } }]
  const setup = { size, runs: 1, timeMs: 750, cpu: 'some', cores: 2, node: '20.0.0' }
  return JSON.stringify({
    groups: { core: { title: 'Core', setup, rows: Object.fromEntries(Object.entries(rows).map(rowOf)) } },
  })
}

test('--from prints both results of one store and compares them, and merges those that complete each other', async ({
  here,
  expect,
}) => {
  here.write('a.json', saved(5000, { get: { perSecond: 100, diskBytes: 4e6, openMs: 1 } }))
  here.write('b.json', saved(8000, { get: { perSecond: 150, diskBytes: 2e6, openMs: null } }))
  here.write('c.json', saved(5000, { put: { perSecond: 70 } }))
  const [text, json, merged] = await Promise.all(
    ['a.json b.json', 'a.json b.json --json', 'a.json c.json'].map((words) => benchmark(here, `--from ${words}`)),
  )
  expect(text.stdout.match(/^(## .*|The setups.*|\| get.*)$/gm)).toEqual([
    ...['## Core: a.json', '| get | 100 |', '| get: disk after the load, MB | 4 |', '| get: opening, ms | 1 |'],
    ...['## Core: b.json', '| get | 150 |', '| get: disk after the load, MB | 2 |'],
    ...['## Core: b.json ÷ a.json', 'The setups differ: size 5000 → 8000.'],
    ...['| get | 1.5× |', '| get: disk after the load, MB | 0.5× |'],
  ])
  expect(json.stderr).toContain('(size 5000 → 8000) replaces the whole group "core"')
  expect(JSON.parse(json.stdout)).toMatchObject({
    stores: { 'bloom-level': { get: { perSecond: 150 } } },
    comparisons: [
      { earlier: 'a.json', later: 'b.json', rows: { get: { stores: { 'bloom-level': { perSecond: 1.5 } } } } },
    ],
  })
  expect(merged.stdout.match(/^(## .*|\| (get|put) \|.*)$/gm)).toEqual(['## Core', '| get | 100 |', '| put | 70 |'])
  expect(merged.stderr).toBe('')
})

test('a median takes in every run, even if the first gave zero or nothing', ({ expect }) => {
  const runs = [{ reads: 0 }, { reads: 2, bytes: 7 }, { reads: 3, bytes: 7, threads: null }]
  expect(medians(runs)).toEqual({ reads: 2, bytes: 7, threads: undefined })
})
