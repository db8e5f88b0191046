// What the tables of a store share: their directory, the block cache, and a cap on open files, which is kept by closing
// the one that was opened longest ago. A table's index and filter stay in memory either way.

import { Corruption, StoreError } from '../errors.ts'
import { forget, keep } from '../host/descriptors.ts'
import type { Directory } from '../host/directory.ts'
import type { File } from '../host/file.ts'
import { tableName } from '../host/file-names.ts'
import type { BlockCache } from './block-cache.ts'

/** For a reader beside a writer, which may remove a table at any time: only an open file outlives that. */
export const HOLD_ALL = Number.POSITIVE_INFINITY

export class Shelf {
  readonly directory: Directory
  readonly cache: BlockCache | null
  readonly #maxOpenFiles: number
  readonly #open = new Map<number, { file: File; close: () => void }>()
  /** Those that should have been held, but that the process had no descriptors for. */
  readonly #letGo = new Set<number>()

  constructor(directory: Directory, maxOpenFiles: number, cache: BlockCache | null = null) {
    this.directory = directory
    this.cache = cache
    this.#maxOpenFiles = maxOpenFiles
  }

  /** The file stays open until another is opened, and under any call that was started on it. */
  file(id: number): File {
    return this.#open.get(id)?.file ?? this.#openFile(id)
  }

  close(id: number): void {
    this.#open.get(id)?.close()
    this.#letGo.delete(id)
  }

  closeAll(): void {
    for (const id of this.#open.keys()) this.close(id)
  }

  #openFile(id: number): File {
    if (this.#open.size >= this.#maxOpenFiles) this.close(this.#open.keys().next().value as number)
    const holdsAll = this.#maxOpenFiles === HOLD_ALL
    let file: File
    try {
      file = this.directory.open(tableName(id), 'read')
    } catch (error) {
      if (!(error instanceof Corruption && this.#letGo.has(id))) throw error
      const cause = 'this process has too few file descriptors to hold every table open'
      const remedy = 'Call refresh(), or raise the limit on open files.'
      throw new StoreError('LEVEL_IO_ERROR', `The writer has replaced ${error.file}, and ${cause}. ${remedy}`)
    }
    const close = (): void => {
      forget(close)
      this.#open.delete(id)
      if (holdsAll) this.#letGo.add(id)
      file.close()
    }
    keep(close, holdsAll)
    this.#open.set(id, { file, close })
    return file
  }
}
