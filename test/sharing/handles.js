// Handles that share a store, in this process and in others.

import { onTestFinished } from 'vitest'
import { storeOf } from '../../src/level/open-stores.ts'
import { start } from '../support/child.js'
import { open, scratch } from '../support/stores.js'

export const SHARED = { multiprocess: true }

export const isLeader = (db) => storeOf(db).writer !== null

/** The first is the leader. */
export async function openHandles(count, options = {}, location = scratch()) {
  const handles = []
  while (handles.length < count) handles.push(await open({ ...SHARED, ...options }, location))
  return handles
}

/** Like `start`, with `db` open and shared. `nextLine()` waits for the test's `child.stdin.write`. */
export function startHandle(location, code, { options = {}, before = '' } = {}) {
  const child = start(
    `${before}
    const nextLine = () => new Promise((resolve) => process.stdin.once('data', (line) => resolve(String(line))))
    const db = new BloomLevel(args[0], args[1]).on('warning', () => {})
    await db.open()
    console.log('open')
    ${code}`,
    [location, { ...SHARED, ...options }],
  )
  onTestFinished(() => child.kill('SIGKILL') && child.finished)
  return child
}

/** Resolves to a process that leads the store, and does nothing else. */
export async function startLeader(location) {
  const child = startHandle(location, 'await nextLine()')
  await child.prints(/open/)
  return child
}
