// Stores in scratch directories, which are closed and removed when the test ends.

import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { BloomLevel } from '../../src/index.ts'
import { FILE_SYSTEM } from '../../src/level/options.ts'

export { BloomLevel }

/** Options that grow a deep tree from a few kilobytes. */
export const TINY = { writeBufferSize: 1024, maxFileSize: 1024, blockSize: 128 }

export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), 'bloom-level-test-'))
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }))
  return directory
}

/** The store's warnings gather in `db.warnings`. */
export function create(location, { fs, ...options } = {}) {
  const db = new BloomLevel(location, { ...options, [FILE_SYSTEM]: fs })
  db.warnings = []
  return db.on('warning', (warning) => db.warnings.push(warning))
}

export async function open(options = {}, location = scratch()) {
  const db = create(location, options)
  onTestFinished(() => db.close())
  await db.open()
  return db
}

export async function reopen(db, options = {}) {
  await db.close()
  return open(options, db.location)
}

/** Resolves to the reason that a store did not open. */
export async function openFailure(location, options) {
  const db = create(location, options)
  const error = await db.open().then(
    () => db.close(),
    (failure) => failure,
  )
  if (error?.code !== 'LEVEL_DATABASE_NOT_OPEN') throw new Error(`${location} opened, or failed oddly: ${error}`)
  return error.cause
}

export const key = (number) => String(number).padStart(8, '0')
export const puts = (keys, value = (k) => `value of ${k}`) =>
  keys.map((k) => ({ type: 'put', key: k, value: value(k) }))
export const dels = (keys) => keys.map((k) => ({ type: 'del', key: k }))
export const levelsOf = (db) => [...new Set(db.stats().tables.map((table) => table.level))]
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)

export const filesOf = (directory, pattern = /./) => readdirSync(directory).filter((name) => pattern.test(name))
export const diskBytes = (directory) =>
  sum(filesOf(directory).map((name) => statSync(join(directory, name), { throwIfNoEntry: false })?.size ?? 0))

/** Each file's bytes, to show that nothing was touched. */
export function contentsOf(directory) {
  const names = filesOf(directory).filter((name) => statSync(join(directory, name)).isFile())
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(directory, name), 'hex')]))
}

/** How the counters of lookups, or of `'scans'`, moved during `work`. */
export async function readsDuring(db, work, kind = 'reads') {
  const before = db.stats()[kind]
  await work()
  return Object.fromEntries(Object.entries(db.stats()[kind]).map(([name, count]) => [name, count - before[name]]))
}
