// Twenty overlapping tables and no cache: prefix scans and absent keys, on a warm disk and on the slow one.
// Each prefix has ten keys, all in one table.

import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { measureCold, places, visit } from '../cold.js'
import { absentKey, presentKey, seededRandom, valueAt } from '../data.js'
import { fill } from '../loading.js'
import { measure } from '../measure.js'
import { mountSlowDisk } from '../slow-disk.js'
import { check } from '../workloads.js'

const TABLES = 20
const KEYS_PER_PREFIX = 10
const OPTIONS = { autoCompact: false, cacheSize: 0, writeBufferSize: 2 ** 28 }
/** Prefixes this far apart share no page in any table, and take the tables in turn. */
const STRIDE = TABLES * 12 + 1

async function scanPrefix(db, prefix, firstValue, length) {
  const values = await db.level.values({ gte: `${prefix}:`, lt: `${prefix};` }).all()
  check(values.length, length)
  for (let i = 0; i < length; i++) check(values[i], valueAt(firstValue + i))
}

export const OVERLAP_READS = {
  'prefix-present': {
    title: 'scan of a prefix in one table of 20',
    call: (db, prefix) => scanPrefix(db, presentKey(prefix), prefix * KEYS_PER_PREFIX, KEYS_PER_PREFIX),
  },
  'prefix-absent': { title: 'scan of an absent prefix', call: (db, prefix) => scanPrefix(db, absentKey(prefix), 0, 0) },
  'get-absent': {
    title: 'absent get, 20 overlapping tables',
    call: async (db, prefix) => check(await db.get(`${absentKey(prefix)}:0`), undefined),
  },
}

/** Adds the mean time of a call, and the reads that a lookup or a scan made by the store's own count. */
async function counted(db, call, time) {
  const before = db.level.stats()
  let calls = 0
  const figures = await time((prefix) => {
    calls++
    return call(db, prefix)
  })
  const after = db.level.stats()
  const perCall = (part, uses) =>
    after[part]?.[uses] > before[part]?.[uses] ? (after[part].blockReads - before[part].blockReads) / calls : undefined
  const reads = { readsPerGet: perCall('reads', 'gets'), readsPerScan: perCall('scans', 'seeks') }
  return { ...figures, meanMicros: 1e6 / figures.perSecond, ...reads }
}

export async function* overlap({ open, directory, size, timeMs, chosen, slow }) {
  const folder = join(directory, 'disk')
  mkdirSync(folder)
  const prefixesPerTable = Math.ceil(size / 2 / TABLES / KEYS_PER_PREFIX)
  const prefixes = prefixesPerTable * TABLES
  const keyAt = (index) => `${presentKey(Math.floor(index / KEYS_PER_PREFIX))}:${index % KEYS_PER_PREFIX}`
  const db = await open(join(folder, 'store'), OPTIONS)
  for (let table = 0; table < TABLES; table++) {
    const order = (i) => (Math.floor(i / KEYS_PER_PREFIX) * TABLES + table) * KEYS_PER_PREFIX + (i % KEYS_PER_PREFIX)
    await fill(db, prefixesPerTable * KEYS_PER_PREFIX, { order, keyAt })
    await db.level.flush()
  }
  check(db.level.stats().tables.length, TABLES)
  yield

  // Before the slow disk, this only gets the code compiled.
  for (const [name, { title, call }] of chosen(OVERLAP_READS)) {
    const random = seededRandom(1)
    const time = (once) => measure({ call: () => once(random(prefixes)) }, {}, timeMs / (slow ? 8 : 2))
    const { perSecond, meanMicros, readsPerGet, readsPerScan } = await counted(db, call, time)
    yield slow ? undefined : { name, title, perSecond, meanMicros, readsPerGet, readsPerScan }
  }
  await db.close()
  if (!slow) return

  const disk = await mountSlowDisk(folder)
  for (const [name, { title, call }] of chosen(OVERLAP_READS)) {
    const db = await open(join(disk.path, 'store'), OPTIONS)
    await scanPrefix(db, absentKey(STRIDE >> 1), 0, 0) // Opens every table, between the places to be timed.
    const time = (once) =>
      measureCold(disk, () => visit(places(prefixes, STRIDE), { call: ([at]) => once(at) }, timeMs))
    const figures = await counted(db, call, time)
    await db.close()
    yield { name, title, ...figures }
  }
  await disk.unmount()
}
