// The recipe that makes npm install this package in place of classic-level 3.

import { copyFileSync, existsSync, mkdirSync, mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { blocksOf } from '../docs/pages.js'
import { base, exec, npmInstall, runFile, tarball, writeFiles } from './projects.js'

const app = mkdtempSync(join(base, 'override-'))
beforeAll(async () => {
  const documented = JSON.parse(blocksOf('docs/recipes.md', 'json')[0])
  const dependencies = { ...documented.dependencies, level: '10', 'level-8': 'npm:level@8' }
  writeFiles(app, { 'package.json': JSON.stringify({ ...documented, type: 'module', dependencies }) })
  mkdirSync(join(app, 'vendor'))
  copyFileSync(tarball, join(app, 'vendor', 'bloom-level.tgz'))
  await npmInstall(app)
})

test('under the documented override, level 10 stores its data with bloom-level', async () => {
  const code = `import { Level } from 'level'
    const db = new Level('store', { valueEncoding: 'json' })
    await db.sublevel('a', { valueEncoding: 'json' }).put('b', { c: 1 })
    console.log(Level.name, JSON.stringify(await db.iterator().all()))
    await db.close()`
  expect(await runFile(app, 'app.js', code)).toBe('BloomLevel [["!a!b",{"c":1}]]')
  expect(existsSync(join(app, 'store', 'bloom-level.manifest'))).toBe(true)
})

test('level 8 keeps the real classic-level 1, which calls its callbacks', async () => {
  const code = `import { Level } from 'level-8'
    const db = new Level('level-8')
    db.put('a', 'b', () => db.get('a', (error, value) => console.log(Level.name, value)))`
  expect(await runFile(app, 'old.js', code)).toBe('ClassicLevel b')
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
