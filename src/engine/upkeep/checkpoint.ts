// A checkpoint is a copy of one view of a store: its tables as they are, and its memtables as one more table.

import { Bytes } from '../../bytes/bytes.ts'
import { StoreError } from '../../errors.ts'
import { type Directory, type File, MANIFEST, NEW_MANIFEST, tableName } from '../../host/directory.ts'
import { Pacer } from '../../host/pacer.ts'
import { writeManifest } from '../../manifest/manifest.ts'
import { filterFor, runSizes } from '../compaction/filter-budget.ts'
import { writeTables } from '../compaction/table-job.ts'
import type { Tree } from '../tree/tree.ts'
import { sum } from '../tree/view.ts'
import { dataFiles, holdsStore } from './recovery.ts'

const COPY_BYTES = 256 << 10

/** `source` is asked for the file at each step, since the cap on open files may close it in between. */
export function copyFile(source: () => File, target: Directory, name: string): Promise<void> {
  const chunk = new Bytes()
  const pacer = new Pacer()
  return target.writeFile(name, async (file) => {
    const size = source().size()
    for (let position = 0; position < size; position += COPY_BYTES) {
      source().read(chunk, position, Math.min(COPY_BYTES, size - position))
      file.write(chunk, position)
      await pacer.step(COPY_BYTES)
    }
  })
}

export async function checkpoint(tree: Tree, target: Directory): Promise<void> {
  const { sequence, settings } = tree
  const view = tree.view.hold()
  try {
    refuseStore(target)
    await target.create()
    const lock = await target.lock()
    try {
      refuseStore(target)
      await removeIfItFails(target, async () => {
        for (const { id } of view.tables) await copyFile(() => tree.files.get(id), target, tableName(id))
        const id = tree.reserveFileIds(1)
        const keys = sum(view.memtables, (memtable) => memtable.keys)
        const filter = filterFor(settings, keys, runSizes(view.levels))
        const cursors = view.memtables.map((memtable) => memtable.cursor(false, sequence))
        const flushed = await writeTables(target, cursors, {
          ids: [id],
          layout: settings,
          filter,
          snapshots: [],
          isBottom: false,
        })
        const levels = view.levels.map((tables, level) => (level === 0 ? [...flushed, ...tables] : tables))
        await writeManifest(target, { nextFileId: id + 1, flushedSequence: sequence, logs: [], levels })
      })
    } finally {
      await lock.release()
    }
  } finally {
    view.release()
  }
}

function refuseStore(target: Directory): void {
  if (!holdsStore(target)) return
  throw new StoreError('LEVEL_IO_ERROR', `A store already exists at ${target.path}. Choose another directory.`)
}

async function removeIfItFails(target: Directory, write: () => Promise<void>): Promise<void> {
  try {
    await write()
  } catch (error) {
    await target.discard([MANIFEST, NEW_MANIFEST, ...dataFiles(target.list())])
    throw error
  }
}
