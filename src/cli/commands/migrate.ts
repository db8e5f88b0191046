// `migrate`: proves a LevelDB store sound, copies it, and compares the copy with it entry by entry.
// The work is done in a scratch folder inside the target, so a migration that fails leaves no half of a store.

import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { join, resolve, sep } from 'node:path'
import type { Command } from 'commander'
import { BloomLevel } from '../../index.ts'
import { examples } from '../flags.ts'
import { formatBytes, formatCount, formatNumber } from '../format.ts'
import { interruptibly } from '../interrupt.ts'
import type { Damage } from '../leveldb/prove.ts'
import { type LevelDb, requireLevelDb, withSource } from '../leveldb/source.ts'
import { Progress } from '../progress.ts'
import { addFilterOptions, chooseFilter, type FilterFlags } from '../store/filter-flags.ts'
import { inBatches, readStore, requireNoFile, type Store, withStore } from '../store/open.ts'
import { describeError, quote, report } from '../terminal.ts'

interface Flags extends FilterFlags {
  salvage?: boolean
  json?: boolean
}

/** Shows progress, and throws once the user has interrupted. */
type Tick = (text: () => string) => void

function requireEmpty(target: string, source: string): void {
  if ((resolve(target) + sep).startsWith(resolve(source) + sep)) {
    throw new Error(`The new store can't lie in ${source}. Give it a directory of its own.`)
  }
  requireNoFile(target)
  if (existsSync(target) && readdirSync(target).length > 0) {
    throw new Error(`${target} is not empty. Give a new or empty directory.`)
  }
}

async function copy(source: LevelDb, db: Store, tick: Tick) {
  const copied = { entries: 0, bytes: 0 }
  for await (const entries of inBatches(source.iterator())) {
    await db.batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
    copied.entries += entries.length
    for (const [key, value] of entries) copied.bytes += key.length + value.length
    tick(() => `copied ${formatNumber(copied.entries)} entries`)
  }
  await db.flush()
  return copied
}

async function compare(source: LevelDb, db: Store, tick: Tick): Promise<void> {
  const ours = db.iterator()
  for await (const entries of inBatches(source.iterator())) {
    for (const [key, value] of entries) {
      const entry = await ours.next()
      if (!entry?.[0].equals(key) || !entry[1].equals(value)) throw new Error(`The copy differs at ${quote(`${key}`)}.`)
    }
    tick(() => `checked ${formatNumber(ours.count)} entries`)
  }
  if ((await ours.next()) !== undefined) throw new Error('The copy has more entries than the source.')
}

async function copyAndCheck(source: LevelDb, directory: string, flags: FilterFlags, tick: Tick) {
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
  return [
    ...damage.map(({ file, message }) => `${file}: ${message}`),
    `Salvaged ${amount} to ${target}. Where a write was lost, its key is missing or is as it was before. Keep ${source}.`,
  ].join('\n')
}

async function migrate(source: string, target: string, flags: Flags): Promise<void> {
  requireLevelDb(source)
  requireEmpty(target, source)
  const scratch = join(target, 'unfinished-migration')
  const built = join(scratch, 'store')
  const progress = new Progress()
  const { copied, damage } = await interruptibly(async (signal) => {
    const tick: Tick = (text) => {
      signal.throwIfAborted()
      progress.update(text)
    }
    const options = { scratch, salvage: flags.salvage, onFile: (name: string) => tick(() => `checking ${name}`) }
    const outermost = mkdirSync(scratch, { recursive: true }) ?? scratch
    try {
      const result = await withSource(source, options, async (levelDb, damage) => ({
        copied: await copyAndCheck(levelDb, built, flags, tick),
        damage,
      }))
      moveFiles(built, target)
      rmSync(scratch, { recursive: true })
      return result
    } catch (error) {
      rmSync(outermost, { recursive: true, force: true })
      throw new Error(`${describeError(error)} Nothing was migrated, and ${source} is unchanged.`)
    }
  })
  progress.clear()
  if (damage.length > 0) process.exitCode = 1
  report(flags, flags.salvage ? { ...copied, damage } : copied, () => describe(source, target, copied, damage))
}

export function register(program: Command): void {
  const command = program
    .command('migrate')
    .description('copy a LevelDB store (level, classic-level), and check the copy')
    .argument('<leveldb-dir>', 'the LevelDB store, which is left unchanged')
    .argument('<dir>', 'a new or empty directory')
    .option('--salvage', 'copy what is readable of a damaged store, list the damage, and exit with 1')
  addFilterOptions(command)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('migrate ./leveldb ./migrated'))
    .action(migrate)
}
