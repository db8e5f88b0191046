// npm's override of classic-level by this package. An `npm:` alias needs a registry, so the test serves the tarball
// from one of its own, under a scope that no other package has.

import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { blocksOf } from '../docs/pages.js'
import { exec, installWith, root, runFile, tarball } from './projects.js'

const NAME = '@under-test/bloom-level'
const registry = createServer((request, response) => {
  if (request.url.endsWith('.tgz')) return response.end(readFileSync(tarball))
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const { version } = manifest
  const dist = { tarball: `http://${request.headers.host}/package.tgz` }
  response.setHeader('cache-control', 'no-store')
  const versions = { [version]: { ...manifest, name: NAME, dist } }
  response.end(JSON.stringify({ name: NAME, 'dist-tags': { latest: version }, versions }))
})

let app
beforeAll(async () => {
  await once(registry.listen(0, '127.0.0.1'), 'listening')
  const documented = JSON.parse(blocksOf('docs/classic-level.md', 'json')[0].replace('bloom-level', NAME))
  const scope = `--@under-test:registry=http://127.0.0.1:${registry.address().port}`
  app = await installWith({ ...documented, dependencies: { level: '10' } }, scope)
})
afterAll(() => registry.close())

test('under the documented override, level 10 stores its data with bloom-level', async () => {
  const code = `import { Level } from 'level'
    const db = new Level('store', { valueEncoding: 'json' })
    await db.sublevel('a', { valueEncoding: 'json' }).put('b', { c: 1 })
    console.log(Level.name, JSON.stringify(await db.iterator().all()))
    await db.close()`
  expect(await runFile(app, 'app.js', code)).toBe('BloomLevel [["!a!b",{"c":1}]]')
  expect(existsSync(join(app, 'store', 'bloom-level.manifest'))).toBe(true)
})

test('under the override, migrate says that the real classic-level is missing', async () => {
  const { ClassicLevel } = await import('classic-level')
  const old = new ClassicLevel(join(app, 'old'))
  await old.put('a', 'b')
  await old.close()
  const command = join(app, 'node_modules', '.bin', 'bloom-level')
  const failure = await exec(app, command, 'migrate', 'old', 'new').catch((error) => error)
  expect(failure.stderr).toMatch(/classic-level.*overrid/s)
  expect(existsSync(join(app, 'new'))).toBe(false)
})
