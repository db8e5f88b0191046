// Lookups with filters off, on and overfilled, as overlapping tables pile up. The cache is off, so reads show.

import { join } from 'node:path'
import { BloomLevel } from '../dist/index.js'
import { presentKey, seededRandom, shuffled, valueAt } from './data.js'
import { measure } from './measure.js'
import { CORE } from './workloads.js'

const TABLE_COUNTS = [1, 4, 16, 64]
const OVERFILL = 5

export async function filterRuns(directory, size, timeMs) {
  const rows = []
  for (const tables of TABLE_COUNTS) {
    const keysPerTable = Math.ceil(size / 256)
    const count = keysPerTable * tables
    const filters = { off: false, on: {}, overfilled: { capacity: Math.ceil(keysPerTable / OVERFILL) } }
    for (const [name, filter] of Object.entries(filters)) {
      const options = { filter, autoCompact: false, cacheSize: 0, writeBufferSize: 2 ** 28 }
      const db = new BloomLevel(join(directory, `${tables}-${name}`), options).on('warning', () => {})
      const order = shuffled(count)
      for (let done = 0; done < count; done += keysPerTable) {
        const indexes = Array.from({ length: keysPerTable }, (_, i) => order(done + i))
        await db.batch(indexes.map((index) => ({ type: 'put', key: presentKey(index), value: valueAt(index) })))
        await db.flush()
      }
      const row = { tables, filter: name }
      for (const [keys, workload] of Object.entries({ absent: CORE['get-absent'], present: CORE.get })) {
        const before = db.stats().reads
        const { perSecond } = await measure(workload, { db, size: count, random: seededRandom(1) }, timeMs / 4)
        const after = db.stats().reads
        row[keys] = { perSecond, readsPerGet: (after.blockReads - before.blockReads) / (after.gets - before.gets) }
      }
      await db.close()
      rows.push(row)
    }
  }
  return rows
}
