// Keeps the number of open table files under a cap, by closing the one that was opened longest ago.
// A table's index and filter stay in memory either way, so reopening costs one system call.

import { type Directory, type File, tableName } from '../host/directory.ts'

export class OpenFiles {
  readonly #directory: Directory
  readonly #limit: number
  readonly #files = new Map<number, File>()

  constructor(directory: Directory, limit: number) {
    this.#directory = directory
    this.#limit = limit
  }

  /** The file stays open until the next call, at least. */
  get(id: number): File {
    let file = this.#files.get(id)
    if (file === undefined) {
      if (this.#files.size >= this.#limit) this.close(this.#files.keys().next().value as number)
      file = this.#directory.open(tableName(id), 'read')
      this.#files.set(id, file)
    }
    return file
  }

  close(id: number): void {
    this.#files.get(id)?.close()
    this.#files.delete(id)
  }

  closeAll(): void {
    for (const id of this.#files.keys()) this.close(id)
  }
}
