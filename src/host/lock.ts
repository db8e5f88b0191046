// The lock that allows a store only one writer at a time, like LevelDB's LOCK file but with no native addon. The
// operating system releases the lock when the process exits, for whatever reason. It never expires while the process is
// alive, however long that is paused.
//
// macOS and Windows can lock a file as they open it. Elsewhere each contender listens on a socket file of its own in
// the store's directory, then tries to connect to the others. If none answers, it has the lock. If two start listening
// at the same time, the one that checks later sees the other, so they can't both win. Unlike a process id, a socket
// file means the same in every container that shares the volume.
//
// A process that is killed leaves its socket file behind, and the next holder removes it. We install no signal handler
// to remove it sooner, because a handler would stop Ctrl-C from ending an application that is busy.

import fs from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { ignore, ioError, StoreError, systemCode } from '../errors.ts'
import { sleep, uniqueNumber } from './clock.ts'
import { isOutOfDescriptors } from './descriptors.ts'
import { isLeaderSocket } from './file-names.ts'
import type { Lock, LockToken } from './file-system.ts'
import { MAX_DIRECTORY_BYTES, removeSocket, SocketPaths } from './socket-paths.ts'

export const LOCK_FILE = 'bloom-level.lock'
const SOCKET_NAME = /^lock-[0-9a-f]{16}\.sock$/
/** O_EXLOCK on macOS, and libuv's UV_FS_O_EXLOCK on Windows. */
const EXCLUSIVE_OPEN: Record<string, number> = { darwin: 0x20 | fs.constants.O_NONBLOCK, win32: 0x10000000 }
/** The errors with which FAT, and the shared folders of some virtual machines, refuse to create a socket. */
const NO_SOCKETS = ['EPERM', 'ENOTSUP', 'EINVAL', 'ENOSYS']
const MAX_ROUNDS = 100

export async function lockDirectory(directory: string): Promise<Lock | null> {
  const flag = EXCLUSIVE_OPEN[process.platform]
  const lock = flag === undefined ? await lockWithSocket(directory) : lockWithOpen(join(directory, LOCK_FILE), flag)
  if (lock !== null) removeLeaderSockets(directory)
  return lock
}

/** Only the holder of the lock leads a shared store, so a new holder knows that any leader's socket is stale. */
function removeLeaderSockets(directory: string): void {
  try {
    for (const name of fs.readdirSync(directory).filter(isLeaderSocket)) removeSocket(join(directory, name))
  } catch {
    // The next holder tries again.
  }
}

/** Implements `FileSystem.identify`, or `FileSystem.fingerprint` if `withContents` is set. */
export function identify(path: string, withContents = false): string | null {
  try {
    const { dev, ino, size, mtimeNs } = fs.lstatSync(path, { bigint: true })
    return withContents ? `${dev}:${ino}:${size}:${mtimeNs}` : `${dev}:${ino}`
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCode(error))) return null
    throw error
  }
}

function lockWithOpen(path: string, flag: number): Lock | null {
  let fd: number | undefined
  try {
    fd = fs.openSync(path, fs.constants.O_CREAT | fs.constants.O_RDWR | flag)
    return { token: { path, identity: identify(path) }, release: () => fs.closeSync(fd as number) }
  } catch (error) {
    if (fd !== undefined) fs.closeSync(fd)
    if (['EAGAIN', 'EBUSY'].includes(systemCode(error))) return null
    throw error
  }
}

async function lockWithSocket(directory: string): Promise<Lock | null> {
  let earlier: string[] = []
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    const lock = new SocketLock(directory)
    const contenders = await lock.tryAcquire().catch((error) => {
      lock.release()
      if (!NO_SOCKETS.includes(systemCode(error))) throw error
      throw ioError(
        'lock',
        directory,
        error,
        'The lock is a socket file. Use a file system that supports socket files.',
      )
    })
    if (contenders === null) return lock
    lock.release()
    // A contender takes a new name each round, so a name that answers twice is the holder's.
    if (contenders.some((name) => earlier.includes(name))) break
    earlier = contenders
    await sleep(uniqueNumber() % (10 * Math.min(round, 10)))
  }
  return null
}

class SocketLock implements Lock {
  readonly token: LockToken
  readonly #name = `lock-${uniqueNumber().toString(16).padStart(16, '0')}.sock`
  readonly #server = net.createServer((socket) => socket.destroy()).unref()
  readonly #directory: string
  readonly #paths: SocketPaths

  constructor(directory: string) {
    if (!SocketPaths.canReach(directory)) {
      const cause = `the lock is a socket file, so without /proc the path may have only ${MAX_DIRECTORY_BYTES} bytes`
      const remedy = 'Use a shorter path or a symbolic link, or mount /proc.'
      throw new StoreError('LEVEL_IO_ERROR', `Could not lock ${directory}: ${cause}. ${remedy}`)
    }
    this.#directory = directory
    this.#paths = new SocketPaths(directory)
    this.token = { path: join(directory, this.#name), identity: null }
  }

  /** Resolves to null if the lock is won, or else to the names of the sockets that answered. */
  async tryAcquire(): Promise<string[] | null> {
    await new Promise<void>((resolve, reject) => {
      // Without `exclusive`, a cluster's primary would listen on behalf of the worker.
      this.#server.on('error', reject).listen({ path: this.#paths.of(this.#name), exclusive: true }, resolve)
      // Node calls the callback through `process.nextTick`, which fake timers may have replaced.
      if (this.#server.listening) resolve()
    })
    try {
      fs.chmodSync(this.token.path, 0o777)
    } catch {
      // The permissions only let another user's process connect, and so find out whether the holder has died.
    }
    const others = fs.readdirSync(this.#directory).filter((name) => SOCKET_NAME.test(name) && name !== this.#name)
    const alive = await Promise.all(others.map((name) => isListening(this.#paths.of(name))))
    const contenders = others.filter((_, i) => alive[i])
    this.token.identity = identify(this.token.path)
    // An earlier winner may have removed this socket as stale, after it was created but before it was listening.
    if (contenders.length > 0 || this.token.identity === null) return contenders
    for (const name of others) removeSocket(join(this.#directory, name))
    return null
  }

  release(): void {
    this.#server.close()
    removeSocket(this.token.path)
    this.#paths.close()
  }
}

/**
 * Only a refused connection or a missing file proves that the holder is dead. Any other error counts as listening,
 * because a holder that is only paused may have a full backlog of connections.
 */
function isListening(path: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const socket = net.connect(path, () => socket.destroy())
    socket.on('error', ignore).on('close', () => {
      if (isOutOfDescriptors(socket.errored)) reject(socket.errored)
      else resolve(!['ECONNREFUSED', 'ENOENT'].includes(systemCode(socket.errored)))
    })
  })
}
