// The installed package under TypeScript, under Jest, and on the oldest versions of Node that it admits.

import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { beforeAll, describe, expect, test } from 'vitest'
import { exec, install, root, tarball, tool, writeFiles } from './projects.js'

let app
beforeAll(async () => {
  app = await install(tarball, '--ignore-scripts', 'typescript@5', '@types/node@20', 'jest@30', 'ts-jest@29')
})

/** A project of its own inside the application, whose packages it sees. */
function project(files) {
  const directory = mkdtempSync(join(app, 'project-'))
  writeFiles(directory, { 'package.json': '{}', ...files })
  return directory
}

const TYPED = `
  import type { AbstractLevel } from 'abstract-level'
  import { BloomLevel, ClassicLevel, type DatabaseOptions, type Stats, type Warning } from 'bloom-level'
  import { BloomFilter } from 'bloom-level/filters'

  export async function main(): Promise<void> {
    const options: DatabaseOptions<string, { born: number }> = { valueEncoding: 'msgpack', filter: { type: 'fuse' } }
    let kept: ClassicLevel<string, { born: number }>
    {
      await using db = new BloomLevel('typed', options)
      kept = db.on('warning', (warning: Warning) => console.log(warning.remedy))
      await db.put('ada', { born: 1815 }, { sync: true })
      const born: number | undefined = (await db.get('ada', { fillCache: false }))?.born
      const sublevel = db.sublevel('a').sublevel<string, number>('b', { valueEncoding: 'json' })
      await db.batch<string, number>([{ type: 'put', sublevel: db.sublevel('a'), key: 'k', value: 1 }], { sync: true })
      await db.batch().del('k').write({ sync: true })
      await sublevel.put('j', 1, { sync: true })
      await sublevel.batch([{ type: 'del', key: 'j' }], { sync: true })
      await sublevel.clear({ gte: 'j', sync: true })
      await db.clear({ gte: 'x', sync: true })
      const stats: Stats = db.stats()
      const general: AbstractLevel<string | Buffer | Uint8Array, string, { born: number }> = db
      db.hooks.prewrite.add((op, batch) => batch.add({ type: 'del', key: op.key, sublevel: db.sublevel('log') }))
      db.hooks.newsub.add((made) => void made.prefix)
      // @ts-expect-error: the value has the wrong type
      void (() => db.put('ada', 1815))
      console.log(born, (await sublevel.explain('k')).found, stats.tables.length, general.status)
    }
    console.log(kept.status, new BloomFilter({ bits: 10, hashes: 2 }).has('a'))
  }
  void main()`

describe('TypeScript, strict and without skipLibCheck,', () => {
  const compile = (version, directory, ...flags) => {
    const tsc = version === 5 ? join(app, 'node_modules', '.bin', 'tsc') : tool('tsc')
    return exec(directory, tsc, '--strict', '--types', 'node', ...flags)
  }

  const MODES = [
    ['nodenext', 'typed.mts typed.cts'],
    ['node16', 'typed.mts typed.cts'],
    ['commonjs', 'typed.ts'],
    ['esnext --moduleResolution bundler', 'typed.mts'],
  ]
  test.each([5, 7].flatMap((version) => MODES.map((mode) => [version, ...mode])))(
    '%i compiles with --module %s, and `await using` closes',
    async (version, module, list) => {
      const files = list.split(' ')
      const directory = project(Object.fromEntries(files.map((file) => [file, TYPED])))
      await compile(
        version,
        directory,
        '--target',
        'es2022',
        '--lib',
        'esnext',
        '--module',
        ...module.split(' '),
        ...files,
      )
      for (const file of files) {
        const { stdout } = await exec(directory, process.execPath, file.replace(/ts$/, 'js'))
        expect(stdout).toMatch(/^1815 false \d+ open\nclosed false\n$/)
      }
    },
  )

  test('5 compiles with its default target', async () => {
    const directory = project({ 'typed.ts': TYPED.replace('await using', 'const') })
    expect((await compile(5, directory, '--noEmit', 'typed.ts')).stdout).toBe('')
  })
})

describe('Jest', () => {
  const SUITE = `
    test('the store writes, compacts and reopens', async () => {
      const db = new BloomLevel(__dirname + '/store', { valueEncoding: 'msgpack', writeBufferSize: 300_000 })
      const value = (i) => ({ i, at: new Date(i), tags: new Set(['a']), text: 'x'.repeat(200) })
      for (let i = 0; i < 5000; i++) await db.put('key ' + i, value(i))
      await db.put(Uint8Array.of(1), Uint8Array.of(2), { keyEncoding: 'view', valueEncoding: 'view', sync: true })
      expect(await db.sublevel('a').sublevel('b').get('c')).toBe(undefined)
      await db.compactRange()
      await expect(new BloomLevel(db.location).open()).rejects.toMatchObject({ cause: { code: 'LEVEL_LOCKED' } })
      await db.close()
      await db.open()
      expect(await db.get('key 7')).toEqual(value(7))
      expect(await db.get(Uint8Array.of(1), { keyEncoding: 'view', valueEncoding: 'hex' })).toBe('02')
      expect(await db.keys().all()).toHaveLength(5001)
      await db.close()
    }, 30_000)

    test('a filter takes a Buffer', () => {
      const filter = new BloomFilter({ bits: 100, hashes: 2 })
      filter.add(Buffer.from('a'))
      expect(BloomFilter.fromBytes(Buffer.from(filter.toBytes())).has('a')).toBe(true)
    })`
  const REQUIRES = `const { BloomLevel } = require('bloom-level')
    const { BloomFilter } = require('bloom-level/filters')`
  const IMPORTS = `import { expect, test } from '@jest/globals'
    import { BloomLevel } from 'bloom-level'
    import { BloomFilter } from 'bloom-level/filters'`

  const TYPED_SUITE = SUITE.replace('(i) =>', '(i: number) =>').replace('new BloomLevel', '$&<unknown, unknown>')
  const throughTsJest = (config) => ({
    'a.test.ts': IMPORTS + TYPED_SUITE,
    'jest.config.json': JSON.stringify({ preset: 'ts-jest', ...config }),
    'tsconfig.json': '{ "compilerOptions": { "strict": true, "target": "es2022", "module": "commonjs" } }',
  })

  test.each([
    ['with no configuration', { 'a.test.js': REQUIRES + SUITE }],
    ['with timers faked before the package loads', { 'a.test.js': `jest.useFakeTimers()\n${REQUIRES}${SUITE}` }],
    ['with timers faked after it loads', { 'a.test.js': `${REQUIRES}\njest.useFakeTimers()${SUITE}` }],
    [
      'with the legacy fake timers',
      { 'a.test.js': `jest.useFakeTimers({ legacyFakeTimers: true })\n${REQUIRES}${SUITE}` },
    ],
    ['through ts-jest', throughTsJest({})],
    ['through ts-jest, with fake timers', throughTsJest({ fakeTimers: { enableGlobally: true } })],
  ])('passes %s, and exits by itself', async (_, files) => {
    const { stderr } = await exec(project(files), join(app, 'node_modules', '.bin', 'jest'), '--no-colors')
    expect(stderr).toContain('2 passed, 2 total')
    expect(stderr).not.toMatch(/did not exit|torn down/)
  })

  test.each([
    ['model.js', 8],
    ['repeated-gets.js', 3],
  ])('gets right answers in %s', async (file, tests) => {
    const directory = project({})
    // Without configuration Jest loads only CommonJS. The packages stay outside, so the store is the installed one.
    await build({
      entryPoints: [join(root, 'test/package/jest', file)],
      outfile: join(directory, 'a.test.js'),
      bundle: true,
      platform: 'node',
      packages: 'external',
    })
    const { stderr } = await exec(directory, join(app, 'node_modules', '.bin', 'jest'), '--no-colors')
    expect(stderr).toContain(`${tests} passed, ${tests} total`)
    expect(stderr).not.toMatch(/did not exit|torn down/)
  })
})

describe('the oldest Node of each range in `engines`', () => {
  const { engines } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const oldest = engines.node.match(/\d+\.\d+/g).map((version) => `${version}.0`)

  test.runIf(process.platform === 'linux').each(oldest)('%s runs the library and the command', async (version) => {
    const name = `node-linux-${process.arch}`
    const node = join(await install(`${name}@${version}`, '--ignore-scripts'), 'node_modules', name, 'bin', 'node')
    const directory = project({})
    writeFileSync(
      join(directory, 'both.cjs'),
      `const { BloomLevel } = require('bloom-level')
      import('bloom-level').then(async (imported) => {
        const db = new BloomLevel('store', { valueEncoding: 'msgpack' })
        await db.batch(Array.from({ length: 20000 }, (_, i) => ({ type: 'put', key: 'key ' + i, value: { i } })))
        await db.compactRange()
        console.log(process.versions.node, imported.BloomLevel === BloomLevel, (await db.get('key 7')).i)
        await db.put('last', 1)
        // No chore of the store may keep the process alive.
        console.log(process.getActiveResourcesInfo().includes('Timeout'))
        await db.close()
      })`,
    )
    expect(await exec(directory, node, 'both.cjs')).toEqual({ stdout: `${version} true 7\nfalse\n`, stderr: '' })
    const command = join(app, 'node_modules', '.bin', 'bloom-level')
    const { stdout } = await exec(directory, node, command, 'verify', 'store', '--json')
    expect(JSON.parse(stdout)).toMatchObject({ ok: true })
  })
})
