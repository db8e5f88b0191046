// Reads all of a store and reports what is wrong with it. It changes nothing, and may run beside a live writer.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { Corruption, ignore } from '../../errors.ts'
import { hashBytes } from '../../filters/hash.ts'
import { type Directory, type File, logName, MANIFEST, MISSING } from '../../host/directory.ts'
import { Pacer } from '../../host/pacer.ts'
import { forEachOperation } from '../../log/batch.ts'
import type { Manifest } from '../../manifest/manifest.ts'
import { BlockReader } from '../../table/block.ts'
import type { TableInfo } from '../../table/format.ts'
import { OpenFiles } from '../../table/open-files.ts'
import { Table } from '../../table/table.ts'
import { besideWriter, hasChanged, replayLogs, requireStore } from './recovery.ts'

export interface Problem {
  file: string
  message: string
}

/** Runs a check, and adds the damage that it finds to `problems`. Any other error is thrown. */
export async function noting<T>(problems: Problem[], check: () => T | Promise<T>): Promise<T | null> {
  try {
    return await check()
  } catch (error) {
    if (!(error instanceof Corruption)) throw error
    problems.push({ file: error.file, message: error.problem })
    return null
  }
}

export async function verify(directory: Directory): Promise<Problem[]> {
  requireStore(directory)
  const problems: Problem[] = []
  return (
    (await noting(problems, () => besideWriter(directory, (manifest) => checkAll(directory, manifest)))) ?? problems
  )
}

async function checkAll(directory: Directory, manifest: Manifest): Promise<Problem[]> {
  const problems: Problem[] = []
  const files = new OpenFiles(directory, Number.POSITIVE_INFINITY)
  try {
    // The files are opened before the long read begins, and so stay readable whatever a writer does meanwhile.
    for (const { id } of manifest.levels.flat()) await noting([], () => files.get(id))
    await noting(problems, () => checkLogs(directory, manifest))
    for (const [level, infos] of manifest.levels.entries()) {
      let previous: Table | null = null
      for (const info of infos) {
        const table = await noting(problems, () => checkTable(files, info))
        files.close(info.id)
        if (level > 0 && table && previous && compareKeys(previous.index.largest, table.index.smallest) >= 0) {
          problems.push({ file: directory.pathOf(MANIFEST), message: `the tables of level ${level} are out of order` })
        }
        previous = table
      }
    }
  } finally {
    files.closeAll()
  }
  const vanished = problems.find(({ message }) => message === MISSING)
  if (vanished !== undefined && hasChanged(directory, manifest)) throw new Corruption(vanished.file, MISSING)
  return problems
}

export function checkLogs(directory: Directory, manifest: Manifest): void {
  const logs: File[] = []
  try {
    for (const { id } of manifest.logs) logs.push(directory.open(logName(id), 'read'))
    replayLogs(manifest, logs, (operations) => forEachOperation(operations, ignore), ignore)
  } finally {
    for (const file of logs) file.close()
  }
}

/** Checks every checksum, the order of the entries, and that the index and the filter lead to each key. */
export async function checkTable(files: OpenFiles, info: TableInfo): Promise<Table> {
  const table = new Table(files, info)
  table.loadFilter()
  const { index, filter } = table
  const reader = new BlockReader()
  const { entry } = reader
  const [buffer, lastKey, hash, pacer] = [new Bytes(), new Bytes(), new Int32Array(2), new Pacer()]
  let lastSequence = 0
  let entries = 0
  for (let block = 0; block < index.blockCount; block++) {
    table.openFromFile(block, null, reader, buffer)
    reader.checkRestarts()
    for (; reader.next(); entries++) {
      const { key, sequence } = entry
      const order = entries === 0 ? 1 : compareKeys(key, lastKey)
      if (order < 0 || (order === 0 && sequence >= lastSequence))
        throw new Corruption(table.path, 'its keys are out of order')
      lastSequence = sequence
      if (order === 0) continue
      lastKey.assign(key)
      if (!table.covers(key) || index.blockFor(key) !== block)
        throw new Corruption(table.path, 'its index misses a key')
      hashBytes(key.data, 0, key.length, hash, 0)
      if (filter?.hasHash(hash[0], hash[1]) === false)
        throw new Corruption(table.path, 'its filter rejects one of its keys')
    }
    await pacer.step(buffer.length)
  }
  if (entries !== index.entries) throw new Corruption(table.path, `it holds ${entries} of ${index.entries} entries`)
  return table
}
