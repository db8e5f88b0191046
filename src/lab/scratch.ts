// A real store in a temporary directory, for one experiment. It is removed afterwards, and on Ctrl-C too.

import { mkdtempSync, rmSync, statfsSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { BloomLevel, type OpenOptions } from '../index.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
export const VALUE = 'v'.repeat(40)
/** A generous estimate of what an entry takes in the memtable besides its key and value. */
export const ENTRY_OVERHEAD_BYTES = 40

/**
 * A table appears only when an experiment asks for it, and every block that a lookup needs is a read of 4 KiB.
 * Nothing that a figure depends on is left to the engine's defaults, which are tuned for speed and may change.
 */
export const COUNTABLE: OpenOptions = {
  autoCompact: false,
  writeBufferSize: 256 << 20,
  maxFileSize: 256 << 20,
  blockSize: 4096,
  blockRestartInterval: 16,
  levelRatio: 10,
  filter: { type: 'bloom', bitsPerKey: 10, allocation: 'uniform' },
  cacheSize: 0,
  compression: false,
}

/** Opens the store with these options, closing it first if it is open. Its counters start again from zero. */
export type Reopen = (options: OpenOptions) => Promise<BloomLevel>

export function freeScratchBytes(): number {
  const { bavail, bsize } = statfsSync(tmpdir())
  return bavail * bsize
}

export async function withScratchDirectory<T>(use: (directory: string) => Promise<T>): Promise<T> {
  const directory = mkdtempSync(join(tmpdir(), 'bloom-level-lab-'))
  // A compaction's thread may add a file while the others are being removed.
  const remove = () => rmSync(directory, { recursive: true, force: true, maxRetries: 3 })
  const interrupt = (signal: NodeJS.Signals) => {
    remove()
    process.kill(process.pid, signal)
  }
  for (const signal of SIGNALS) process.once(signal, interrupt)
  process.once('exit', remove)
  try {
    return await use(directory)
  } finally {
    remove()
    for (const signal of SIGNALS) process.off(signal, interrupt)
    process.off('exit', remove)
  }
}

export function withScratchStore<T>(experiment: (reopen: Reopen, directory: string) => Promise<T>): Promise<T> {
  return withScratchDirectory(async (directory) => {
    let db: BloomLevel | undefined
    try {
      return await experiment(async (options) => {
        await db?.close()
        db = new BloomLevel(directory, { ...COUNTABLE, ...options })
        // Experiments overfill filters on purpose. Without a listener, Node would print the store's warning.
        db.on('warning', () => {})
        await db.open()
        return db
      }, directory)
    } finally {
      await db?.close()
    }
  })
}

export function putAll(db: BloomLevel, keys: readonly string[], value = VALUE): Promise<void> {
  return db.batch(keys.map((key) => ({ type: 'put', key, value })))
}

/** Writes the keys, and flushes them as one table. */
export async function writeTable(db: BloomLevel, keys: readonly string[]): Promise<void> {
  await putAll(db, keys)
  await db.flush()
}

export const isCorruption = (error: unknown): boolean => (error as { code?: string }).code === 'LEVEL_CORRUPTION'
