// The stores in test/fixtures, as the releases wrote them. They are never written again: every later release must open
// them whole, and a new format version gets a fixture of its own.

import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { seeded } from '../support/random.js'
import { History } from './history.js'
import { checkCrashPoint, entriesOf, LOCATION, recoveryPoints, using } from './simulator.js'

/** With the usual sizes, so that each opening doesn't rewrite the store. */
const USUAL = { writeBufferSize: undefined, maxFileSize: undefined, blockSize: undefined, cacheSize: undefined }

export const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url))

export function filesOfFixture(name) {
  const names = readdirSync(fixture(name)).sort()
  return names.map((file) => [file, readFileSync(join(fixture(name), file))])
}

/** The format version in a file's stamp. */
export const versionOf = (name, bytes) => (name.endsWith('.sst') ? bytes.subarray(-12) : bytes).readUInt32LE(4)

/** Crashes the first writable opening of a store of format 1, at every step. Returns their number. */
export async function crashUpgrade(name) {
  const fs = new MemoryFileSystem()
  const original = filesOfFixture(name)
  fs.makeDirectory(LOCATION)
  for (const [file, bytes] of original) fs.setFile(`${LOCATION}/${file}`, bytes)
  for (const path of ['/', '/data', LOCATION]) await fs.syncDirectory(path)
  const history = History.of(await using(fs, { readOnly: true }, entriesOf), 1)
  const { tables } = await using(fs, { readOnly: true }, (db) => db.stats())
  const isNeeded = (file) => /wal$|manifest$/.test(file) || tables.some(({ id }) => file.endsWith(`0${id}.sst`))

  const random = seeded(1)
  const points = await recoveryPoints(fs, history, USUAL)
  const versions = points.map(({ step, fs: files }) => {
    const left = files.afterPowerLoss(random)
    const version = versionOf('', left.readFile(`${LOCATION}/bloom-level.manifest`))
    // Until the manifest says otherwise, it is still the store that the first release knows.
    for (const [file, bytes] of version === 1 ? original.filter(([file]) => isNeeded(file)) : []) {
      expect(left.readFile(`${LOCATION}/${file}`).equals(bytes), `${file} before ${step}`).toBe(true)
    }
    return version
  })
  expect([versions[0], versions.at(-1)]).toEqual([1, 2])
  for (const point of points) await checkCrashPoint(point, random, USUAL)
  return points.length
}
