// Reads a whole store and reports any damage. It changes nothing, and may run while a writer has the store open.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { Corruption, ignore } from '../../errors.ts'
import { hashBytes } from '../../filters/hash.ts'
import { type Directory, MISSING } from '../../host/directory.ts'
import { MANIFEST } from '../../host/file-names.ts'
import { Pacer } from '../../host/pacer.ts'
import { awaiting, runAsync } from '../../host/task.ts'
import { hasChanged, type Manifest, type ManifestSignature } from '../../manifest/manifest.ts'
import { BlockReader } from '../../table/block.ts'
import type { TableInfo } from '../../table/format.ts'
import { forEachNewPrefix, hashPrefix } from '../../table/prefix.ts'
import { Table } from '../../table/table.ts'
import { PIN_ALL, TableCache } from '../../table/table-cache.ts'
import { retryIfManifestChanges } from '../recovery/follower.ts'
import { requireStore } from '../recovery/recovery.ts'
import { Replay } from '../recovery/replay.ts'

export interface Problem {
  file: string
  message: string
}

/** Runs a check, and adds the damage that it finds to `problems`. Any other error is thrown. */
export async function collectingDamage<T>(problems: Problem[], check: () => T | Promise<T>): Promise<T | null> {
  try {
    return await check()
  } catch (error) {
    if (!(error instanceof Corruption)) throw error
    problems.push({ file: error.file, message: error.problem })
    return null
  }
}

/** Resolves to the result of a check, or to null if it finds damage. */
export const unlessDamaged = <T>(check: () => T | Promise<T>): Promise<T | null> => collectingDamage([], check)

export async function verify(directory: Directory): Promise<Problem[]> {
  requireStore(directory)
  const problems: Problem[] = []
  return (
    (await collectingDamage(problems, () =>
      runAsync(retryIfManifestChanges(directory, (manifest) => awaiting(checkAll(directory, manifest)))),
    )) ?? problems
  )
}

async function checkAll(directory: Directory, manifest: Manifest & ManifestSignature): Promise<Problem[]> {
  const problems: Problem[] = []
  const tableCache = new TableCache(directory, PIN_ALL)
  try {
    // The files are opened before the long read begins, and so stay readable whatever a writer does meanwhile.
    for (const { id } of manifest.levels.flat()) await unlessDamaged(() => tableCache.file(id))
    await collectingDamage(problems, () => checkLogs(directory, manifest))
    for (const [level, infos] of manifest.levels.entries()) {
      let previous: Table | null = null
      for (const info of infos) {
        const table = await collectingDamage(problems, () => checkTable(tableCache, info))
        tableCache.close(info.id)
        if (level > 0 && table && previous && compareKeys(previous.index.largest, table.index.smallest) >= 0) {
          problems.push({ file: directory.pathOf(MANIFEST), message: `the tables of level ${level} are out of order` })
        }
        previous = table
      }
    }
  } finally {
    tableCache.closeAll()
  }
  // A writer may have removed a file since the manifest was read. Throwing makes `verify` start again with the new one.
  const vanished = problems.find(({ message }) => message === MISSING)
  if (vanished !== undefined && hasChanged(directory, manifest)) throw new Corruption(vanished.file, MISSING)
  return problems
}

export async function checkLogs(directory: Directory, manifest: Manifest): Promise<void> {
  const replay = new Replay(directory)
  await runAsync(replay.read(manifest, ignore)).finally(() => replay.release())
}

/** Checks every checksum, the order of the entries, and that the index and the filter lead to each key and prefix. */
export async function checkTable(tableCache: TableCache, info: TableInfo): Promise<Table> {
  const table = await Table.open(tableCache, info)
  if (table.filterDamage !== null) throw table.filterDamage
  const { index } = table
  const [reader, lastKey, pacer] = [new BlockReader(), new Bytes(), new Pacer()]
  let lastSequence = 0
  let entries = 0
  for (let block = 0; block < index.blockCount; block++) {
    reader.unpack(table.readBlock(block))
    reader.checkRestarts()
    for (; reader.next(); entries++) {
      const { key, sequence } = reader.entry
      const order = entries === 0 ? 1 : compareKeys(key, lastKey)
      if (order < 0 || (order === 0 && sequence >= lastSequence)) {
        throw new Corruption(table.path, 'its keys are out of order')
      }
      lastSequence = sequence
      if (order > 0) checkKey(table, block, key, lastKey)
      lastKey.assign(key)
    }
    await pacer.step(index.sizeOf(block))
  }
  if (entries !== index.entries) throw new Corruption(table.path, `it holds ${entries} of ${index.entries} entries`)
  return table
}

const hash = new Int32Array(2)

function checkKey(table: Table, block: number, key: Bytes, lastKey: Bytes): void {
  const { index, filter, path } = table
  if (!table.covers(key) || index.blockFor(key) !== block)
    throw new Corruption(path, 'its index does not lead to one of its keys')
  if (filter === null) return
  hashBytes(key.data, 0, key.length, hash, 0)
  if (!filter.hasHash(hash[0], hash[1])) throw new Corruption(path, 'its filter rejects one of its keys')
  if (index.prefixRule === null) return
  forEachNewPrefix(index.prefixRule, key, lastKey, (length) => {
    hashPrefix(key, length, hash, 0)
    if (!filter.hasHash(hash[0], hash[1])) throw new Corruption(path, 'its filter rejects one of its prefixes')
  })
}
