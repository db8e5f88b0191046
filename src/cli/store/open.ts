// Opens a store for the length of one command. Only `put`, `import` and `migrate` may create one, so for every other
// command a mistyped directory is an error.

import { existsSync, statSync } from 'node:fs'
import { dirname } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { BloomLevel, type DatabaseOptions, type FilterOptions, type Warning } from '../../index.ts'
import { recordedFilter, wasShared } from '../../inspect/open-store.ts'
import { formatCount } from '../format.ts'
import { commandLine } from '../invocation.ts'
import { describeError, note, shellWord } from '../terminal.ts'
import { chooseFilter, type FilterFlags, inTermsOfFlags } from './filter-flags.ts'
import { optionsLike } from './format-1.ts'

export type Store = BloomLevel<Buffer, Buffer>

export const AS_BYTES = { keyEncoding: 'buffer', valueEncoding: 'buffer' }

/** A command seldom reads a block twice, and an import would fill the default cache for nothing. */
const CACHE_BYTES = 8 << 20

/** The store adds its warnings to `warnings`. Those still in it at the end are shown. */
type Work<T> = (db: Store, warnings: Warning[]) => Promise<T>

/** A warning whose remedy is a command, which `spell` writes out. The library's own remedy is a method to call. */
export function explainWarning(warning: Warning, directory: string, spell = commandLine) {
  const message = warning.message.replace(warning.remedy, '').trim()
  const aboutFilter = warning.code === 'FILTER_OVERFILLED' || warning.code === 'FILTER_DAMAGED'
  return { message, remedy: aboutFilter ? spell(`compact ${shellWord(directory)} --rebuild-filters`) : null }
}

/** One line for each kind, and none about a table that the command has since replaced. */
function showWarnings(db: Store, warnings: Warning[], directory: string): void {
  const live = new Set(db.stats().tables.map((table) => table.id))
  const relevant = warnings.filter(({ table }) => table === undefined || live.has(table))
  for (const code of new Set(relevant.map((warning) => warning.code))) {
    const [first, ...others] = relevant.filter((warning) => warning.code === code)
    const { message, remedy } = explainWarning(first, directory)
    const more = others.length === 0 ? '' : ` The same applies to ${formatCount(others.length, 'more file')}.`
    note(`warning: ${message}${more}${remedy === null ? '' : ` To fix it, run: ${remedy}`}`)
  }
}

/** A store is a directory, so no file may stand at its path or on the way there. */
export function requireNoFile(directory: string): void {
  let path = directory
  while (!existsSync(path) && dirname(path) !== path) path = dirname(path)
  if (existsSync(path) && !statSync(path).isDirectory()) {
    throw new Error(`${path} is a file, and a store is a directory. Check the path, and the order of the arguments.`)
  }
}

/** For `catch`. The library's own remedy for a lock is an option that a command doesn't have. */
export function explainLock(directory: string): (error: { code?: string; cause?: { code?: string } }) => never {
  return (error) => {
    if (error.code !== 'LEVEL_LOCKED' && error.cause?.code !== 'LEVEL_LOCKED') throw error
    const remedy =
      'Stop it first. If it uses the multiprocess option, a command can write while it runs, but cannot change the filter.'
    throw new Error(`${directory} is locked by another writer. ${remedy}`)
  }
}

function create(directory: string, options: DatabaseOptions<Buffer, Buffer>): Store {
  try {
    return new BloomLevel(directory, { ...AS_BYTES, cacheSize: CACHE_BYTES, ...options })
  } catch (error) {
    throw new Error(inTermsOfFlags(describeError(error)))
  }
}

export async function withStore<T>(directory: string, options: DatabaseOptions<Buffer, Buffer>, work: Work<T>) {
  requireNoFile(directory)
  const db = create(directory, options)
  const warnings: Warning[] = []
  db.on('warning', (warning: Warning) => warnings.push(warning))
  await db.open().catch(explainLock(directory))
  try {
    const result = await work(db, warnings)
    showWarnings(db, warnings, directory)
    return result
  } finally {
    await db.close()
  }
}

/** Takes no lock and changes no file, so it works beside a running application. */
export function readStore<T>(directory: string, work: Work<T>): Promise<T> {
  return withStore(directory, { readOnly: true }, async (db, warnings) => {
    const result = await work(db, warnings)
    // An overfilled filter costs one command next to nothing, and is for `inspect` to report.
    warnings.splice(0, warnings.length, ...warnings.filter(({ code }) => code !== 'FILTER_OVERFILLED'))
    return result
  })
}

/** A damaged filter shows nothing of the options. */
const guessFilter: Work<FilterOptions | false> = async (db, warnings) => {
  const damaged = warnings.splice(0).filter((warning) => warning.code === 'FILTER_DAMAGED')
  return optionsLike(db.stats().tables.filter(({ id }) => !damaged.some((warning) => warning.table === id)))
}

async function presentFilter(directory: string): Promise<FilterOptions | false | undefined> {
  try {
    return (await recordedFilter(directory)) ?? (await readStore(directory, guessFilter))
  } catch {
    // Either the store is yet to be made, or opening it for writing is about to give the same error.
    return undefined
  }
}

export async function writeStore<T>(
  directory: string,
  flags: FilterFlags,
  options: Pick<DatabaseOptions<Buffer, Buffer>, 'createIfMissing' | 'autoCompact'>,
  work: Work<T>,
): Promise<T> {
  requireNoFile(directory)
  const present = await presentFilter(directory)
  const filter = chooseFilter(flags, present)
  // Sharing leaves a file behind, so the command shares only a store that has that file already. It doesn't if it is to
  // change the filter, because a leader would ignore that option.
  const multiprocess = wasShared(directory) && isDeepStrictEqual(filter, chooseFilter({}, present))
  return withStore(directory, { ...options, filter, multiprocess }, work)
}

/** An iterator's entries, a few kilobytes at a time: awaiting each one would cost more than reading it. */
export async function* inBatches<T>(iterator: { nextv(size: number): Promise<T[]>; close(): Promise<void> }) {
  try {
    for (let batch = await iterator.nextv(1000); batch.length > 0; batch = await iterator.nextv(1000)) yield batch
  } finally {
    await iterator.close()
  }
}
