// Limits the file descriptors that the table caches of a thread use between them to a quarter of the process's limit,
// so that the application keeps most of its descriptors. A table file that was closed is reopened when it is next read.

import fs from 'node:fs'
import { systemCode } from '../errors.ts'
import { nowMs } from './clock.ts'

/** Reading the process's limit takes milliseconds outside Linux, so it is read only once this many files are open. */
const MIN_OPEN_FILES = 8
const SHORTAGE_MS = 10_000

type Close = () => void

/** The files that can be closed and reopened at any time, oldest first. */
const evictable = new Set<Close>()
/**
 * The files of read-only stores. The writer may delete one that isn't held open, so these are closed only as a last
 * resort.
 */
const pinned = new Set<Close>()
let limit: number | undefined
/** The stricter rules that apply for a while after the process has run out of descriptors. */
let shortage = { maxOpen: 0, unpins: false, untilMs: 0 }

export const isOutOfDescriptors = (error: unknown): boolean => ['EMFILE', 'ENFILE'].includes(systemCode(error))

function readLimit(): number {
  try {
    if (process.platform === 'win32') return 8192
    if (process.platform === 'linux' && fs.existsSync('/proc/self/limits')) {
      return Number(/^Max open files +(\d+)/m.exec(fs.readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? 2 ** 20)
    }
    // A report would otherwise look up the host name of each of the application's sockets.
    const report = process.report as typeof process.report & { excludeNetwork?: boolean }
    const { excludeNetwork = false } = report
    report.excludeNetwork = true
    const { userLimits } = report.getReport() as { userLimits: { open_files: { soft: number | string } } }
    report.excludeNetwork = excludeNetwork
    return Number(userLimits.open_files.soft) || 2 ** 20
  } catch {
    return 1024
  }
}

function closeOldest(maxOpen: number): void {
  for (const close of evictable) {
    if (evictable.size <= maxOpen) return
    close()
  }
}

/** Registers an open file, and closes older ones if there are too many. `close` must call `forget`. */
export function keep(close: Close, pin: boolean): void {
  const isInShortage = nowMs() < shortage.untilMs
  if (evictable.size >= MIN_OPEN_FILES) {
    limit ??= readLimit()
    closeOldest(isInShortage ? Math.min(shortage.maxOpen, limit / 4) : limit / 4)
  }
  ;(pin && !(isInShortage && shortage.unpins) ? pinned : evictable).add(close)
}

export function forget(close: Close): void {
  evictable.delete(close)
  pinned.delete(close)
}

/**
 * Called when the process has run out of descriptors. Closes half of the files, and keeps to that number for a while.
 * Returns false if there was no file to close.
 */
export function giveUpDescriptors(): boolean {
  const unpins = evictable.size === 0
  if (unpins) for (const close of pinned) if (pinned.delete(close)) evictable.add(close)
  if (evictable.size === 0) return false
  shortage = { maxOpen: evictable.size >> 1, unpins, untilMs: nowMs() + SHORTAGE_MS }
  closeOldest(shortage.maxOpen)
  return true
}
