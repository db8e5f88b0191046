// The FileSystem that calls `node:fs`. Reads and writes are synchronous, because they usually reach only the page
// cache, and a trip through the thread pool would cost ten times as much as the call. Whatever waits for the disk (a
// sync, an uncached read, freeing a file) is asynchronous.

import fs from 'node:fs'
import { systemCode } from '../errors.ts'
import type { FileSystem, OpenMode, RawFile } from './file-system.ts'
import { identify, lockDirectory } from './lock.ts'

const FLAGS = { read: 'r', update: 'r+', create: 'wx' }
/** Some file systems can't sync a directory, and we may lack the permission to read a parent directory. */
const CANNOT_SYNC_DIRECTORY = ['EINVAL', 'ENOTSUP', 'EACCES', 'EPERM']
/** Whether the permission system of Node or Deno refused the call. */
const isForbidden = (error: unknown): boolean =>
  systemCode(error) === 'ERR_ACCESS_DENIED' || (error as Error).name === 'NotCapable'

function promised<T = void>(call: (done: (error: unknown, result?: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => call((error, result) => (error ? reject(error) : resolve(result as T))))
}

function open(path: string, mode: OpenMode): RawFile {
  const fd = fs.openSync(path, FLAGS[mode])
  return {
    read: (target, offset, length, position) => fs.readSync(fd, target, offset, length, position),
    fetch: (target, offset, length, position) =>
      promised((done) => fs.read(fd, target, offset, length, position, done)),
    write: (source, offset, length, position) => fs.writeSync(fd, source, offset, length, position),
    size: () => fs.fstatSync(fd).size,
    truncate: (length) => fs.ftruncateSync(fd, length),
    sync: () => promised((done) => fs.fdatasync(fd, done)),
    syncBlocking: () => fs.fdatasyncSync(fd),
    close: () => fs.closeSync(fd),
  }
}

async function syncDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return
  let fd: number | undefined
  try {
    fd = fs.openSync(path, 'r')
    await promised((done) => fs.fsync(fd as number, done))
  } catch (error) {
    // A permission system may forbid opening a parent directory, which is harmless. If it forbids the sync itself, no
    // write could be made durable, so that is an error.
    if (!CANNOT_SYNC_DIRECTORY.includes(systemCode(error)) && !(fd === undefined && isForbidden(error))) throw error
  } finally {
    if (fd !== undefined) fs.closeSync(fd)
  }
}

/**
 * Freeing a file's blocks is the slow part, and happens at the last `close`. So the file is held open while it is
 * unlinked, which is then quick, and is closed in the thread pool.
 */
async function remove(path: string): Promise<void> {
  let fd: number | undefined
  try {
    fd = fs.openSync(path, 'r')
  } catch {
    // The unlink below still works, and is only slower.
  }
  try {
    fs.unlinkSync(path)
  } finally {
    if (fd !== undefined) await promised((done) => fs.close(fd, done))
  }
}

export const nodeFileSystem: FileSystem = {
  sharedWithWorkers: true,
  open,
  list: (directory) => fs.readdirSync(directory),
  identify,
  fingerprint: (path) => identify(path, true),
  rename: (from, to) => fs.renameSync(from, to),
  remove,
  makeDirectory: (path) => fs.mkdirSync(path, { recursive: true }),
  removeDirectory: (path) => fs.rmdirSync(path),
  syncDirectory,
  lock: lockDirectory,
}
