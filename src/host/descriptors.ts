// Keeps the table files that all the stores of a thread hold open within a share of the process's limit,
// so that the application is left most of its descriptors. A table that was closed is opened again when it is read.

import fs from 'node:fs'
import { nowMs } from './clock.ts'

/** So few are kept without asking for the limit, which outside Linux takes milliseconds. */
const ALWAYS_KEPT = 8
/** What Node and a store's other files take. */
const BASE_DESCRIPTORS = 24
const LEAN_SPELL_MS = 10_000

type Close = () => void

/** Oldest first. A read-only store's files go last, because the writer may remove one that is not held open. */
const ordinary = new Set<Close>()
const precious = new Set<Close>()
let limit: number | undefined
let lean = { most: 0, untilMs: 0 }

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

function closeOldest(files: Set<Close>, keep: number): void {
  for (const close of files) {
    if (ordinary.size + precious.size <= keep) return
    close()
  }
}

/** Closes other files to make room for this one. `close` must call `forget`. */
export function keep(close: Close, isPrecious: boolean): void {
  if (ordinary.size + precious.size >= ALWAYS_KEPT) {
    limit ??= readLimit()
    closeOldest(ordinary, precious.size + (nowMs() < lean.untilMs ? lean.most : limit / 4))
    for (const files of [ordinary, precious]) closeOldest(files, limit * 0.75 - BASE_DESCRIPTORS)
  }
  ;(isPrecious ? precious : ordinary).add(close)
}

export function forget(close: Close): void {
  ordinary.delete(close)
  precious.delete(close)
}

/** The process has run out: gives up half, and keeps to that for a while. Returns false if it had none to give. */
export function giveUpDescriptors(): boolean {
  if (ordinary.size === 0) return false
  lean = { most: ordinary.size >> 1, untilMs: nowMs() + LEAN_SPELL_MS }
  closeOldest(ordinary, precious.size + lean.most)
  return true
}
