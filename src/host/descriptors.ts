// Keeps the table files that all the stores of a thread hold open within a share of the process's limit,
// so that the application is left most of its descriptors. A table that was closed is opened again when it is read.

import fs from 'node:fs'
import { nowMs } from './clock.ts'

/** So few are kept without asking for the limit, which outside Linux takes milliseconds. */
const MIN_OPEN_FILES = 8
const SHORTAGE_MS = 10_000

type Close = () => void

/** The files that can be opened again at any time, oldest first. */
const evictable = new Set<Close>()
/** A read-only store's files. The writer may remove one that is not held open, so they go only when nothing else can. */
const pinned = new Set<Close>()
let limit: number | undefined
let shortage = { maxOpen: 0, unpins: false, untilMs: 0 }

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

function closeOldest(keep: number): void {
  for (const close of evictable) {
    if (evictable.size <= keep) return
    close()
  }
}

/** Closes other files to make room for this one. `close` must call `forget`. */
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

/** The process has run out: gives up half, and keeps to that for a while. Returns false if it had none to give. */
export function giveUpDescriptors(): boolean {
  const unpins = evictable.size === 0
  if (unpins) for (const close of pinned) if (pinned.delete(close)) evictable.add(close)
  if (evictable.size === 0) return false
  shortage = { maxOpen: evictable.size >> 1, unpins, untilMs: nowMs() + SHORTAGE_MS }
  closeOldest(shortage.maxOpen)
  return true
}
