// Reads a LevelDB store through the user's own classic-level.
// LevelDB has no read-only mode: merely opening a store rewrites its log and manifest. So a copy is opened instead.

import { accessSync, constants, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { copyFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { AS_BYTES } from '../store/open.ts'
import { describeError } from '../terminal.ts'

/** What every version of classic-level has. */
export interface LevelDb {
  open(): Promise<void>
  close(): Promise<void>
  iterator(): { nextv(size: number): Promise<[Buffer, Buffer][]>; close(): Promise<void> }
}

type LevelDbClass = new (location: string, options: object) => LevelDb

const DATA_FILE = /^(CURRENT|MANIFEST-\d+|\d+\.(log|ldb|sst))$/

export function requireLevelDb(directory: string): void {
  if (existsSync(join(directory, 'CURRENT'))) return
  const reason = existsSync(directory) ? 'it has no file named CURRENT' : 'there is no such directory'
  throw new Error(`${directory} is not a LevelDB store: ${reason}. Check the path.`)
}

/** Looks in the working directory's project first: under npx, this package is installed elsewhere. */
export function findClassicLevel(): LevelDbClass {
  for (const from of [resolve('package.json'), import.meta.url]) {
    try {
      return createRequire(from)('classic-level').ClassicLevel
    } catch (error) {
      const reason = describeError(error).split('\n')[0]
      if (reason.includes("Cannot find module 'classic-level'")) continue
      throw new Error(`classic-level is installed, but does not load (${reason}). Try "npm rebuild classic-level".`)
    }
  }
  const remedy = 'Run "npm install classic-level" in this directory, and try again.'
  throw new Error(`migrate reads LevelDB through classic-level, which is not installed. ${remedy}`)
}

/** Has the copy take the original's lock, so that a store in use is refused as LevelDB itself would refuse it. */
async function shareLock(directory: string, copy: string): Promise<void> {
  const lock = resolve(directory, 'LOCK')
  try {
    accessSync(lock, constants.W_OK)
  } catch {
    // A backup may have no lock file, or lie on a read-only disk.
    return
  }
  // Windows keeps symbolic links for administrators, but refuses to copy a file that is locked.
  if (process.platform === 'win32') await copyFile(lock, join(copy, 'LOCK'))
  else symlinkSync(lock, join(copy, 'LOCK'))
}

export async function openCopy(ClassicLevel: LevelDbClass, directory: string, copy: string, signal: AbortSignal) {
  mkdirSync(copy)
  await shareLock(directory, copy)
  for (const name of readdirSync(directory).filter((name) => DATA_FILE.test(name))) {
    signal.throwIfAborted()
    await copyFile(join(directory, name), join(copy, name), constants.COPYFILE_FICLONE)
  }
  const db = new ClassicLevel(copy, { ...AS_BYTES, createIfMissing: false })
  await db.open().catch((error) => {
    if (error.cause?.code === 'LEVEL_LOCKED') throw new Error(`${directory} is in use. Stop its application first.`)
    throw new Error(
      `LevelDB can't open ${directory}: ${describeError(error.cause ?? error).replaceAll(copy, directory)}.`,
    )
  })
  return db
}
