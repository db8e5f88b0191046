// What the operating system tells of a process and its files. Figures from /proc are NaN except on Linux.

import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

function procField(file, name) {
  try {
    return Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(readFileSync(`/proc/${file}`, 'utf8'))[1])
  } catch {
    return Number.NaN
  }
}

/** All that this process has passed to write calls, on every thread. */
export const writtenBytes = () => procField('self/io', 'wchar')
/** Resident memory less mapped files: the part that the kernel can't take back. */
export const anonymousBytes = (pid = 'self') => procField(`${pid}/status`, 'RssAnon') * 1024
export const threadCount = () => procField('self/status', 'Threads')

export function diskBytes(path) {
  const sizes = readdirSync(path).map((name) => statSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0)
  return sizes.reduce((total, bytes) => total + bytes, 0)
}

/** Waits for background compaction to end, so that no workload, and no other store, pays for it. */
export async function settle(path, quietMs = 200) {
  for (let busy = true; busy; ) {
    const [bytes, cpu] = [diskBytes(path), process.cpuUsage()]
    await sleep(quietMs)
    const { user, system } = process.cpuUsage(cpu)
    busy = bytes !== diskBytes(path) || (user + system) / 1000 > quietMs / 4
  }
}
