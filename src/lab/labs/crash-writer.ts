// The process that the crash lab kills. It reads its orders from standard input, writes batch after batch, and reports
// each one that the store has acknowledged. It sends itself the SIGKILL, so that every run dies at the same write.

import { writeSync } from 'node:fs'
import { json } from 'node:stream/consumers'
import { BloomLevel } from '../../index.ts'
import { COUNTABLE, VALUE } from '../scratch.ts'

export interface Orders {
  directory: string
  /** After `flush` the writes so far are in a table, and after `sync` they are in the log on the disk itself. */
  batches: { keys: string[]; end?: 'flush' | 'sync' | undefined }[]
}

/** One line of JSON for each batch. Both figures count from the start. */
export interface Acknowledgement {
  keys: number
  logBytes: number
}

const { directory, batches } = (await json(process.stdin)) as Orders
const db = new BloomLevel(directory, COUNTABLE)
let written = 0
for (const { keys, end } of batches) {
  await db.batch(
    keys.map((key) => ({ type: 'put', key, value: VALUE })),
    { sync: end === 'sync' },
  )
  if (end === 'flush') await db.flush()
  written += keys.length
  const acknowledgement: Acknowledgement = { keys: written, logBytes: db.stats().writes.logBytes }
  writeSync(1, `${JSON.stringify(acknowledgement)}\n`)
}
// Nothing is closed, and no handler runs.
process.kill(process.pid, 'SIGKILL')
