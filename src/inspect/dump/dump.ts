// Decodes one of a store's files part by part for the `dump` command, like RocksDB's sst_dump and ldb. The package
// doesn't export this.

import { basename, dirname } from 'node:path'
import { Directory } from '../../host/directory.ts'
import { logName, MANIFEST, RANGE_TOMBSTONE_BACKUP, tableName } from '../../host/file-names.ts'
import { nodeFileSystem } from '../../host/node-file-system.ts'
import { dumpLog } from './log.ts'
import { dumpManifest } from './manifest.ts'
import type { Part } from './parts.ts'
import { dumpTable } from './table.ts'

export interface Dump {
  kind: 'table' | 'log' | 'manifest'
  bytes: number
  parts: Iterable<Part>
}

/**
 * The file must have its original name, since its number seeds the checksums. A suffix such as `.damaged` is allowed.
 */
function identify(path: string): { kind: Dump['kind']; id: number } {
  const name = basename(path)
  const id = Number(/\d+/.exec(name))
  if (name.startsWith(tableName(id))) return { kind: 'table', id }
  if (name.startsWith(logName(id))) return { kind: 'log', id }
  if (name.startsWith(MANIFEST) || name.startsWith(RANGE_TOMBSTONE_BACKUP)) return { kind: 'manifest', id }
  const names = `${tableName(4)}, ${logName(5)} or ${MANIFEST}`
  throw new Error(`${path} is not named like a store's file: ${names}. A copy must keep its name.`)
}

export async function withDump(path: string, use: (dump: Dump) => Promise<void>): Promise<void> {
  const { kind, id } = identify(path)
  await new Directory(nodeFileSystem, dirname(path)).readFile(basename(path), (file) => {
    const bytes = file.size()
    const parts =
      kind === 'manifest' ? dumpManifest(file, bytes) : (kind === 'table' ? dumpTable : dumpLog)(file, id, bytes)
    return use({ kind, bytes, parts })
  })
}
