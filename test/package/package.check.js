// Installs the package as users do, outside the checkout. It needs the npm registry, so `npm test` leaves it out.

import { mkdtempSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { runInNewContext } from 'node:vm'
import { build } from 'esbuild'
import { beforeAll, expect, test } from 'vitest'
import { blocksOf } from '../docs/pages.js'
import { base, exec, install, root, runFile, tarball, tool } from './projects.js'

let app
beforeAll(async () => {
  app = await install(tarball)
})

test.each([
  ['the tarball', () => app],
  [
    'the tarball, with no optional package and no script',
    () => install(tarball, '--omit=optional', '--ignore-scripts'),
  ],
  ['a git URL', () => install(`git+${pathToFileURL(root)}`)],
])("installed from %s, it runs the README's example and the demo", async (_, installed) => {
  const directory = await installed()
  const printed = await runFile(directory, 'index.mjs', blocksOf('README.md', 'js')[0])
  expect(printed).toBe(blocksOf('README.md', 'text')[0].trim())
  expect((await exec(directory, 'node_modules/.bin/bloom-level', 'demo')).stdout).toMatch(/overfilled/i)
  expect(readdirSync(join(directory, 'node_modules'))).not.toContain('classic-level')
})

test('publint finds nothing', async () => {
  expect((await exec(root, tool('publint'), tarball, '--strict')).stdout).toContain('All good')
})

test('require gives the same classes as import, and loads nothing of the command or the labs', async () => {
  const code = `const [store, filters] = [require('bloom-level'), require('bloom-level/filters')]
    Promise.all([import('bloom-level'), import('bloom-level/filters')]).then(([a, b]) =>
      console.log(a.BloomLevel === store.BloomLevel, b.BloomFilter === filters.BloomFilter))`
  expect(await runFile(app, 'both.cjs', code)).toBe('true true')
  const stdin = { contents: "export * from 'bloom-level'", resolveDir: app }
  const { outputFiles } = await build({ stdin, bundle: true, write: false, platform: 'node' })
  expect(outputFiles[0].text.match(/(dist|src)\/(cli|lab)\/|node_modules\/(commander|csv-parse)/g)).toBe(null)
})

test.each(['esm', 'cjs'])(
  'an application bundled and minified as %s compacts on its worker and reopens, alone',
  async (format) => {
    const contents = `
    import { randomUUID } from 'node:crypto'
    import { BloomLevel } from 'bloom-level'
    let workerJobs = 0
    process.on('worker', (worker) => worker.on('message', () => workerJobs++))
    async function main() {
      const db = new BloomLevel('store', { valueEncoding: 'msgpack' })
      await db.batch(Array.from({ length: 20000 }, (_, i) => ({ type: 'put', key: randomUUID(), value: new Set([i]) })))
      await db.compactRange()
      await db.close()
      await db.open()
      const values = await db.values().all()
      console.log(values.length, values[0] instanceof Set, db.stats().tables[0].level, workerJobs)
    }
    main()`
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: app },
      bundle: true,
      minify: true,
      platform: 'node',
      format,
      write: false,
    })
    const alone = mkdtempSync(join(base, 'alone-'))
    expect(await runFile(alone, format === 'esm' ? 'app.mjs' : 'app.cjs', outputFiles[0].text)).toBe('20000 true 1 2')
  },
)

test('the filters bundle for a browser, and run with nothing of Node', async () => {
  const contents = `import { BloomFilter } from 'bloom-level/filters'
    const filter = new BloomFilter({ capacity: 10, falsePositiveRate: 0.01 })
    filter.add('é')
    const required = require('bloom-level/filters').BloomFilter
    globalThis.sameClass = required === BloomFilter
    globalThis.answers = ['é', 'e'].map((key) => BloomFilter.fromBytes(filter.toBytes()).has(key)).join()`
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: app },
    bundle: true,
    platform: 'browser',
    write: false,
  })
  const page = { TextEncoder }
  runInNewContext(outputFiles[0].text, page)
  expect(page).toMatchObject({ answers: 'true,false', sameClass: true })
})
