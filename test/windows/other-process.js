// The other processes of short-run.js. Each reports to its parent by a message, and then runs until it is killed.

import { openSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { BloomLevel } from '../../dist/index.js'

/** libuv's flag for a file that nobody else may open, rename or remove. */
const UNSHARED = 0x10000000

const ROLES = {
  async 'try to open'(location) {
    const db = new BloomLevel(location)
    const outcome = await db.open().then(
      () => 'opened',
      (error) => error.cause.code,
    )
    process.send(outcome)
  },

  /** Batch n sets the keys `a`, `n` and `z` to n. Each message is the last n that is synced. */
  async write(location) {
    const db = new BloomLevel(location, { writeBufferSize: 8192 })
    for (let n = Number((await db.get('z')) ?? 0) + 1; ; n++) {
      const value = String(n).padEnd(300)
      const operations = ['a', String(n), 'z'].map((key) => ({ type: 'put', key, value }))
      await db.batch(operations, { sync: true })
      process.send(n)
    }
  },

  /** Adds to a counter in a shared store, and to one of its own. Each message is the value of its own. */
  async count(location, name) {
    const db = new BloomLevel(location, { multiprocess: true, valueEncoding: 'json', writeBufferSize: 8192 })
    db.on('warning', () => {})
    for (let n = 1; ; n++) {
      await db.transaction(async (tx) => tx.put('total', ((await tx.get('total')) ?? 0) + 1).put(name, n))
      process.send(n)
    }
  },

  /** Holds the files whose names match, as a backup program (shared) or a virus scanner (unshared) does. */
  hold(location, pattern, sharing) {
    const names = readdirSync(location).filter((name) => new RegExp(pattern).test(name))
    for (const name of names) openSync(join(location, name), sharing === 'unshared' ? UNSHARED : 'r')
    process.send(names)
  },
}

process.on('disconnect', () => process.exit())
const [role, ...args] = process.argv.slice(2)
await ROLES[role](...args)
