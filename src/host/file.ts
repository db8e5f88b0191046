// An open file. Each call either completes or fails with a clear error.

import type { Bytes } from '../bytes/bytes.ts'
import { Corruption, ioError } from '../errors.ts'
import type { RawFile } from './file-system.ts'

export class File {
  readonly path: string
  readonly #raw: RawFile
  /** The owner, and each call in the thread pool. Closed under one, the descriptor could come to mean another file. */
  #users = 1

  constructor(path: string, raw: RawFile) {
    this.path = path
    this.#raw = raw
  }

  /** Replaces the contents of `target` with exactly `length` bytes of the file. */
  read(target: Bytes, position: number, length: number): void {
    target.reset(length)
    try {
      for (let moved = -1; target.length < length && moved !== 0; target.length += moved) {
        moved = this.#raw.read(target.data, target.length, length - target.length, position + target.length)
      }
    } catch (error) {
      throw ioError('read', this.path, error)
    }
    if (target.length < length) throw this.#endsBefore(position + length)
  }

  /** The same, but it leaves the event loop free. */
  async fetch(target: Bytes, position: number, length: number, mayEndSooner = false): Promise<void> {
    target.reset(length)
    await this.#inPool('read', async () => {
      for (let moved = -1; target.length < length && moved !== 0; target.length += moved) {
        moved = await this.#raw.fetch(target.data, target.length, length - target.length, position + target.length)
      }
    })
    if (target.length < length && !mayEndSooner) throw this.#endsBefore(position + length)
  }

  write(source: Bytes, position: number): void {
    try {
      for (let done = 0; done < source.length; ) {
        const moved = this.#raw.write(source.data, done, source.length - done, position + done)
        if (moved === 0) throw new Error('the file system accepts no bytes')
        done += moved
      }
    } catch (error) {
      throw ioError('write', this.path, error)
    }
  }

  size(): number {
    return this.#attempt('read', () => this.#raw.size())
  }

  isRemoved(): boolean {
    return this.#attempt('read', () => this.#raw.isRemoved())
  }

  truncate(length: number): void {
    this.#attempt('truncate', () => this.#raw.truncate(length))
  }

  sync(): Promise<void> {
    return this.#inPool('sync', () => this.#raw.sync())
  }

  syncBlocking(): void {
    this.#attempt('sync', () => this.#raw.syncBlocking())
  }

  close(): void {
    try {
      if (--this.#users === 0) this.#raw.close()
    } catch {
      // The descriptor is freed even so, and whatever had to be durable was synced before.
    }
  }

  #endsBefore(position: number): Corruption {
    return new Corruption(this.path, `it ends before byte ${position}`)
  }

  #attempt<T>(action: string, call: () => T): T {
    try {
      return call()
    } catch (error) {
      throw ioError(action, this.path, error)
    }
  }

  async #inPool(action: string, call: () => Promise<void>): Promise<void> {
    this.#users++
    try {
      await call()
    } catch (error) {
      throw ioError(action, this.path, error)
    } finally {
      this.close()
    }
  }
}
