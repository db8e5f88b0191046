// Thirty stores in one process, with 5 MB written to each at the default size, and then left idle.

import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { KEY_BYTES, VALUE_BYTES } from '../data.js'
import { anonymousBytes, threadCount } from '../host.js'
import { fill } from '../loading.js'

const STORE_COUNT = 30

export async function* idle({ open, directory, size, timeMs }) {
  await readdir(directory) // Starts Node's thread pool, which is no store's doing.
  const threadsBefore = threadCount()
  const stores = []
  for (let i = 0; i < STORE_COUNT; i++) {
    stores.push(await open(join(directory, String(i))))
    await fill(stores[i], Math.ceil((size * 5) / (KEY_BYTES + VALUE_BYTES)))
  }
  // Long enough for V8 to shrink an idle heap by itself. No collection is forced.
  const idleMs = timeMs * 24
  const rested = sleep(idleMs).then(() => ({
    memoryBytes: process.memoryUsage.rss(),
    anonymousBytes: anonymousBytes(),
    threads: threadCount() - threadsBefore,
  }))
  yield
  yield { name: 'idle', title: `${STORE_COUNT} stores, idle for ${idleMs / 1000} s`, ...(await rested) }
  for (const db of stores) await db.close()
}
