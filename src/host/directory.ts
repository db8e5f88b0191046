// A store's directory: the operations on its files, with retries and clear errors. Only the holder of the lock may
// change the directory. So every call that creates, renames or removes a file first checks that the lock file is still
// in place, and then acts in the same tick.

import { basename, dirname, join, resolve, sep } from 'node:path'
import { Bytes } from '../bytes/bytes.ts'
import { assert, Corruption, ignore, ioError, StoreError, systemCode } from '../errors.ts'
import { nowMs, sleep } from './clock.ts'
import { giveUpDescriptors, isOutOfDescriptors } from './descriptors.ts'
import { Disk } from './disk.ts'
import { afterExitListeners } from './exit.ts'
import { File } from './file.ts'
import type { FileSystem, Lock, LockToken, OpenMode } from './file-system.ts'

export const MISSING = 'the file is missing'

/** The errors with which Windows refuses to open or replace a file that a virus scanner or a reader has open. */
const IN_USE = process.platform === 'win32' ? ['EPERM', 'EBUSY', 'EACCES'] : ['EPERM', 'EBUSY']
const IN_USE_TIMEOUT_MS = 4000

/** Calls `work` again, for a few seconds, while it fails because another program holds a file. */
export async function retryWhileInUse<T>(work: () => T | Promise<T>): Promise<T> {
  const deadlineMs = nowMs() + IN_USE_TIMEOUT_MS
  for (let waitMs = 1; ; waitMs = Math.min(waitMs * 2, 100)) {
    try {
      return await work()
    } catch (error) {
      if (!IN_USE.includes(systemCode(error)) || nowMs() > deadlineMs) throw error
    }
    await sleep(waitMs)
  }
}

const readBuffer = new Bytes()

const LOCK_REPLACED = 'its directory or its lock file was removed, moved or replaced while it was open'
const MANIFEST_REPLACED = 'its manifest was replaced by another program while it was open'
const OTHER_WAYS_TO_OPEN =
  'or open this handle with readOnly: true. ' +
  'To write through both, give each of them multiprocess: true, or multithreading: true if they are in one process.'

/**
 * The locks that this thread holds. The set is used only to choose the advice in a LEVEL_LOCKED error. Hot reloading
 * may load this package a second time, so the set is kept on the global object, where every copy of the package finds
 * it.
 */
function locksOfThisThread(): Set<LockToken> {
  const key = Symbol.for('bloom-level.locks')
  if (!(key in globalThis)) Reflect.defineProperty(globalThis, key, { value: new Set(), configurable: true })
  return Reflect.get(globalThis, key) ?? new Set()
}

/** If descriptors have run out, frees some so that the call can be repeated. Throws for any other failure. */
function recoverFrom(error: unknown, action: string, path: string): void {
  if (!isOutOfDescriptors(error) || !giveUpDescriptors()) throw ioError(action, path, error)
}

/** Makes a system call, and repeats it for as long as `recoverFrom` can free descriptors. */
function attempt<T>(action: string, path: string, call: () => T): T {
  for (;;) {
    try {
      return call()
    } catch (error) {
      recoverFrom(error, action, path)
    }
  }
}

async function attemptAsync<T>(action: string, path: string, call: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await call()
    } catch (error) {
      recoverFrom(error, action, path)
    }
  }
}

export class Directory {
  /** The directories that this copy of the package has locked, in this thread. */
  static readonly #locked = new Set<Directory>()
  readonly fs: FileSystem
  /** Absolute, so that a later change of working directory does no harm. */
  readonly path: string
  readonly disk: Disk
  /** Set by a writer, to detect that another store's files were copied in while the lock file stayed in place. */
  hasOwnManifest = (): boolean => true
  readonly #prefix: string
  #lock: Lock | null = null
  #lockToken: LockToken | null
  #lost: StoreError | null = null
  /** The number of jobs that another thread is running under this lock. */
  #lockSharers = 0

  /** A worker thread passes the token of the lock that its parent holds. */
  constructor(fs: FileSystem, path: string, token: LockToken | null = null) {
    this.fs = fs
    this.path = resolve(path)
    this.#prefix = join(this.path, sep)
    this.disk = new Disk(fs.isSlow)
    this.#lockToken = token
  }

  pathOf(name: string): string {
    return this.#prefix + name
  }

  /** A missing directory lists as empty. */
  list(): string[] {
    try {
      return attempt('list', this.path, () => this.fs.list(this.path))
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return []
      throw error
    }
  }

  identify(path: string): string | null {
    return attempt('check', path, () => this.fs.identify(path))
  }

  fingerprint(name: string): string | null {
    return attempt('check', this.pathOf(name), () => this.fs.fingerprint(this.pathOf(name)))
  }

  open(name: string, mode: OpenMode): File {
    // A writer checks before a read too, because another store's table of the same name could pass every checksum.
    if (mode !== 'read' || this.#lockToken !== null) this.confirmLock()
    return this.#open(name, mode)
  }

  /** Whether the file that now has this name contains these bytes at this position. It takes three system calls. */
  holds(name: string, bytes: Uint8Array, position = 0): boolean {
    let file: File | undefined
    try {
      file = this.#open(name, 'read')
      file.read(readBuffer, position, bytes.length)
      return Buffer.compare(readBuffer.window(), bytes) === 0
    } catch (error) {
      if (error instanceof Corruption) return false
      throw error
    } finally {
      file?.close()
    }
  }

  #open(name: string, mode: OpenMode): File {
    const path = this.pathOf(name)
    try {
      return attempt(mode === 'create' ? 'create' : 'open', path, () => new File(path, this.fs.open(path, mode)))
    } catch (error) {
      throw mode !== 'create' && systemCode(error) === 'ENOENT' ? new Corruption(path, MISSING) : error
    }
  }

  /** Opens a file, passes it to `use`, and closes it when that has settled. */
  async readFile<T>(name: string, use: (file: File) => T | Promise<T>): Promise<T> {
    const file = this.open(name, 'read')
    try {
      return await use(file)
    } finally {
      file.close()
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
    return retryWhileInUse(() => {
      this.confirmLock()
      attempt('replace', this.pathOf(to), () => this.fs.rename(this.pathOf(from), this.pathOf(to)))
    })
  }

  async remove(name: string): Promise<void> {
    this.confirmLock()
    await attemptAsync('remove', this.pathOf(name), () => this.fs.remove(this.pathOf(name)))
  }

  /** Removes obsolete files, and ignores failures. A file that remains is removed when the store is next opened. */
  async discard(names: string[]): Promise<void> {
    for (const name of names) await this.remove(name).catch(ignore)
  }

  /** Makes the files' names durable, as `File.sync` does their contents. */
  sync(): Promise<void> {
    return attemptAsync('sync', this.path, () => this.fs.syncDirectory(this.path))
  }

  /** Creates the directory and syncs every ancestor, any of which an attempt that crashed may have created. */
  async create(): Promise<void> {
    attempt('create', this.path, () => this.fs.makeDirectory(this.path))
    for (let path = this.path; path !== dirname(path); path = dirname(path)) {
      await new Directory(this.fs, dirname(path)).sync()
    }
  }

  async lock(): Promise<void> {
    if (await this.tryLock()) return
    const advice = this.#isLockedByThisThread()
      ? 'is already open in this process. If the module that opens it has run again, as it does under hot reloading, ' +
        'keep the first handle on globalThis and reuse it (see docs/recipes.md). Otherwise close the first handle'
      : 'is locked by another writer, such as another process or a worker thread. Close the store there'
    throw new StoreError('LEVEL_LOCKED', `${this.path} ${advice}, ${OTHER_WAYS_TO_OPEN}`)
  }

  /** Compares the lock files themselves, because the holder may have spelled the path in another way. */
  #isLockedByThisThread(): boolean {
    return [...locksOfThisThread()].some(
      ({ path, identity }) => identity !== null && this.identify(this.pathOf(basename(path))) === identity,
    )
  }

  /** Resolves to false if another writer holds the lock. */
  async tryLock(): Promise<boolean> {
    this.#lock = await attemptAsync('lock', this.path, () => this.fs.lock(this.path))
    if (this.#lock === null) return false
    this.#lockToken = this.#lock.token
    // If another handle in this thread held the lock before, tell it now instead of at its next check.
    for (const other of Directory.#locked)
      if (other.path === this.path && other.fs === this.fs) other.#setLockLost(LOCK_REPLACED)
    afterExitListeners.add(this.#unlockAtExit)
    Directory.#locked.add(this)
    locksOfThisThread().add(this.#lockToken)
    return true
  }

  async whileLocked<T>(work: () => Promise<T>): Promise<T> {
    if (!(await this.tryLock())) {
      throw new StoreError('LEVEL_LOCKED', `${this.path} is open for writing. Close the store, then try again.`)
    }
    return work().finally(() => this.unlock())
  }

  /** The reason why this handle may no longer write, once it has found that it lost the lock. */
  get lost(): StoreError | null {
    return this.#lost
  }

  /** Throws unless the lock is still held, and on the same store. It costs two system calls. */
  confirmLock(): void {
    if (this.#lost !== null) throw this.#lost
    const token = this.#lockToken
    assert(token !== null, 'only the holder of the lock changes a store')
    const isOwn = this.hasOwnManifest()
    if (this.identify(token.path) !== token.identity) this.#setLockLost(LOCK_REPLACED)
    if (!isOwn) this.#setLockLost(MANIFEST_REPLACED)
    if (this.#lost !== null) throw this.#lost
  }

  /** Lets another thread write under this lock until `work` has settled. */
  shareLock<T>(work: (token: LockToken) => Promise<T>): Promise<T> {
    this.confirmLock()
    this.#lockSharers++
    return work(this.#lockToken as LockToken).finally(() => this.#lockSharers--)
  }

  unlock(): void {
    assert(this.#lockSharers === 0, 'no thread writes after the lock is released')
    this.#setLockLost('it was closed')
    if (this.#lock !== null) locksOfThisThread().delete(this.#lock.token)
    this.#lock?.release()
    this.#lock = null
    Directory.#locked.delete(this)
    afterExitListeners.delete(this.#unlockAtExit)
  }

  #setLockLost(cause: string): void {
    const message = `This handle has lost its lock on ${this.path}: ${cause}. Close it, and open the store again.`
    this.#lost ??= new StoreError('LEVEL_IO_ERROR', message)
  }

  /**
   * `process.exit()` would leave the lock's socket file behind, and copying a directory fails on a socket. But a worker
   * thread keeps running until the process ends, so a lock that is shared with one is not released early.
   */
  readonly #unlockAtExit = (): void => {
    if (this.#lockSharers === 0) this.unlock()
  }
}
