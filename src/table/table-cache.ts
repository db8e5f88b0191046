// The table cache limits how many table files a store has open, by closing the one that was opened longest ago. Unlike
// LevelDB's, it caches only the descriptors: a table's index and filter stay in memory either way. It also gives tables
// access to the store's directory and block cache.

import { Corruption, StoreError } from '../errors.ts'
import { forget, keep } from '../host/descriptors.ts'
import { type Directory, MISSING } from '../host/directory.ts'
import type { File } from '../host/file.ts'
import { tableName } from '../host/file-names.ts'
import type { BlockCache } from './block-cache.ts'

/**
 * The `maxOpenFiles` that keeps every table open. A read-only store needs this, because the writer may delete a table
 * at any time, and a deleted file stays readable only while it is open.
 */
export const PIN_ALL = Number.POSITIVE_INFINITY

export class TableCache {
  readonly directory: Directory
  readonly blockCache: BlockCache | null
  readonly #maxOpenFiles: number
  readonly #open = new Map<number, { file: File; close: () => void }>()
  /** With PIN_ALL, the fingerprint of every pinned table, including those closed for lack of descriptors. */
  readonly #fingerprints = new Map<number, string | null>()

  constructor(directory: Directory, maxOpenFiles: number, blockCache: BlockCache | null = null) {
    this.directory = directory
    this.blockCache = blockCache
    this.#maxOpenFiles = maxOpenFiles
  }

  /** Opening another file may close this one, though not before the calls already started on it have finished. */
  file(id: number): File {
    return this.#open.get(id)?.file ?? this.#openFile(id)
  }

  close(id: number): void {
    this.#open.get(id)?.close()
    this.#fingerprints.delete(id)
  }

  holds(id: number): boolean {
    return this.#fingerprints.has(id)
  }

  /** Whether another file now has the name of a pinned table. A writer removes its tables, but never replaces one. */
  isReplaced(id: number): boolean {
    const known = this.#fingerprints.get(id)
    return known !== undefined && (this.directory.fingerprint(tableName(id)) ?? known) !== known
  }

  closeAll(): void {
    for (const id of this.#open.keys()) this.close(id)
  }

  #openFile(id: number): File {
    if (this.#open.size >= this.#maxOpenFiles) this.close(this.#open.keys().next().value as number)
    const pinsAll = this.#maxOpenFiles === PIN_ALL
    const name = tableName(id)
    const fingerprint = pinsAll ? (this.#fingerprints.get(id) ?? this.directory.fingerprint(name)) : null
    let file: File
    try {
      // Another store's table of the same name could pass every checksum.
      if (this.isReplaced(id)) throw new Corruption(this.directory.pathOf(name), MISSING)
      file = this.directory.open(name, 'read')
    } catch (error) {
      if (!(error instanceof Corruption && this.holds(id))) throw error
      const cause = 'this reader had to close it because the process has too few file descriptors'
      const remedy = 'Call refresh(), or raise the limit on open files.'
      throw new StoreError('LEVEL_IO_ERROR', `The writer has replaced ${error.file}, and ${cause}. ${remedy}`)
    }
    // A table that once had to be closed is not pinned again, or the reader would take the last descriptor once more.
    const pin = pinsAll && !this.holds(id)
    if (pinsAll) this.#fingerprints.set(id, fingerprint)
    const close = (): void => {
      forget(close)
      this.#open.delete(id)
      file.close()
    }
    keep(close, pin)
    this.#open.set(id, { file, close })
    return file
  }
}
