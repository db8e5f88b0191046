// The programs that sharing is for. node:cluster is tested as a recipe, in test/docs/.

import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Piscina } from 'piscina'
import { expect, test } from 'vitest'
import { launch, MAIN } from '../cli/command.js'
import { PACKAGE_URL, run } from '../support/child.js'
import { range } from '../support/random.js'
import { open, openFailure, scratch } from '../support/stores.js'
import { openHandles, startHandle } from './handles.js'

test.each([
  ['with its defaults, if the main thread leads', {}],
  ['without atomics, if one of its threads leads until the pool is destroyed', { atomics: 'disabled' }],
])('a Piscina pool counts in one store %s', async (_, poolOptions) => {
  const [location, filename] = [scratch(), join(scratch(), 'task.mjs')]
  const options = { multithreading: true, valueEncoding: 'json' }
  const task = `import { BloomLevel } from '${PACKAGE_URL}'
    const db = new BloomLevel(${JSON.stringify(location)}, ${JSON.stringify(options)})
    export default () => db.transaction(async (tx) => void tx.put('n', ((await tx.get('n')) ?? 0) + 1))`
  writeFileSync(filename, task)
  if (!poolOptions.atomics) await open(options, location)
  const pool = new Piscina({ filename, minThreads: 2, maxThreads: 2, ...poolOptions })
  await Promise.all(range(100, () => pool.run()))
  const db = await open(options, location)
  await pool.destroy()
  await db.put('after', 1)
  expect(await db.getMany(['n', 'after'])).toEqual([100, 1])
})

test('multithreading keeps another process out', async () => {
  const location = scratch()
  await startHandle(location, 'await nextLine()', { options: { multiprocess: false, multithreading: true } }).prints(
    /open/,
  )
  expect((await openFailure(location, { multithreading: true })).code).toBe('LEVEL_LOCKED')
})

test('a module that is loaded twice shares the store with its earlier self', async () => {
  const code = `
    const require = (await import('node:module')).createRequire(process.cwd() + '/')
    const old = new BloomLevel(args[0], { multithreading: true })
    await old.put('a', '1')
    for (const path of Object.keys(require.cache)) delete require.cache[path]
    const Reloaded = require('bloom-level').BloomLevel
    const db = new Reloaded(args[0], { multithreading: true })
    await db.transaction(async (tx) => tx.put('b', await tx.get('a')))
    await old.transaction(async (tx) => tx.put('c', await tx.get('b')))
    await old.close()
    await db.put('d', db.getSync('c'))
    console.log(Reloaded === BloomLevel, await db.get('d'))`
  expect(await run(code, [scratch()])).toBe('false 1')
})

test('put, del, clear and import work on a live multiprocess store, but a change of filter is refused', async () => {
  const [db] = await openHandles(1)
  const file = join(scratch(), 'rows.csv')
  writeFileSync(file, 'id,name\nx1,a\nx2,b\ny1,c\ny2,d\n')
  const command = (name, ...rest) => launch(process.execPath, [MAIN, name, db.location, ...rest]).result
  for (const words of [
    ['import', file, '--key', 'id'],
    ['put', 'a', '1'],
    ['del', 'y1'],
    ['clear', '--prefix', 'x'],
  ]) {
    expect(await command(...words)).toMatchObject({ code: 0 })
  }
  expect(await db.keys().all()).toEqual(['a', 'y2'])
  expect((await command('compact', '--filter', 'fuse')).stderr).toContain('not change the filter')
})
