// The addresses of socket files in a store's directory. A socket's path is silently truncated after 104 to 108 bytes,
// depending on the platform, so a directory with a long path is reached through /proc/self/fd.

import fs from 'node:fs'
import { join } from 'node:path'

/** The longest directory path that fits in a socket's address, which also needs 27 bytes for the file's name. */
export const MAX_DIRECTORY_BYTES = 76

export class SocketPaths {
  readonly #directory: string
  /** A descriptor of the directory, if its path is too long. */
  readonly #fd: number | null

  constructor(directory: string) {
    this.#directory = directory
    this.#fd = Buffer.byteLength(directory) > MAX_DIRECTORY_BYTES ? fs.openSync(directory, 'r') : null
  }

  static canReach(directory: string): boolean {
    return Buffer.byteLength(directory) <= MAX_DIRECTORY_BYTES || fs.existsSync('/proc/self/fd')
  }

  /** The address of the socket with this name. It is valid until `close` is called. */
  of(name: string): string {
    return join(this.#fd === null ? this.#directory : `/proc/self/fd/${this.#fd}`, name)
  }

  close(): void {
    if (this.#fd !== null) fs.closeSync(this.#fd)
  }
}

export function removeSocket(path: string): void {
  try {
    fs.unlinkSync(path)
  } catch {
    // The file is already gone, or belongs to another user. A socket that nobody listens on does no harm.
  }
}
