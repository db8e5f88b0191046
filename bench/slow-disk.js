// Compiles slow-disk.c and mounts it: a folder on which a read that misses the page cache takes a millisecond.

import { execSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, rmdirSync, statfsSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

const SOURCE = fileURLToPath(new URL('slow-disk.c', import.meta.url))
const PROGRAM = fileURLToPath(new URL('../node_modules/.cache/bench-slow-disk', import.meta.url))
const READ_MICROS = 1000
const FUSE_TYPE = 0x65735546

/** Shows `folder` at the `path` that it returns. `reads()` is the disk's own count. */
export async function mountSlowDisk(folder, path = `${folder}-slow`) {
  mkdirSync(path, { recursive: true })
  const server = spawn(PROGRAM, [folder, path, String(READ_MICROS)], { stdio: ['ignore', 'ignore', 'pipe'] })
  // Some versions of libfuse warn at every mount, so its words are shown only if it fails.
  const complaint = text(server.stderr)
  while (statfsSync(path).type !== FUSE_TYPE) {
    if (server.exitCode !== null || server.signalCode)
      throw new Error(`FUSE could not mount ${path}: ${await complaint}`)
    await sleep(10)
  }
  const unmount = () => server.kill() && once(server, 'exit')
  return { path, reads: () => statfsSync(path).files, unmount }
}

/** Gets the slow disk ready and tries it, or says why it can't run here. */
export async function whyNoSlowDisk() {
  if (!existsSync('/dev/fuse')) return 'the slow disk needs Linux with FUSE, and there is no /dev/fuse'
  if (!(statSync(PROGRAM, { throwIfNoEntry: false })?.mtimeMs > statSync(SOURCE).mtimeMs)) {
    mkdirSync(dirname(PROGRAM), { recursive: true })
    try {
      const env = { ...process.env, SOURCE, PROGRAM }
      execSync('cc -O2 "$SOURCE" $(pkg-config --cflags --libs fuse3) -o "$PROGRAM"', { env, stdio: [0, 2, 2] })
    } catch {
      return 'the slow disk did not compile. On Debian: apt-get install gcc libfuse3-dev fuse3 pkg-config'
    }
  }
  const path = mkdtempSync(join(tmpdir(), 'bloom-level-mount-'))
  try {
    await (await mountSlowDisk(dirname(PROGRAM), path)).unmount()
  } catch (error) {
    return error.message.trim()
  } finally {
    rmdirSync(path)
  }
}
