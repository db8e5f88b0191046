// A file system in memory, on which the explorer runs the real engine, under Node and in a browser alike. It models the
// death of a process but not a loss of power: whatever has been written survives, whether or not it was synced.

import { basename, dirname } from 'node:path'
import { Bytes } from '../bytes/bytes.ts'
import { nextTurn } from '../host/clock.ts'
import type { FileSystem, Lock, OpenMode, RawFile } from '../host/file-system.ts'
import { FILE_SYSTEM } from '../level/options.ts'

const systemError = (code: string, path: string): Error => Object.assign(new Error(`${code}: ${path}`), { code })

class MemoryFile implements RawFile {
  static #count = 0
  readonly identity = String(++MemoryFile.#count)
  readonly bytes = new Bytes()
  changes = 0

  read(target: Uint8Array, offset: number, length: number, position: number): number {
    const found = this.bytes.window().subarray(position, position + length)
    target.set(found, offset)
    return found.length
  }

  async fetch(target: Uint8Array, offset: number, length: number, position: number): Promise<number> {
    return this.read(target, offset, length, position)
  }

  write(source: Uint8Array, offset: number, length: number, position: number): number {
    this.truncate(Math.max(this.size(), position + length))
    this.bytes.data.set(source.subarray(offset, offset + length), position)
    return length
  }

  size(): number {
    return this.bytes.length
  }

  /** As with the system call, a greater length extends the file with zeros. */
  truncate(length: number): void {
    const { bytes } = this
    if (length > bytes.length) {
      bytes.reserve(length - bytes.length)
      bytes.data.fill(0, bytes.length, length)
    }
    bytes.length = length
    this.changes++
  }

  /** It takes a turn of the event loop, as on a disk, so that a write resolves before the flush that it starts ends. */
  sync(): Promise<void> {
    return nextTurn()
  }

  syncBlocking(): void {}

  close(): void {}
}

/** Files are kept by their whole paths, so a directory exists exactly while it holds a file. */
export class MemoryFileSystem implements FileSystem {
  readonly sharedWithWorkers = false
  /** Add these to a store's options, and it keeps its files here. */
  readonly storeOptions: object = { [FILE_SYSTEM]: this }
  readonly #files = new Map<string, MemoryFile>()
  readonly #locked = new Set<string>()

  /** The files as the next process would find them if this one were killed now. No lock is held on the copy. */
  afterKill(): MemoryFileSystem {
    const copy = new MemoryFileSystem()
    for (const [path, { bytes }] of this.#files) copy.open(path, 'create').write(bytes.data, 0, bytes.length, 0)
    return copy
  }

  isSlow(): boolean {
    return false
  }

  open(path: string, mode: OpenMode): RawFile {
    if (mode === 'create') {
      if (this.#files.has(path)) throw systemError('EEXIST', path)
      this.#files.set(path, new MemoryFile())
    }
    return this.#find(path)
  }

  list(directory: string): string[] {
    return [...this.#files.keys()].filter((path) => dirname(path) === directory).map((path) => basename(path))
  }

  identify(path: string): string | null {
    return this.#locked.has(path) ? path : (this.#files.get(path)?.identity ?? null)
  }

  fingerprint(path: string): string | null {
    const file = this.#files.get(path)
    return file === undefined ? null : `${file.identity}:${file.changes}`
  }

  rename(from: string, to: string): void {
    const file = this.#find(from)
    this.#files.delete(from)
    this.#files.set(to, file)
  }

  async remove(path: string): Promise<void> {
    if (!this.#files.delete(path)) throw systemError('ENOENT', path)
  }

  makeDirectory(): void {}

  removeDirectory(path: string): void {
    if (this.list(path).length > 0) throw systemError('ENOTEMPTY', path)
  }

  syncDirectory(): Promise<void> {
    return nextTurn()
  }

  async lock(directory: string): Promise<Lock | null> {
    if (this.#locked.has(directory)) return null
    this.#locked.add(directory)
    return { token: { path: directory, identity: directory }, release: () => void this.#locked.delete(directory) }
  }

  #find(path: string): MemoryFile {
    const file = this.#files.get(path)
    if (file === undefined) throw systemError('ENOENT', path)
    return file
  }
}
