// A store's directory and its files: what they are called, and I/O that either completes or fails with a clear error.

import { dirname, join, resolve } from 'node:path'
import type { Bytes } from '../bytes/bytes.ts'
import { Corruption, ioError, StoreError, systemCode } from '../errors.ts'
import type { FileSystem, Lock, OpenMode, RawFile } from './file-system.ts'

// The names are unusual on purpose: the store deletes only what matches them, and so never a user's own file.
export const MANIFEST = 'bloom-level.manifest'
export const NEW_MANIFEST = `${MANIFEST}.new`
export const tableName = (id: number): string => `table-${String(id).padStart(6, '0')}.sst`
export const logName = (id: number): string => `log-${String(id).padStart(6, '0')}.wal`

export const MISSING = 'the file is missing'

/** The ids, in rising order, of those `names` that `nameOf` produces. */
export function idsAmong(names: string[], nameOf: (id: number) => string): number[] {
  const ids = names.map((name) => Number(/\d+/.exec(name)))
  return ids.filter((id, i) => nameOf(id) === names[i]).sort((a, b) => a - b)
}

function attempt<T>(action: string, path: string, call: () => T): T {
  try {
    return call()
  } catch (error) {
    throw ioError(action, path, error)
  }
}

function awaited<T>(action: string, path: string, call: Promise<T>): Promise<T> {
  return call.catch((error) => {
    throw ioError(action, path, error)
  })
}

export class File {
  readonly path: string
  readonly #raw: RawFile

  constructor(path: string, raw: RawFile) {
    this.path = path
    this.#raw = raw
  }

  /** Replaces the contents of `target` with exactly `length` bytes of the file. */
  read(target: Bytes, position: number, length: number): void {
    target.clear()
    target.reserve(length)
    let moved = -1
    try {
      while (target.length < length && moved !== 0) {
        moved = this.#raw.read(target.data, target.length, length - target.length, position + target.length)
        target.length += moved
      }
    } catch (error) {
      throw ioError('read', this.path, error)
    }
    if (moved === 0) throw new Corruption(this.path, `it ends before byte ${position + length}`)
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
    return attempt('read', this.path, () => this.#raw.size())
  }

  truncate(length: number): void {
    attempt('truncate', this.path, () => this.#raw.truncate(length))
  }

  sync(): Promise<void> {
    return awaited('sync', this.path, this.#raw.sync())
  }

  syncBlocking(): void {
    attempt('sync', this.path, () => this.#raw.syncBlocking())
  }

  close(): void {
    try {
      this.#raw.close()
    } catch {
      // The descriptor is freed even so, and whatever had to be durable was synced before.
    }
  }
}

export class Directory {
  readonly fs: FileSystem
  /** Absolute, so that a later change of working directory does no harm. */
  readonly path: string

  constructor(fs: FileSystem, path: string) {
    this.fs = fs
    this.path = resolve(path)
  }

  pathOf(name: string): string {
    return join(this.path, name)
  }

  /** A missing directory lists as empty. */
  list(): string[] {
    try {
      return this.fs.list(this.path)
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return []
      throw ioError('list', this.path, error)
    }
  }

  open(name: string, mode: OpenMode): File {
    const path = this.pathOf(name)
    try {
      return new File(path, this.fs.open(path, mode))
    } catch (error) {
      if (mode !== 'create' && systemCode(error) === 'ENOENT') throw new Corruption(path, MISSING)
      throw ioError(mode === 'create' ? 'create' : 'open', path, error)
    }
  }

  /** Creates a file, lets `fill` write it, and syncs it. Leaves no file behind if that fails. */
  async writeFile(name: string, fill: (file: File) => void | Promise<void>): Promise<void> {
    const file = this.open(name, 'create')
    try {
      await fill(file)
      await file.sync()
    } catch (error) {
      file.close()
      await this.discard([name])
      throw error
    }
    file.close()
  }

  rename(from: string, to: string): Promise<void> {
    return awaited('rename', this.pathOf(from), this.fs.rename(this.pathOf(from), this.pathOf(to)))
  }

  remove(name: string): Promise<void> {
    return awaited('remove', this.pathOf(name), this.fs.remove(this.pathOf(name)))
  }

  /** Removes files that nothing refers to. One that resists is swept away at the next opening. */
  async discard(names: string[]): Promise<void> {
    await Promise.allSettled(names.map((name) => this.remove(name)))
  }

  /** Makes the files' names durable, as `File.sync` does their contents. */
  sync(): Promise<void> {
    return awaited('sync', this.path, this.fs.syncDirectory(this.path))
  }

  /** Syncs every directory above, since an earlier attempt may have made any of them and then died. */
  async create(): Promise<void> {
    attempt('create', this.path, () => this.fs.makeDirectory(this.path))
    for (let path = this.path; path !== dirname(path); path = dirname(path)) {
      await new Directory(this.fs, dirname(path)).sync()
    }
  }

  removeIfEmpty(): void {
    if (this.list().length === 0) attempt('remove', this.path, () => this.fs.removeDirectory(this.path))
  }

  async lock(): Promise<Lock> {
    const lock = await awaited('lock', this.path, this.fs.lock(this.path))
    if (lock !== null) return lock
    const remedy = 'Close it there first, or open it with readOnly: true.'
    throw new StoreError('LEVEL_LOCKED', `${this.path} is locked by another writer. ${remedy}`)
  }
}
