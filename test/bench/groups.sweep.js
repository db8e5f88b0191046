import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { ROOT, test } from '../cli/command.js'
import { benchmark } from './benchmark.js'

const resultsOf = async (here, words) => JSON.parse((await benchmark(here, `${words} --json`)).stdout)

test('the application workloads and the reads after a load pass their checks in both stores', async ({
  here,
  expect,
}) => {
  const { groups, geometricMeans } = await resultsOf(here, '--size 2001 --workload applications,after-load')
  for (const [name, count] of Object.entries({ applications: 21, 'after-load': 7 })) {
    const rows = Object.entries(groups[name].rows).filter(([row]) => row !== 'load')
    const ratios = rows.map(([, { stores }]) => stores['bloom-level'].perSecond / stores['classic-level'].perSecond)
    expect(ratios).toHaveLength(count)
    expect(geometricMeans[name]['classic-level']).toBeCloseTo(ratios.reduce((a, b) => a * b) ** (1 / count), 9)
  }
})

test.for([
  ['blocks-get-many', 'getMany(keys) { return super.getMany(keys.toReversed()) }', 'Read other bytes'],
  [
    'documents-chained',
    'batch(...all) { return all.length ? super.batch(...all) : { put() {}, async write() {} } }',
    'was expected',
  ],
])(
  '%s fails on a store that gives a wrong answer or loses a write',
  async ([workload, method, message], { here, expect }) => {
    mkdirSync(here.path('faulty'))
    here.write('faulty/package.json', JSON.stringify({ name: 'bloom-level', version: '0.0.0', exports: './index.mjs' }))
    const sound = `import { BloomLevel as Sound } from '${pathToFileURL(join(ROOT, 'dist/index.js'))}'`
    here.write('faulty/index.mjs', `${sound}\nexport class BloomLevel extends Sound { ${method} }`)
    const { code, stderr } = await benchmark(
      here,
      `--size 1000 --store baseline --baseline faulty --workload ${workload}`,
    )
    expect(code).toBe(1)
    expect(stderr).toContain(message)
  },
)

test('the overfilled store is overfilled where values are large, and tables hold few keys', async ({
  here,
  expect,
}) => {
  const { groups } = await resultsOf(here, '--size 50000 --workload rising --store overfilled')
  expect(groups.amplification.rows.rising.stores.overfilled.overfill).toBeGreaterThanOrEqual(5)
})

test('a store that stands for a filter is skipped by the group that chooses its own filters', async ({
  here,
  expect,
}) => {
  const { stdout, stderr } = await benchmark(here, '--size 1000 --workload filters --store no-filter')
  expect(stderr).toContain('Skipped no-filter: this group chooses its own filters.')
  expect(stdout).toBe('')
})
