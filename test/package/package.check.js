// Installs the package as users do, outside the checkout. It needs the npm registry, so `npm test` leaves it out.

import { execFile } from 'node:child_process'
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import { build } from 'esbuild'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { asserting, blocksOf, ROOT } from '../docs/pages.js'

const root = fileURLToPath(ROOT)
const base = mkdtempSync(join(tmpdir(), 'bloom-level-package-'))
// npm passes its own settings down to scripts, and a user's shell has none of them.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
)
const exec = (cwd, command, ...args) => promisify(execFile)(command, args, { cwd, env })
const tool = (name) => join(root, 'node_modules', '.bin', name)
let tarball
let app

async function install(...args) {
  const directory = mkdtempSync(join(base, 'app-'))
  writeFileSync(join(directory, 'package.json'), '{ "private": true, "type": "module" }')
  await exec(directory, 'npm', 'install', '--prefer-offline', ...args)
  return directory
}

async function runFile(directory, name, code) {
  writeFileSync(join(directory, name), code)
  return (await exec(directory, process.execPath, name)).stdout.trim()
}

beforeAll(async () => {
  await exec(root, 'npm', 'pack', '--pack-destination', base)
  tarball = join(base, readdirSync(base)[0])
  app = await install(tarball)
})
afterAll(() => rmSync(base, { recursive: true, force: true }))

test.each([
  ['the tarball', () => app],
  [
    'the tarball, with no optional package and no script',
    () => install(tarball, '--omit=optional', '--ignore-scripts'),
  ],
  ['a git URL', () => install(`git+${pathToFileURL(root)}`)],
])("installed from %s, it runs the README's example and the demo", async (_, installed) => {
  const directory = await installed()
  await runFile(directory, 'readme.js', asserting(blocksOf('README.md', 'js')[0]))
  expect((await exec(directory, 'npx', '--no', 'bloom-level', 'demo')).stdout).toMatch(/overfilled/i)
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
  const { metafile } = await build({ stdin, bundle: true, write: false, metafile: true, platform: 'node' })
  expect(Object.keys(metafile.inputs).filter((path) => /dist\/(cli|lab)\/|commander|csv-parse/.test(path))).toEqual([])
})

const TYPED = `
  import type { AbstractLevel } from 'abstract-level'
  import { BloomLevel, type DatabaseOptions, type Stats, type Warning } from 'bloom-level'
  import { BloomFilter } from 'bloom-level/filters'

  export async function main(): Promise<void> {
    const options: DatabaseOptions<string, { born: number }> = { valueEncoding: 'msgpack', filter: { type: 'fuse' } }
    let kept: BloomLevel<string, { born: number }>
    {
      await using db = new BloomLevel('typed', options)
      kept = db.on('warning', (warning: Warning) => console.log(warning.remedy))
      await db.put('ada', { born: 1815 }, { sync: true })
      const born: number | undefined = (await db.get('ada', { fillCache: false }))?.born
      const sublevel = db.sublevel('a').sublevel<string, number>('b', { valueEncoding: 'json' })
      await db.batch<string, number>([{ type: 'put', sublevel: db.sublevel('a'), key: 'k', value: 1 }], { sync: true })
      await db.batch().del('k').write({ sync: true })
      const stats: Stats = db.stats()
      const general: AbstractLevel<string | Buffer | Uint8Array, string, { born: number }> = db
      db.hooks.prewrite.add((op, batch) => batch.add({ type: 'del', key: op.key, sublevel: db.sublevel('log') }))
      // @ts-expect-error: the value has the wrong type
      void (() => db.put('ada', 1815))
      console.log(born, (await sublevel.explain('k')).found, stats.tables.length, general.status)
    }
    console.log(kept.status, new BloomFilter({ bits: 10, hashes: 2 }).has('a'))
  }
  void main()`

test.each([
  ['typed.ts', 'nodenext', 'nodenext'],
  ['typed.cts', 'nodenext', 'nodenext'],
  ['bundled.ts', 'esnext', 'bundler'],
])(
  'types resolve for %s with module %s and resolution %s, and `await using` closes',
  async (file, module, moduleResolution) => {
    const typeRoots = [join(root, 'node_modules', '@types')]
    const compilerOptions = {
      module,
      moduleResolution,
      strict: true,
      target: 'es2022',
      lib: ['esnext'],
      types: ['node'],
      typeRoots,
    }
    writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: [file] }))
    writeFileSync(join(app, file), TYPED)
    await exec(app, tool('tsc')).catch((error) => expect.fail(error.stdout))
    const { stdout } = await exec(app, process.execPath, file.replace(/ts$/, 'js'))
    expect(stdout).toBe('1815 false 0 open\nclosed false\n')
  },
)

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
    globalThis.answers = ['é', 'e'].map((key) => BloomFilter.fromBytes(filter.toBytes()).has(key)).join()`
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: app },
    bundle: true,
    platform: 'browser',
    write: false,
  })
  const page = { TextEncoder }
  runInNewContext(outputFiles[0].text, page)
  expect(page.answers).toBe('true,false')
})
