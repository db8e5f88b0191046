import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { ROOT, read } from '../docs/pages.js'
import { run } from '../support/child.js'
import { key, open, puts, reopen, scratch } from '../support/stores.js'

// The package finds itself by name, through the same `exports` that users go through.
const REQUIRE = `const require = (await import('node:module')).createRequire(process.cwd() + '/')`

test.each(['bloom-level', 'bloom-level/filters'])(
  'require and import give the same things from %s, where require takes only CommonJS',
  async (name) => {
    const code = `${REQUIRE}
      const [required, imported] = [require(args[0]), await import(args[0])]
      const pairs = (all) => JSON.stringify(Object.keys(all).sort().map((key) => [key, required[key] === imported[key]]))
      console.log(pairs(required) + '\\n' + pairs(imported))`
    const [required, imported] = (await run(code, [name], { flags: ['--no-experimental-require-module'] })).split('\n')
    expect(required).toBe(imported)
    expect(required).toMatch(/"Bloom(Level|Filter)",true/)
    expect(required).not.toContain(',false')
  },
)

test('ClassicLevel is BloomLevel, and the bundled classes keep their names', async () => {
  const code = `const [store, filters] = [await import('bloom-level'), await import('bloom-level/filters')]
    const misnamed = Object.keys(filters).filter((name) => filters[name].name !== name)
    console.log(store.ClassicLevel === BloomLevel, BloomLevel.name, misnamed, 'require' in globalThis)`
  expect(await run(code)).toBe('true BloomLevel [] false')
})

test('opening a store and reading a key loads three files of the package, and msgpackr waits for its first value', async () => {
  const code = `${REQUIRE}
    const loaded = (pattern) => Object.keys(require.cache).filter((path) => pattern.test(path)).length
    const db = new BloomLevel(args[0])
    await db.get('a')
    console.log(loaded(/dist.[\\w-]+\\.cjs$/), loaded(/msgpackr/) > 0)
    await db.put('a', 1, { valueEncoding: 'msgpack' })
    console.log(loaded(/msgpackr/) > 0, 'require' in globalThis)
    await db.close()`
  expect(await run(code, [scratch()])).toBe('3 false\ntrue false')
})

test('the store loads node:fs and node:path only in the form that Next.js does not trace', () => {
  const bundles = readdirSync(new URL('dist', ROOT)).filter((name) => name.endsWith('.cjs'))
  const loads = bundles.flatMap((name) => read(`dist/${name}`).match(/\S*require\("node:(fs|path)"\)/g) ?? [])
  expect(new Set(loads)).toEqual(new Set(['Object(require("node:fs")', 'Object(require("node:path")']))
})

test.each([
  ['the store', `new BloomLevel('')`, /src.level.bloom-level\.ts/],
  ['a filter', `new (await import('bloom-level/filters')).BloomFilter({ bits: -1 })`, /src.filters.[\w-]+\.ts/],
])('with --enable-source-maps, an error from %s points at the line in src/ that threw it', async (_, call, caller) => {
  const code = `try { ${call} } catch (error) { console.log(error.stack) }`
  const stack = await run(code, [], { flags: ['--enable-source-maps'] })
  expect(stack).toMatch(caller)
  expect(stack).not.toMatch(/dist.[\w-]+\.cjs/)
  const [, path, line] = /\((.+\.ts):(\d+):\d+\)/.exec(stack)
  expect(readFileSync(path, 'utf8').split('\n')[line - 1]).toMatch(/new \w*Error\(/)
})

test.each([
  [256, 0],
  [257, 1],
])('so that opening has little to replay, closing after %i small writes leaves %i tables', async (writes, tables) => {
  const db = await open()
  await db.batch(puts(Array.from({ length: writes }, (_, i) => key(i))))
  const reopened = await reopen(db)
  expect(reopened.stats().tables).toHaveLength(tables)
  expect(await reopened.keys().all()).toHaveLength(writes)
})

test('`engines` leaves out Node 21 and early 22, which lack zlib.crc32 or process.getBuiltinModule', () => {
  const ranges = JSON.parse(read('package.json')).engines.node.split(' || ')
  const admits = (major, minor) =>
    ranges.some((range) => {
      const [, sign, from, fromMinor] = /^(\^|>=)(\d+)\.(\d+)$/.exec(range)
      return major === Number(from) ? minor >= Number(fromMinor) : sign === '>=' && major > Number(from)
    })
  expect([admits(21, 7), admits(22, 1), admits(22, 2)]).toEqual([false, false, false])
  expect([admits(20, 19), admits(22, 3), admits(24, 0)]).toEqual([true, true, true])
})
