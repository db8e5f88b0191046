// The real file system. Reads and writes are synchronous: they meet the page cache, and a trip through the thread pool
// would cost ten times the call. Whatever waits for the disk (a sync, a cold read, freeing a file) is asynchronous.

import fs from 'node:fs'
import { systemCode } from '../errors.ts'
import type { FileSystem, RawFile } from './file-system.ts'
import { identify, lockDirectory } from './lock.ts'

const FLAGS = { read: 'r', update: 'r+', create: 'wx' }
/** Some file systems can't sync a directory, and a parent directory may be closed to reading. */
const CANNOT_SYNC_DIRECTORY = ['EINVAL', 'ENOTSUP', 'EACCES', 'EPERM']
/** How the permissions of Node and of Deno refuse. */
const isForbidden = (error: unknown): boolean =>
  systemCode(error) === 'ERR_ACCESS_DENIED' || (error as Error).name === 'NotCapable'

function promised<T = void>(call: (done: (error: unknown, result?: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => call((error, result) => (error ? reject(error) : resolve(result as T))))
}

class NodeFile implements RawFile {
  readonly #fd: number

  constructor(fd: number) {
    this.#fd = fd
  }

  read(target: Uint8Array, offset: number, length: number, position: number): number {
    return fs.readSync(this.#fd, target, offset, length, position)
  }

  fetch(target: Uint8Array, offset: number, length: number, position: number): Promise<number> {
    return promised<number>((done) => fs.read(this.#fd, target, offset, length, position, done))
  }

  write(source: Uint8Array, offset: number, length: number, position: number): number {
    return fs.writeSync(this.#fd, source, offset, length, position)
  }

  size(): number {
    return fs.fstatSync(this.#fd).size
  }

  isRemoved(): boolean {
    return fs.fstatSync(this.#fd).nlink === 0
  }

  truncate(length: number): void {
    fs.ftruncateSync(this.#fd, length)
  }

  sync(): Promise<void> {
    return promised((done) => fs.fdatasync(this.#fd, done))
  }

  syncBlocking(): void {
    fs.fdatasyncSync(this.#fd)
  }

  close(): void {
    fs.closeSync(this.#fd)
  }
}

async function syncDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return
  let fd: number | undefined
  try {
    fd = fs.openSync(path, 'r')
    await promised((done) => fs.fsync(fd as number, done))
  } catch (error) {
    // A parent may lie outside what is permitted. But where syncing itself is forbidden, no write could be made safe.
    if (!CANNOT_SYNC_DIRECTORY.includes(systemCode(error)) && !(fd === undefined && isForbidden(error))) throw error
  } finally {
    if (fd !== undefined) fs.closeSync(fd)
  }
}

/** Freeing a file's blocks is the slow part, and happens at its last `close`. Held open, it loses its name at once. */
async function remove(path: string): Promise<void> {
  let fd: number | undefined
  try {
    fd = fs.openSync(path, 'r')
  } catch {
    // It is removed all the same.
  }
  try {
    fs.unlinkSync(path)
  } finally {
    if (fd !== undefined) await promised((done) => fs.close(fd, done))
  }
}

export const nodeFileSystem: FileSystem = {
  sharedWithWorkers: true,
  open: (path, mode) => new NodeFile(fs.openSync(path, FLAGS[mode])),
  list: (directory) => fs.readdirSync(directory),
  identify,
  rename: (from, to) => fs.renameSync(from, to),
  remove,
  makeDirectory: (path) => fs.mkdirSync(path, { recursive: true }),
  removeDirectory: (path) => fs.rmdirSync(path),
  syncDirectory,
  lock: lockDirectory,
}
