// Reads made just after a large load, while compaction is still catching up.
//
// A store does all of this in one turn. If the stores took turns, each would compact during the other's timings.

import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { seededRandom } from '../data.js'
import { load } from '../loading.js'
import { measure } from '../measure.js'
import { CORE, LOAD_TITLE } from '../workloads.js'

export const AFTER_LOAD_READS = ['get', 'get-absent', 'get-sync', 'get-sync-absent', 'get-64', 'get-many', 'seek']
/** The tree changes by the second, so the workloads alternate, and each meets it both early and late. */
const PASSES = 3

export async function* afterLoad({ open, directory, size, timeMs, chosen }) {
  const path = join(directory, 'store')
  const loaded = await load(await open(path), size)
  const db = await open(path)
  const level0Tables = Number(db.level.getProperty('leveldb.num-files-at-level0'))
  const run = { db, size, random: seededRandom(1) }
  const rows = chosen(CORE).map(([name, { title }]) => ({ name, title, perSecond: 0 }))
  for (let pass = 0; pass < PASSES; pass++) {
    for (const row of rows) {
      row.perSecond += (await measure(CORE[row.name], run, timeMs / PASSES)).perSecond / PASSES
      // A compaction that has ended needs a turn of the event loop, which synchronous reads never give.
      await setImmediate()
    }
  }
  await db.close()
  rmSync(path, { recursive: true })
  // A store can spare its readers by making its writers wait, so the load's speed belongs beside theirs.
  yield { name: 'load', title: LOAD_TITLE, ...loaded, level0Tables }
  yield* rows
}
