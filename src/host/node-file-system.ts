// The real file system. Reads and writes are synchronous: they meet the page cache, and a trip through the thread pool
// would cost ten times the call. Whatever waits for the disk (sync, rename, remove) is asynchronous.

import fs from 'node:fs'
import { promisify } from 'node:util'
import { systemCode } from '../errors.ts'
import type { FileSystem, RawFile } from './file-system.ts'
import { lockDirectory } from './lock.ts'

const FLAGS = { read: 'r', update: 'r+', create: 'w' }
/** Some file systems can't sync a directory, and a parent directory may be closed to reading. */
const CANNOT_SYNC_DIRECTORY = ['EINVAL', 'ENOTSUP', 'EACCES', 'EPERM', 'ERR_ACCESS_DENIED']

class NodeFile implements RawFile {
  readonly #fd: number

  constructor(fd: number) {
    this.#fd = fd
  }

  read(target: Uint8Array, offset: number, length: number, position: number): number {
    return fs.readSync(this.#fd, target, offset, length, position)
  }

  write(source: Uint8Array, offset: number, length: number, position: number): number {
    return fs.writeSync(this.#fd, source, offset, length, position)
  }

  size(): number {
    return fs.fstatSync(this.#fd).size
  }

  truncate(length: number): void {
    fs.ftruncateSync(this.#fd, length)
  }

  sync(): Promise<void> {
    return new Promise((resolve, reject) => fs.fdatasync(this.#fd, (error) => (error ? reject(error) : resolve())))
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
    await promisify(fs.fsync)(fd)
  } catch (error) {
    if (!CANNOT_SYNC_DIRECTORY.includes(systemCode(error))) throw error
  } finally {
    if (fd !== undefined) fs.closeSync(fd)
  }
}

export const nodeFileSystem: FileSystem = {
  sharedWithWorkers: true,
  open: (path, mode) => new NodeFile(fs.openSync(path, FLAGS[mode])),
  list: (directory) => fs.readdirSync(directory),
  rename: (from, to) => fs.promises.rename(from, to),
  remove: (path) => fs.promises.unlink(path),
  makeDirectory: (path) => fs.mkdirSync(path, { recursive: true }),
  removeDirectory: (path) => fs.rmdirSync(path),
  syncDirectory,
  lock: lockDirectory,
}
