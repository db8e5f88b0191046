// A small LevelDB store to damage, and what must hold of any migration from it.

import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { ClassicLevel } from 'classic-level'
import { expect } from 'vitest'
import { numbered } from './command.js'

/** Half of the entries go into a table and half into the log, one record each. No key is written twice. */
export async function makeSource(here, count, more = []) {
  const entries = [...numbered(count), ...more]
  const db = new ClassicLevel(here.path('old'), { blockSize: 1024 })
  for (const [i, [key, value]] of entries.entries()) {
    if (i === count / 2) await db.compactRange('a', 'z')
    await db.put(key, value)
  }
  await db.close()
  const nameOf = (pattern) => readdirSync(here.path('old')).find((name) => pattern.test(name))
  const names = { log: nameOf(/\.log$/), table: nameOf(/\.ldb$/), manifest: nameOf(/^MANIFEST/), current: 'CURRENT' }
  const files = Object.entries(names).map(([kind, name]) => [
    kind,
    { name, bytes: readFileSync(here.path('old', name)) },
  ])
  return { entries, ...Object.fromEntries(files) }
}

export function flipped(bytes, at, bit = 0) {
  const copy = Buffer.from(bytes)
  copy[at < 0 ? bytes.length + at : at] ^= 1 << bit
  return copy
}

/** Migrates with one file replaced, or for null removed. `entries` are those of the new store, if there is one. */
export async function migrateWith(here, file, bytes, ...flags) {
  if (bytes === null) rmSync(here.path('old', file.name))
  else here.write(`old/${file.name}`, bytes)
  mkdirSync(here.path('new'))
  const result = await here.run('migrate old new', ...flags)
  const entries = readdirSync(here.path('new')).length === 0 ? null : await here.entries('new')
  rmSync(here.path('new'), { recursive: true })
  here.write(`old/${file.name}`, file.bytes)
  return { ...result, entries }
}

export async function expectRightOrRefused(here, source, file, at, bit) {
  const { code, stderr, entries } = await migrateWith(here, file, flipped(file.bytes, at, bit))
  const label = `bit ${bit} of byte ${at} in ${file.name}`
  if (code === 0) expect(entries, label).toEqual(source.entries)
  else expect([code, entries, stderr], label).toEqual([2, null, expect.stringContaining(`${file.name}: `)])
}

/** Returns how many entries were lost. */
export async function expectSalvaged(here, source, file, bytes) {
  const { code, stdout, stderr, entries } = await migrateWith(here, file, bytes, '--salvage')
  expect([code, stderr]).toEqual([1, ''])
  expect(stdout).toContain(file.name)
  const written = new Map(source.entries)
  expect(entries.filter(([key, value]) => written.get(key) !== value)).toEqual([])
  return written.size - entries.length
}
