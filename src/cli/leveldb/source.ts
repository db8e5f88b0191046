// Reads a LevelDB store through the user's own classic-level.
// LevelDB has no read-only mode: merely opening a store rewrites its log and manifest. So a copy is opened instead.

import { accessSync, constants, existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs'
import { copyFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { AS_BYTES } from '../store/open.ts'
import { describeError } from '../terminal.ts'
import { type Damage, ProvenCopy } from './prove.ts'

/** What every version of classic-level has. */
export interface LevelDb {
  open(): Promise<void>
  close(): Promise<void>
  iterator(): { nextv(size: number): Promise<[Buffer, Buffer][]>; close(): Promise<void> }
}

interface LevelDbClass {
  new (location: string, options: object): LevelDb
  repair(location: string): Promise<void>
}

export function requireLevelDb(directory: string): void {
  const refusal = (reason: string) => new Error(`${directory} is not a LevelDB store: ${reason}. Check the path.`)
  if (!existsSync(directory)) throw refusal('there is no such directory')
  if (!statSync(directory).isDirectory()) throw refusal('it is a file')
  // A store that has lost CURRENT can still be salvaged.
  if (!readdirSync(directory).some((name) => /^(CURRENT|MANIFEST-\d+|\d+\.ldb)$/.test(name))) {
    throw refusal('it has no file named CURRENT')
  }
}

/** Looks in the working directory's project first: under npx, this package is installed elsewhere. */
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
      'Run "npm install bloom-level classic-level" in an empty directory outside it, and migrate from there.'
    throw new Error(`migrate needs the real classic-level, which this project overrides with bloom-level. ${remedy}`)
  }
  const remedy = 'Run "npm install classic-level" in this directory, and try again.'
  throw new Error(`migrate reads LevelDB through classic-level, which is not installed. ${remedy}`)
}

/** Has a store at `copy` take the original's lock, so that a store in use is refused as LevelDB itself would refuse it. */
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

function describeDamage(damage: Damage[]): string {
  const lines = damage.map(({ file, message }) => `  ${file}: ${message}\n`)
  return `${lines.join('')}Restore a backup, or copy what is readable with --salvage.`
}

interface SourceOptions {
  /** An empty directory, for the copy. */
  scratch: string
  salvage?: boolean
  onFile: (name: string) => void
}

/** Gives `work` a copy of the store that has only what is proven sound, and the list of what was not. */
export async function withSource<T>(
  directory: string,
  { scratch, salvage, onFile }: SourceOptions,
  work: (db: LevelDb, damage: Damage[]) => Promise<T>,
): Promise<T> {
  const ClassicLevel = findClassicLevel()
  const [guard, copy] = [join(scratch, 'lock'), join(scratch, 'source')]

  async function withOpen(location: string, use: (db: LevelDb) => Promise<T>): Promise<T> {
    const db = new ClassicLevel(location, { ...AS_BYTES, createIfMissing: location === guard })
    await db.open().catch((error) => {
      if (error.cause?.code === 'LEVEL_LOCKED') throw new Error(`${directory} is in use. Stop its application first.`)
      const reason = describeError(error.cause ?? error).replaceAll(location, directory)
      throw new Error(`LevelDB can't open ${directory}: ${reason}.`)
    })
    return use(db).finally(() => db.close())
  }

  for (const folder of [guard, copy]) mkdirSync(folder)
  await shareLock(directory, guard)
  // An empty store holds the lock from before the first file is read, or files that changed would pass for damaged.
  return withOpen(guard, async () => {
    const proven = new ProvenCopy(directory, copy)
    await proven.make(onFile)
    const { damage } = proven
    if (damage.length > 0 && !salvage) throw new Error(`${directory} is damaged.\n${describeDamage(damage)}`)
    if (!proven.hasManifest) await ClassicLevel.repair(copy)
    return withOpen(copy, (db) => work(db, damage))
  })
}
