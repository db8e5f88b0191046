// Opening a store is recovering it: read the manifest, open the tables that it names, replay its logs into the
// memtable, and sweep away whatever a crash left half made.

import type { Reader } from '../../bytes/bytes.ts'
import { STAMP_BYTES } from '../../bytes/frame.ts'
import { Corruption, StoreError } from '../../errors.ts'
import {
  type Directory,
  type File,
  idsAmong,
  logName,
  MANIFEST,
  NEW_MANIFEST,
  tableName,
} from '../../host/directory.ts'
import { Pacer } from '../../host/pacer.ts'
import { LogWriter, replayLog } from '../../log/log.ts'
import { EMPTY_MANIFEST, type Manifest, readManifest, writeManifest } from '../../manifest/manifest.ts'
import type { Table } from '../../table/table.ts'
import type { Settings } from '../tree/settings.ts'
import { Tree } from '../tree/tree.ts'
import { logRecordsDropped, type Warn, type Warning } from '../tree/warnings.ts'

const MAX_READ_ATTEMPTS = 100

/** Whether the directory holds any of a store's data. Throws if it holds another engine's. */
export function holdsStore(directory: Directory): boolean {
  const names = directory.list()
  if (names.includes(MANIFEST) || dataFiles(names).length > 0) return true
  if (!names.some((name) => /^(MANIFEST-\d+|\d+\.(ldb|sst))$/.test(name))) return false
  const remedy = 'Copy a LevelDB store with "npx bloom-level migrate LEVELDB_DIR DIR", and open the copy.'
  throw new StoreError('LEVEL_NOT_SUPPORTED', `${directory.path} holds a LevelDB or RocksDB store. ${remedy}`)
}

export function requireStore(directory: Directory): void {
  if (holdsStore(directory)) return
  throw new StoreError('LEVEL_IO_ERROR', `A store does not exist at ${directory.path}. Check the path.`)
}

/** The tables and logs among `names`. */
export function dataFiles(names: string[]): string[] {
  return [...idsAmong(names, tableName).map(tableName), ...idsAmong(names, logName).map(logName)]
}

export function namedFiles({ levels, logs }: Manifest): string[] {
  return [...levels.flat().map(({ id }) => tableName(id)), ...logs.map(({ id }) => logName(id))]
}

export function strayFiles(names: string[], manifest: Manifest): string[] {
  const named = new Set(namedFiles(manifest))
  return dataFiles(names).filter((name) => !named.has(name))
}

/** Removes the store's files that `manifest` doesn't name. */
export async function sweep(directory: Directory, manifest: Manifest): Promise<void> {
  // A process may have died between renaming this manifest into place and making that durable.
  await directory.sync()
  await directory.discard([NEW_MANIFEST, ...strayFiles(directory.list(), manifest)])
}

/** The caller holds the lock. If the tree comes back without a log, its memtable must be flushed before any write. */
export async function recover(directory: Directory, settings: Settings, warn: Warn): Promise<Tree> {
  if (!holdsStore(directory)) await writeManifest(directory, EMPTY_MANIFEST)
  const manifest = readManifest(directory)
  const { tree, logSizes } = await load(directory, manifest, settings, warn)
  try {
    await sweep(directory, manifest)
    // Only a cleanly closed log is written to again. What a crash or a failed sync left may be in memory alone.
    const [log] = manifest.logs
    if (manifest.logs.length === 1 && logSizes[0] === log.syncedBytes) tree.log = new LogWriter(directory, log)
    return tree
  } catch (error) {
    await tree.close()
    throw error
  }
}

/** Changes nothing and takes no lock. */
export function recoverReadOnly(directory: Directory, settings: Settings, warn: Warn): Promise<Tree> {
  return besideWriter(directory, async (manifest) => {
    const warnings: Warning[] = []
    const { tree } = await load(directory, manifest, settings, (warning) => warnings.push(warning))
    for (const warning of warnings) warn(warning)
    return tree
  })
}

/** A live writer may remove a file between our reading the manifest and opening it. If so, this starts over. */
export async function besideWriter<T>(directory: Directory, read: (manifest: Manifest) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const manifest = readManifest(directory)
    try {
      return await read(manifest)
    } catch (error) {
      if (!(error instanceof Corruption) || !hasChanged(directory, manifest) || attempt === MAX_READ_ATTEMPTS)
        throw error
    }
  }
}

export function hasChanged(directory: Directory, manifest: Manifest): boolean {
  return JSON.stringify(readManifest(directory)) !== JSON.stringify(manifest)
}

async function load(directory: Directory, manifest: Manifest, settings: Settings, warn: Warn) {
  const tree = new Tree(directory, settings, warn)
  const logs: File[] = []
  try {
    // Holding every file before reading any leaves a live writer the least time to remove one.
    for (const { id } of manifest.logs) logs.push(directory.open(logName(id), 'read'))
    if (settings.readOnly) for (const { id } of manifest.levels.flat()) tree.files.get(id)
    const pacer = new Pacer()
    const levels = manifest.levels.map((): Table[] => [])
    for (const [level, infos] of manifest.levels.entries()) {
      for (const info of infos) {
        levels[level].push(tree.openTable(info))
        await pacer.step(info.bytes)
      }
    }
    tree.load(manifest, levels)
    const logSizes = replayLogs(manifest, logs, (operations) => tree.apply(operations), warn)
    return { tree, logSizes }
  } catch (error) {
    await tree.close()
    throw error
  } finally {
    for (const file of logs) file.close()
  }
}

/** `apply` returns the number of operations in a record. The result is the size of each log. */
export function replayLogs(manifest: Manifest, files: File[], apply: (operations: Reader) => number, warn: Warn) {
  // Newest first: once a live writer has written to a log, the one before has its final size.
  const sizes = files
    .toReversed()
    .map((file) => file.size())
    .reverse()
  let next = manifest.flushedSequence + 1
  for (const [i, file] of files.entries()) {
    const dropped = replayLog(file, manifest.logs[i], sizes[i], ({ position, firstSequence, operations }) => {
      if (firstSequence !== next) {
        // A log is synced to its end before the next one begins, so no crash can leave such a gap.
        const culprit = position === STAMP_BYTES ? (files[i - 1] ?? file) : file
        throw new Corruption(culprit.path, `write ${next} should come next, but ${firstSequence} does`)
      }
      next += apply(operations)
    })
    if (dropped > 0) warn(logRecordsDropped(file.path, dropped))
  }
  return sizes
}
