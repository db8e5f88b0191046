// `migrate`: checks a LevelDB store, copies it, and compares the copy with it entry by entry.
// The work is done in a scratch folder inside the target, so a migration that fails leaves no half of a store.

import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
} from 'node:fs'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import type { Command } from 'commander'
import { BloomLevel } from '../../index.ts'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../../inspect/open-store.ts'
import { quoteBytes } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { formatBytes, formatCount, formatNumber } from '../format.ts'
import { interruptibly } from '../interrupt.ts'
import { type Damage, describeDamage } from '../leveldb/damage.ts'
import { requireLevelDb } from '../leveldb/files.ts'
import { withLock } from '../leveldb/lock.ts'
import { type Entry, mergeRuns } from '../leveldb/merge.ts'
import { survey } from '../leveldb/survey.ts'
import { Progress } from '../progress.ts'
import { addFilterOptions, chooseFilter, type FilterFlags } from '../store/filter-flags.ts'
import { readStore, requireNoFile, type Store, withStore } from '../store/open.ts'
import { describeError, note, report } from '../terminal.ts'

interface Flags extends FilterFlags {
  salvage?: boolean
  json?: boolean
}

/** Shows progress, lets signal handlers run, and rejects once the user has interrupted. */
type Tick = (text: () => string) => Promise<void>

/** Shown after every salvage, since no check can find this damage. */
const CAVEAT =
  "If the last log was emptied or truncated, it looks like a log that ended there, so it can't be known whether " +
  'later writes were lost. If they were, keys that they deleted have reappeared.'

/** Follows symbolic links, in as much of the path as exists. */
function realPath(path: string): string {
  if (existsSync(path)) return realpathSync(path)
  return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path))
}

function requireEmpty(target: string, source: string): void {
  if ((realPath(resolve(target)) + sep).startsWith(realPath(source) + sep)) {
    throw new Error(`The new store can't be inside ${source}. Give it a directory of its own.`)
  }
  requireNoFile(target)
  if (existsSync(target) && readdirSync(target).length > 0) {
    throw new Error(`${target} is not empty. Give a new or empty directory.`)
  }
}

const fits = ([key, value]: Entry): boolean => key.length <= MAX_KEY_BYTES && value.length <= MAX_VALUE_BYTES

function describeOversized([key, value]: Entry): string {
  const [part, bytes, limit] =
    key.length > MAX_KEY_BYTES ? ['key', key, MAX_KEY_BYTES] : ['value of', value, MAX_VALUE_BYTES]
  return `the ${part} ${quoteBytes(key)} has ${formatNumber(bytes.length)} bytes, over the limit of ${formatBytes(limit)}`
}

interface Source {
  /** Each call reads the source anew. */
  batches(): Iterable<Entry[]>
  onOversized(entry: Entry): void
}

async function copy(source: Source, db: Store, tick: Tick) {
  const copied = { entries: 0, bytes: 0 }
  for (const batch of source.batches()) {
    for (const entry of batch) if (!fits(entry)) source.onOversized(entry)
    const entries = batch.filter(fits)
    await db.batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
    copied.entries += entries.length
    for (const [key, value] of entries) copied.bytes += key.length + value.length
    await tick(() => `copied ${formatNumber(copied.entries)} entries`)
  }
  await db.flush()
  return copied
}

async function compare(source: Source, db: Store, tick: Tick): Promise<void> {
  const ours = db.iterator()
  for (const batch of source.batches()) {
    for (const [key, value] of batch.filter(fits)) {
      const entry = await ours.next()
      if (!entry?.[0].equals(key) || !entry[1].equals(value)) throw new Error(`The copy differs at ${quoteBytes(key)}.`)
    }
    await tick(() => `checked ${formatNumber(ours.count)} entries`)
  }
  if ((await ours.next()) !== undefined) throw new Error('The copy has more entries than the source.')
}

async function copyAndCheck(source: Source, directory: string, flags: FilterFlags, tick: Tick) {
  const copied = await withStore(directory, { filter: chooseFilter(flags) }, (db, warnings) =>
    // They would name the scratch folder.
    copy(source, db, tick).finally(() => warnings.splice(0)),
  )
  // Opened afresh, so that what is compared comes from the disk.
  await readStore(directory, (db) => compare(source, db, tick))
  const [problem] = (await BloomLevel.verify(directory)).problems
  if (problem) throw new Error(`The copy is damaged: ${problem.message}. Check the disk.`)
  return copied
}

function refusal(source: string, damage: Damage[]): Error {
  const lines = damage.map((item) => `  ${describeDamage(item)}\n`).join('')
  const remedy = damage.every(({ loss }) => loss === null)
    ? 'To copy all of its entries even so, use --salvage.'
    : 'Restore the files from a backup, or copy what is readable with --salvage.'
  return new Error(`${source} is damaged.\n${lines}${remedy}`)
}

/** Makes the new store in `directory`. */
async function build(source: string, directory: string, flags: Flags, tick: Tick) {
  const { salvage = false } = flags
  const { runs, damage, tornLog } = await survey(source, salvage, (name) => tick(() => `checking ${name}`))
  if (damage.length > 0 && !salvage) throw refusal(source, damage)
  if (tornLog !== null) note(`note: ${tornLog} ends in an unfinished write, as after a crash. That write is left out.`)
  const onOversized = (entry: Entry) => {
    const message = describeOversized(entry)
    const remedy = 'Delete that entry from the source, or copy all the others with --salvage.'
    if (!salvage) throw new Error(`In ${source}, ${message}. ${remedy}`)
    damage.push({ file: source, message, loss: 'That entry is left out.' })
  }
  return { copied: await copyAndCheck({ batches: () => mergeRuns(runs), onOversized }, directory, flags, tick), damage }
}

/** Durably, since the user may delete the source next. Windows can't sync a directory. */
function moveFiles(from: string, to: string): void {
  for (const name of readdirSync(from)) renameSync(join(from, name), join(to, name))
  if (process.platform === 'win32') return
  const directory = openSync(to, 'r')
  fsyncSync(directory)
  closeSync(directory)
}

function describe(source: string, target: string, copied: { entries: number; bytes: number }, damage: Damage[]) {
  const amount = `${formatCount(copied.entries, 'entry', 'entries')} (${formatBytes(copied.bytes)})`
  if (damage.length === 0) return `Copied ${amount} to ${target}, and checked each against ${source}.`
  return [...damage.map(describeDamage), `Salvaged ${amount} to ${target}. Keep ${source}.`].join('\n')
}

async function migrate(source: string, target: string, flags: Flags): Promise<void> {
  requireLevelDb(source)
  requireEmpty(target, source)
  const scratch = join(target, 'unfinished-migration')
  const built = join(scratch, 'store')
  const progress = new Progress()
  const { copied, damage } = await interruptibly(async (signal) => {
    const tick: Tick = async (text) => {
      await setImmediate()
      signal.throwIfAborted()
      progress.update(text)
    }
    const outermost = mkdirSync(scratch, { recursive: true }) ?? scratch
    try {
      const result = await withLock(source, join(scratch, 'lock'), () => build(source, built, flags, tick))
      moveFiles(built, target)
      rmSync(scratch, { recursive: true })
      return result
    } catch (error) {
      rmSync(outermost, { recursive: true, force: true })
      throw new Error(`${describeError(error)} Nothing was migrated, and ${source} is unchanged.`)
    }
  }).finally(() => progress.clear())
  if (damage.length > 0) process.exitCode = 1
  const text = describe(source, target, copied, damage)
  if (flags.salvage) report(flags, { ...copied, damage, caveat: CAVEAT }, () => `${text}\n${CAVEAT}`)
  else report(flags, copied, () => text)
}

export function register(program: Command): void {
  const command = program
    .command('migrate')
    .description('copy a LevelDB store (level, classic-level), and check the copy')
    .argument('<leveldb-dir>', 'the LevelDB store, which is left unchanged')
    .argument('<dir>', 'a new or empty directory')
    .option('--salvage', 'copy the readable data of a damaged store, list the damage, and exit with 1')
  addFilterOptions(command)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('migrate ./leveldb ./migrated'))
    .action(migrate)
}
