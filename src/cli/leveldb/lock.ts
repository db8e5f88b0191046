// Holds a LevelDB store's lock while its files are read, or files that changed meanwhile would pass for damaged.
//
// Node has no call that takes this kind of lock, so the user's own classic-level takes it. It never opens the store
// itself: LevelDB rewrites files whenever it opens a store, and can abort the process on a damaged one. It opens an
// empty store whose lock file is a link to the original's.

import { accessSync, constants, mkdirSync, statSync, symlinkSync } from 'node:fs'
import { copyFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { commandFromAnywhere } from '../invocation.ts'
import { describeError } from '../terminal.ts'

/** What every version of classic-level has. */
type LevelDbClass = new (location: string) => { open(): Promise<void>; close(): Promise<void> }

/** Looks in the working directory's project first, because this package may be installed elsewhere. */
function findClassicLevel(): LevelDbClass {
  let overridden = false
  for (const from of [resolve('package.json'), import.meta.url]) {
    try {
      const found = createRequire(from)('classic-level')
      // An npm override can install this very package under that name.
      if (!('BloomLevel' in found)) return found.ClassicLevel
      overridden = true
    } catch (error) {
      const reason = describeError(error).split('\n')[0]
      if (reason.includes("Cannot find module 'classic-level'")) continue
      throw new Error(`classic-level is installed, but does not load (${reason}). Try "npm rebuild classic-level".`)
    }
  }
  if (overridden) {
    const remedy =
      'In an empty directory outside the project, run "npm install classic-level", and then ' +
      `"${commandFromAnywhere('migrate LEVELDB_DIR DIR')}".`
    throw new Error(`migrate needs the real classic-level, which this project overrides with bloom-level. ${remedy}`)
  }
  const remedy = 'Run "npm install classic-level" in this directory, and try again.'
  throw new Error(`migrate takes LevelDB's lock through classic-level, which is not installed. ${remedy}`)
}

async function shareLock(directory: string, guard: string): Promise<void> {
  const lock = resolve(directory, 'LOCK')
  try {
    accessSync(lock, constants.W_OK)
    if (!statSync(lock).isFile()) return
  } catch {
    // A backup may have no lock file, or lie on a read-only disk.
    return
  }
  // Windows keeps symbolic links for administrators, but refuses to copy a file that is locked.
  if (process.platform === 'win32') await copyFile(lock, join(guard, 'LOCK'))
  else symlinkSync(lock, join(guard, 'LOCK'))
}

/** `scratch` is a path at which the empty store may be made. */
export async function withLock<T>(directory: string, scratch: string, work: () => Promise<T>): Promise<T> {
  const ClassicLevel = findClassicLevel()
  mkdirSync(scratch)
  await shareLock(directory, scratch)
  const guard = new ClassicLevel(scratch)
  await guard.open().catch((error) => {
    if (error.cause?.code === 'LEVEL_LOCKED') throw new Error(`${directory} is in use. Stop its application first.`)
    throw new Error(`LevelDB can't lock ${directory}: ${describeError(error.cause ?? error)}.`)
  })
  return work().finally(() => guard.close())
}
