// Lookups with filters off, on and overfilled, as overlapping tables pile up. The cache is off, so reads show.

import { join } from 'node:path'
import { seededRandom, shuffled } from '../data.js'
import { fill } from '../loading.js'
import { measure } from '../measure.js'
import { CORE } from '../workloads.js'

const TABLE_COUNTS = [1, 4, 16, 64]
const OVERFILL = 5

export async function* filters({ open, directory, size, timeMs }) {
  for (const tables of TABLE_COUNTS) {
    const keysPerTable = Math.ceil(size / 256)
    const count = keysPerTable * tables
    const settings = { off: false, on: {}, overfilled: { capacity: Math.ceil(keysPerTable / OVERFILL) } }
    for (const [setting, filter] of Object.entries(settings)) {
      const options = { filter, autoCompact: false, cacheSize: 0, writeBufferSize: 2 ** 28 }
      const db = await open(join(directory, `${tables}-${setting}`), options)
      const order = shuffled(count)
      for (let done = 0; done < count; done += keysPerTable) {
        await fill(db, keysPerTable, { order: (i) => order(done + i) })
        await db.level.flush()
      }
      for (const [keys, workload] of Object.entries({ absent: CORE['get-absent'], present: CORE.get })) {
        const before = db.level.stats().reads
        const { perSecond } = await measure(workload, { db, size: count, random: seededRandom(1) }, timeMs / 4)
        const after = db.level.stats().reads
        const readsPerGet = (after.blockReads - before.blockReads) / (after.gets - before.gets)
        const title = `${tables} ${tables === 1 ? 'table' : 'tables'}, filter ${setting}, ${keys} key`
        yield { name: `${tables}-${setting}-${keys}`, title, perSecond, readsPerGet }
      }
      await db.close()
    }
  }
}
