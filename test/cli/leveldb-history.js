// A LevelDB store with deletions at every stage of their life, and with the files that its compactions replaced put
// back beside the live ones. Any of its files can then be damaged.

import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { ClassicLevel } from 'classic-level'
import { expect } from 'vitest'
import { numbered } from './command.js'

const ENTRIES = numbered(120)
const keysOf = (remainder) => ENTRIES.filter((_, i) => i % 6 === remainder).map(([key]) => key)

/** The tombstones of the first group were compacted away. Those of the second are in a table, and the third's in the log. */
export const DELETED = { compacted: keysOf(0), flushed: keysOf(1), logged: keysOf(2) }

/** What each kind of damage makes of a file's bytes. Null removes the file. */
export const DAMAGE = {
  missing: () => null,
  emptied: () => Buffer.alloc(0),
  'cut short': (bytes) => bytes.subarray(0, bytes.length >> 1),
  'replaced by text': () => Buffer.from('version https://git-lfs.github.com/spec/v1\n'.repeat(3)),
}

export async function makeHistory(here) {
  const named = (pattern) => readdirSync(here.path('old')).filter((name) => pattern.test(name))
  const contents = (pattern) => named(pattern).map((name) => [name, readFileSync(here.path('old', name))])
  const session = async (work) => {
    const db = new ClassicLevel(here.path('old'), { blockSize: 256 })
    await db.open()
    await work(db, (keys) => db.batch(keys.map((key) => ({ type: 'del', key }))))
    await db.close()
  }
  let stale
  await session(async (db) => {
    await db.batch(ENTRIES.map(([key, value]) => ({ type: 'put', key, value })))
    stale = contents(/\.log$/)
    await db.compactRange('a', 'z')
    stale.push(...contents(/\.ldb$/))
  })
  await session(async (db, remove) => {
    await remove(DELETED.compacted)
    await db.compactRange('a', 'z')
    await remove(DELETED.flushed)
  })
  const [flushedLog] = contents(/\.log$/)
  // Opening the store flushes its log.
  await session(async (db) => {
    for (const key of DELETED.logged) await db.del(key)
  })
  const [base, tombstones] = named(/\.ldb$/).sort()
  const names = { current: 'CURRENT', manifest: named(/^MANIFEST/)[0], log: named(/\.log$/)[0], base, tombstones }
  for (const [name, bytes] of stale) here.write(`old/${name}`, bytes)
  const gone = Object.values(DELETED).flat()
  return {
    names: { ...names, infoLog: 'LOG.old', staleTable: stale[1][0] },
    /** The log from which `tombstones` was made. It is not in the store. */
    flushedLog,
    bytes: new Map(contents(/./)),
    entries: ENTRIES.filter(([key]) => !gone.includes(key)),
  }
}

/** Runs `work` with some files changed. `changes` has a function of the bytes for each of `history.names` to change. */
export async function withDamage(here, history, changes, work) {
  const names = Object.keys(changes).map((role) => history.names[role])
  for (const [i, change] of Object.values(changes).entries()) {
    const bytes = change(history.bytes.get(names[i]))
    if (bytes === null) rmSync(here.path('old', names[i]))
    else writeFileSync(here.path('old', names[i]), bytes)
  }
  try {
    return await work()
  } finally {
    for (const name of names) writeFileSync(here.path('old', name), history.bytes.get(name))
  }
}

/** Also checks that the source is left as it was. */
export async function salvage(here) {
  const before = here.files('old')
  const { code, stdout, stderr } = await here.run('migrate old new --salvage --json')
  expect(code, stderr).toBeLessThan(2)
  const result = { ...JSON.parse(stdout), code, stderr, entries: await here.entries('new') }
  rmSync(here.path('new'), { recursive: true })
  expect(code).toBe(result.damage.length > 0 ? 1 : 0)
  expect(here.files('old')).toEqual(before)
  return result
}

/** What must hold of any salvage. `harms` names the damage done to each file. */
export function expectFaithful(history, harms, { entries, damage }) {
  const label = JSON.stringify(harms)
  const copied = new Map(entries)
  const written = new Map(ENTRIES)
  expect(
    entries.filter(([key, value]) => written.get(key) !== value),
    label,
  ).toEqual([])

  const isStillKnown = {
    compacted: !harms.manifest || !harms.infoLog,
    flushed: !harms.tombstones,
    logged: !harms.log,
  }
  const isBack = (group) => DELETED[group].some((key) => copied.has(key))
  expect(
    Object.keys(DELETED).filter((group) => isStillKnown[group] && isBack(group)),
    label,
  ).toEqual([])

  const isMissing = history.entries.some(([key]) => !copied.has(key))
  if (!harms.base) expect(isMissing, label).toBe(false)
  // A last log that ends early leaves no trace, and without a manifest nor does one that is missing.
  const isLogLossVisible = harms.log === 'missing' || harms.log === 'replaced by text'
  if (isMissing || isBack('compacted') || isBack('flushed') || isLogLossVisible) {
    expect(damage.map(({ loss }) => loss).join(), label).toContain("can't be known")
  }
}

/** Every way to damage up to `most` of the files. */
export function combinations(roles, most = roles.length) {
  if (roles.length === 0 || most === 0) return [{}]
  const [role, ...others] = roles
  const withRole = combinations(others, most - 1).flatMap((rest) =>
    Object.keys(DAMAGE).map((harm) => ({ [role]: harm, ...rest })),
  )
  return [...combinations(others, most), ...withRole]
}

export const changesFor = (harms) =>
  Object.fromEntries(Object.entries(harms).map(([role, harm]) => [role, DAMAGE[harm]]))
