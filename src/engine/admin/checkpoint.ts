// A checkpoint, as in RocksDB, is a consistent copy of an open store that can be opened as a store of its own. It
// copies the tables of one Version unchanged, and writes that Version's memtables as one more table.

import { Bytes } from '../../bytes/bytes.ts'
import { sum } from '../../bytes/entry.ts'
import { StoreError } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import type { File } from '../../host/file.ts'
import { dataFiles, MANIFEST, NEW_MANIFEST, tableName } from '../../host/file-names.ts'
import { newManifest, writeManifest } from '../../manifest/manifest.ts'
import { filterFor, runSizes } from '../compaction/filter-budget.ts'
import { plainJob } from '../compaction/job.ts'
import { writeTables } from '../compaction/run-job.ts'
import { holdsStore } from '../recovery/recovery.ts'
import { filterToText } from '../tree/settings.ts'
import type { ReadView, Tree } from '../tree/tree.ts'

const COPY_BYTES = 256 << 10

/** `source` is called again for each chunk, because the table cache may close the file in between. */
export function copyFile(source: () => File, target: Directory, name: string): Promise<void> {
  const chunk = new Bytes()
  return target.writeFile(name, async (file) => {
    const size = source().size()
    for (let position = 0; position < size; position += COPY_BYTES) {
      await source().fetch(chunk, position, Math.min(COPY_BYTES, size - position))
      file.write(chunk, position)
    }
  })
}

export async function checkpoint(tree: Tree, target: Directory): Promise<void> {
  const readView = { version: tree.version.ref(), sequence: tree.sequence, rangeTombstones: tree.rangeTombstones }
  try {
    refuseStore(target)
    await target.create()
    await target.whileLocked(async () => {
      refuseStore(target)
      await copy(tree, readView, target).catch(async (error) => {
        await target.discard([MANIFEST, NEW_MANIFEST, ...dataFiles(target.list())])
        throw error
      })
    })
  } finally {
    readView.version.unref()
  }
}

async function copy({ tableCache, settings }: Tree, { version, sequence }: ReadView, target: Directory): Promise<void> {
  for (const { id } of version.tables) await copyFile(() => tableCache.file(id), target, tableName(id))
  const id = version.tables.reduce((highest, table) => Math.max(highest, table.id), 0) + 1
  const keys = sum(version.memtables, (memtable) => memtable.keys)
  const filter = filterFor(settings, keys, runSizes(version.levels))
  const cursors = version.memtables.map((memtable) => memtable.cursorAt(sequence, false))
  const job = plainJob([id], settings, filter)
  const [level0, ...deeper] = version.levels
  await writeManifest(target, {
    ...newManifest(),
    nextFileId: id + 1,
    flushedSequence: sequence,
    levels: [[...(await writeTables(target, cursors, job)), ...level0], ...deeper],
    rangeTombstones: version.rangeTombstones.oldestFirst(),
    filterOptions: filterToText(settings.filter),
  })
}

function refuseStore(target: Directory): void {
  if (!holdsStore(target)) return
  throw new StoreError('LEVEL_IO_ERROR', `A store already exists at ${target.path}. Choose another directory.`)
}
