// One writer at a time, with no native addon. The kernel holds the lock, so it falls when its holder dies,
// however it dies, and never while the holder lives, however long it is paused.
//
// macOS and Windows can lock a file as they open it. Elsewhere each contender listens on a socket file of its own in
// the store's directory, then tries to connect to the others. If none answers, it has the lock. Of two that listen
// at once, the later to look sees the other, so both can't win. Unlike a process id, a socket file means the same
// in every container that shares the volume.

import { randomBytes } from 'node:crypto'
import fs from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { ignore, systemCode } from '../errors.ts'
import type { Lock } from './file-system.ts'

export const LOCK_FILE = 'bloom-level.lock'
const SOCKET_NAME = /^lock-[0-9a-f]{16}\.sock$/
/** O_EXLOCK on macOS, and libuv's UV_FS_O_EXLOCK on Windows. */
const EXCLUSIVE_OPEN: Record<string, number> = { darwin: 0x20 | fs.constants.O_NONBLOCK, win32: 0x10000000 }
/** A socket's path is cut short in silence past 104 to 108 bytes, by platform. The name takes 27 of them. */
const MAX_DIRECTORY_BYTES = 76
const MAX_ROUNDS = 100

export async function lockDirectory(directory: string): Promise<Lock | null> {
  const flag = EXCLUSIVE_OPEN[process.platform]
  return flag === undefined ? lockWithSocket(directory) : lockWithOpen(directory, flag)
}

function lockWithOpen(directory: string, flag: number): Lock | null {
  try {
    const fd = fs.openSync(join(directory, LOCK_FILE), fs.constants.O_CREAT | fs.constants.O_RDWR | flag)
    return { release: async () => fs.closeSync(fd) }
  } catch (error) {
    if (['EAGAIN', 'EBUSY'].includes(systemCode(error))) return null
    throw error
  }
}

async function lockWithSocket(directory: string): Promise<Lock | null> {
  let earlier: string[] = []
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    const claim = new Claim(directory)
    const rivals = await claim.stake().catch(async (error) => {
      await claim.release()
      throw error
    })
    if (rivals === null) return claim
    await claim.release()
    // A contender takes a new name each round, so a name that answers twice is the holder's.
    if (rivals.some((name) => earlier.includes(name))) break
    earlier = rivals
    await sleep(Math.random() * 10 * Math.min(round, 10))
  }
  return null
}

/** Sockets to remove if the program ends without closing its stores: copying a directory fails on one. */
const staked = new Set<string>()

function removeStaked(): void {
  for (const path of staked) removeSocket(path)
}

function removeSocket(path: string): void {
  try {
    fs.unlinkSync(path)
  } catch {
    // Already gone, or not ours to remove. A socket that nobody listens on locks nothing.
  }
}

class Claim implements Lock {
  readonly #name = `lock-${randomBytes(8).toString('hex')}.sock`
  readonly #server = net.createServer((socket) => socket.destroy()).unref()
  readonly #fd: number | null
  readonly #directory: string

  constructor(directory: string) {
    this.#fd = Buffer.byteLength(directory) > MAX_DIRECTORY_BYTES ? fs.openSync(directory, 'r') : null
    this.#directory = this.#fd === null ? directory : `/proc/self/fd/${this.#fd}`
  }

  #path(name = this.#name): string {
    return join(this.#directory, name)
  }

  /** Resolves to null if the lock is won, or else to the names of the sockets that answered. */
  async stake(): Promise<string[] | null> {
    if (staked.size === 0) process.on('exit', removeStaked)
    staked.add(this.#path())
    await new Promise<void>((resolve, reject) => {
      // Without `exclusive`, a cluster's primary would listen on behalf of the worker.
      this.#server.on('error', reject).listen({ path: this.#path(), exclusive: true }, resolve)
    })
    // Lets another user's process find out that the holder has died.
    await fs.promises.chmod(this.#path(), 0o777).catch(ignore)
    const others = fs.readdirSync(this.#directory).filter((name) => SOCKET_NAME.test(name) && name !== this.#name)
    const alive = await Promise.all(others.map((name) => answers(this.#path(name))))
    const rivals = others.filter((_, i) => alive[i])
    // An earlier winner may have swept this socket away between its creation and its listening.
    if (rivals.length > 0 || !fs.existsSync(this.#path())) return rivals
    for (const name of others) removeSocket(this.#path(name))
    return null
  }

  async release(): Promise<void> {
    await new Promise((resolve) => this.#server.close(resolve))
    staked.delete(this.#path())
    if (staked.size === 0) process.off('exit', removeStaked)
    if (this.#fd !== null) fs.closeSync(this.#fd)
  }
}

/** Only a refusal or a missing file proves death: a paused holder's backlog may be full. */
function answers(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = net.connect(path, () => {
      socket.destroy()
      resolve(true)
    })
    socket.on('error', (error) => resolve(!['ECONNREFUSED', 'ENOENT'].includes(systemCode(error))))
  })
}
