// An open file. It repeats partial reads and writes, so each call either completes or fails with a clear error.

import type { Bytes } from '../bytes/bytes.ts'
import { assert, Corruption, ioError } from '../errors.ts'
import type { RawFile } from './file-system.ts'

export class File {
  readonly path: string
  readonly #raw: RawFile
  /**
   * One reference for the owner, and one for each call in the thread pool. If the descriptor were closed during such a
   * call, its number could be reused for another file.
   */
  #references = 1

  constructor(path: string, raw: RawFile) {
    this.path = path
    this.#raw = raw
  }

  /** Reads `length` bytes into `target`, replacing its contents. A shorter file is damaged, unless `mayEndSooner`. */
  read(target: Bytes, position: number, length: number, mayEndSooner = false): void {
    target.reset(length)
    this.#callBlocking('read', (raw) => {
      for (let moved = -1; target.length < length && moved !== 0; target.length += moved) {
        moved = raw.read(target.data, target.length, length - target.length, position + target.length)
      }
    })
    if (target.length < length && !mayEndSooner) throw this.#endsBefore(position + length)
  }

  /** Like `read`, but in the thread pool, so that it doesn't block the event loop. */
  async fetch(target: Bytes, position: number, length: number, mayEndSooner = false): Promise<void> {
    target.reset(length)
    await this.#callInThreadPool('read', async (raw) => {
      for (let moved = -1; target.length < length && moved !== 0; target.length += moved) {
        moved = await raw.fetch(target.data, target.length, length - target.length, position + target.length)
      }
    })
    if (target.length < length && !mayEndSooner) throw this.#endsBefore(position + length)
  }

  write(source: Bytes, position: number): void {
    this.#callBlocking('write', (raw) => {
      for (let done = 0, moved = 0; done < source.length; done += moved) {
        moved = raw.write(source.data, done, source.length - done, position + done)
        if (moved === 0) throw new Error('the file system accepts no bytes')
      }
    })
  }

  size(): number {
    return this.#callBlocking('read', (raw) => raw.size())
  }

  truncate(length: number): void {
    this.#callBlocking('truncate', (raw) => raw.truncate(length))
  }

  sync(): Promise<void> {
    return this.#callInThreadPool('sync', (raw) => raw.sync())
  }

  syncBlocking(): void {
    this.#callBlocking('sync', (raw) => raw.syncBlocking())
  }

  close(): void {
    assert(this.#references > 0, 'a file is closed once')
    try {
      if (--this.#references === 0) this.#raw.close()
    } catch {
      // A failed close still frees the descriptor, and whatever had to be durable has already been synced.
    }
  }

  #endsBefore(position: number): Corruption {
    return new Corruption(this.path, `it ends before byte ${position}`)
  }

  #callBlocking<T>(action: string, call: (raw: RawFile) => T): T {
    assert(this.#references > 0, 'a closed file is not used')
    try {
      return call(this.#raw)
    } catch (error) {
      throw ioError(action, this.path, error)
    }
  }

  async #callInThreadPool(action: string, call: (raw: RawFile) => Promise<void>): Promise<void> {
    assert(this.#references > 0, 'a closed file is not used')
    this.#references++
    try {
      await call(this.#raw)
    } catch (error) {
      throw ioError(action, this.path, error)
    } finally {
      this.close()
    }
  }
}
