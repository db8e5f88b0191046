// Recovery, which runs whenever a store is opened: read the manifest, open the tables that it names, replay its
// write-ahead logs into memtables, and remove any obsolete files that a crash left behind.

import { FORMAT_VERSION } from '../../bytes/frame.ts'
import { StoreError } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import { dataFiles, idAbove, MANIFEST, NEW_MANIFEST, RANGE_TOMBSTONE_BACKUP } from '../../host/file-names.ts'
import { all, runAsync, type Task } from '../../host/task.ts'
import {
  backUpRangeTombstones,
  type Manifest,
  type ManifestSignature,
  namedFiles,
  newManifest,
  readManifest,
  writeManifest,
} from '../../manifest/manifest.ts'
import type { Table } from '../../table/table.ts'
import { LogWriter } from '../../wal/log-writer.ts'
import { RangeTombstoneSet } from '../tree/range-tombstone-set.ts'
import type { Tree } from '../tree/tree.ts'
import { rangeTombstonesIn } from '../tree/version.ts'
import type { Warning } from '../tree/warnings.ts'
import { Replay } from './replay.ts'

export interface Recovered {
  manifest: Manifest & ManifestSignature
  firstFreeId: number
  /** Null if the memtables must be flushed before any write. */
  log: LogWriter | null
}

/** Whether the directory holds any of a store's data. Throws if it holds another engine's. */
export function holdsStore(directory: Directory): boolean {
  const names = directory.list()
  if (names.includes(MANIFEST) || dataFiles(names).length > 0) return true
  if (!names.some((name) => /^(MANIFEST-\d+|\d+\.(ldb|sst))$/.test(name))) return false
  const remedy = 'To use a LevelDB store, copy it with "bloom-level migrate LEVELDB_DIR DIR" and open the copy.'
  throw new StoreError('LEVEL_NOT_SUPPORTED', `${directory.path} holds a LevelDB or RocksDB store. ${remedy}`)
}

export function requireStore(directory: Directory): void {
  if (holdsStore(directory)) return
  throw new StoreError('LEVEL_IO_ERROR', `A store does not exist at ${directory.path}. Check the path.`)
}

export function obsoleteFiles(names: string[], manifest: Manifest): string[] {
  const named = new Set(namedFiles(manifest))
  return dataFiles(names).filter((name) => !named.has(name))
}

/** Removes the store's files that `manifest` doesn't name. */
export async function removeObsoleteFiles(
  directory: Directory,
  manifest: Manifest,
  names = directory.list(),
): Promise<void> {
  // A process may have died between renaming this manifest into place and making that durable.
  await directory.sync()
  await directory.discard([...names.filter((name) => name === NEW_MANIFEST), ...obsoleteFiles(names, manifest)])
}

/** The caller holds the lock. */
export async function recover(tree: Tree): Promise<Recovered> {
  const { directory } = tree
  if (!holdsStore(directory)) await writeManifest(directory, newManifest())
  const manifest = await readManifest(directory)
  const replay = new Replay(directory)
  const logSizes = await runAsync(load(tree, manifest, replay)).finally(() => replay.release())
  const names = directory.list()
  await removeObsoleteFiles(directory, manifest, names)
  if (manifest.rangeTombstones.length > 0 || names.includes(RANGE_TOMBSTONE_BACKUP))
    await backUpRangeTombstones(directory, manifest)
  // Only a cleanly closed log is appended to, because what a crash or a failed sync left may be only in the page cache.
  // A log of an older format is not reused either, so the flush that replaces it also upgrades the store.
  const [log, ...others] = manifest.logs
  const isClean = manifest.version === FORMAT_VERSION && others.length === 0 && logSizes[0] === (log?.syncedBytes ?? -1)
  return { manifest, firstFreeId: idAbove(names), log: isClean ? new LogWriter(directory, log) : null }
}

/**
 * Installs the Version that `manifest` and its logs describe, reading only what the tree doesn't have yet. If that
 * fails, the tree is unchanged. Returns the size of each log.
 */
export function* load(tree: Tree, manifest: Manifest, replay: Replay): Task<number[]> {
  const tables = new Map(tree.version.tables.map((table) => [table.id, table]))
  const fresh = manifest.levels.flat().filter(({ id }) => !tables.has(id))
  const warnings: Warning[] = []
  const warn = (warning: Warning): void => void warnings.push(warning)
  try {
    // Opening every file before reading any leaves a live writer the least time to remove one.
    replay.hold(manifest)
    if (tree.settings.readOnly) for (const { id } of fresh) tree.tableCache.file(id)
    const [opened, { memtables, sequence, logSizes }] = yield* all([
      tree.loadTables(fresh, warn),
      replay.read(manifest, warn),
    ])
    for (const table of opened) tables.set(table.id, table)
    tree.install({
      memtables: memtables.length > 0 ? memtables : [tree.newMemtable()],
      levels: manifest.levels.map((infos) => infos.map(({ id }) => tables.get(id) as Table)),
      rangeTombstones: RangeTombstoneSet.EMPTY.with([...manifest.rangeTombstones, ...rangeTombstonesIn(memtables)]),
    })
    tree.sequence = sequence
    tree.emptyRanges.clear()
    for (const warning of warnings) tree.warn(warning)
    return logSizes
  } catch (error) {
    for (const { id } of fresh) tree.tableCache.close(id)
    throw error
  }
}
