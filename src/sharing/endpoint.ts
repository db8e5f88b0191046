// Where a leader listens: a Unix socket in the store's directory, or a named pipe on Windows. Each leader has a random
// name of its own, so one that is closing can't remove its successor's socket. No socket keeps the process alive.

import fs from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { ignore, ioError } from '../errors.ts'
import { afterExitListeners } from '../host/exit.ts'
import { leaderSocketName, SHARING_STATE } from '../host/file-names.ts'
import { removeSocket, SocketPaths } from '../host/socket-paths.ts'

const isWindows = process.platform === 'win32'

/** The address is valid until `release` is called. */
function addressOf(directory: string, endpoint: string): { path: string; release(): void } {
  if (isWindows) return { path: `\\\\.\\pipe\\bloom-level-${endpoint}`, release: ignore }
  // Only on macOS does a store open at a path that is too long for a socket.
  if (!SocketPaths.canReach(directory)) return { path: `/tmp/bloom-level-${endpoint}.sock`, release: ignore }
  const paths = new SocketPaths(directory)
  return { path: paths.of(leaderSocketName(endpoint)), release: () => paths.close() }
}

/** The caller holds the lock. Resolves to the function that stops listening. */
export async function listen(
  directory: string,
  endpoint: string,
  accept: (socket: net.Socket) => void,
): Promise<() => void> {
  const address = addressOf(directory, endpoint)
  const server = net.createServer((socket) => accept(socket.unref().on('error', ignore))).unref()
  const remove = (): void => removeSocket(join(directory, leaderSocketName(endpoint)))
  const stop = (): void => {
    afterExitListeners.delete(remove)
    server.close()
    address.release()
  }
  afterExitListeners.add(remove)
  try {
    await new Promise<void>((resolve, reject) => {
      // Without `exclusive`, a cluster's primary would listen on behalf of the worker.
      server.on('error', reject).listen({ path: address.path, exclusive: true }, resolve)
      // The callback comes by `process.nextTick`, which fake timers may hold up.
      if (server.listening) resolve()
    })
    // Connecting takes the permission to write, so those who may only read the store can't even do that.
    if (!isWindows) fs.chmodSync(address.path, fs.statSync(join(directory, SHARING_STATE)).mode & 0o777)
    return stop
  } catch (error) {
    stop()
    throw ioError('create the socket for sharing', directory, error)
  }
}

/** Resolves to null if nobody accepts the connection. */
export function connect(directory: string, endpoint: string): Promise<net.Socket | null> {
  const address = addressOf(directory, endpoint)
  return new Promise<net.Socket | null>((resolve) => {
    const socket: net.Socket = net.connect(address.path, () => resolve(socket.unref()))
    socket.on('error', () => resolve(null))
  }).finally(address.release)
}
