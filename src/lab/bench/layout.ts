// Lays a benchmark's keys out in tables, and picks the keys to look up in them.
//
// The sorted keys are assigned to overlapping tables round-robin: of 4 tables, the first gets keys 0, 4, 8 and so on.
// So the tables are equally large, and each spans the whole key range. Where a table is too large for one flush, the
// key range is cut into slices, and each slice is distributed by itself. A lookup then still meets one file of each
// table.

import type { BloomLevel } from '../../index.ts'
import { below, randomWords } from '../keys.ts'
import { type Announce, coverCounter } from '../measure.ts'
import { putAll, type Reopen } from '../scratch.ts'
import { percent } from '../units.ts'
import { entriesIn, filesPerTable, type Load, overlapping, type Tables } from './grid.ts'
import { absentAfter, type KeyList } from './key-list.ts'

/** What each store of a benchmark holds. */
export interface Contents {
  keys: KeyList
  value: string
  load: Load
}

const BATCH_BYTES = 256 << 10
/** The sizes under `auto` are the store's defaults. They are named here because the flushes must keep below them. */
const AUTO_SIZES = { writeBufferSize: 4 << 20, maxFileSize: 2 << 20 }
const AUTO_FLUSH_BYTES = 3 << 20
/** Absent keys are held in memory, and each is checked against every table that covers it. */
const MAX_ABSENT = { keys: 200_000, bytes: 16 << 20, filterChecks: 1_000_000 }
const PRESENT_KEYS = 4000

/** Writes the tables without filters. */
export async function writeStore(reopen: Reopen, tables: Tables, contents: Contents, announce: Announce) {
  const { keys, value, load } = contents
  const db = await reopen({ filter: false, ...(tables === 'auto' && { autoCompact: true, ...AUTO_SIZES }) })
  const batchKeys = entriesIn(BATCH_BYTES, load)
  let written = 0
  // Under `auto`, each flush spans the whole key range, as a flush of random writes does.
  const flushes =
    tables === 'auto'
      ? roundRobin(keys.length, Math.ceil(keys.length / entriesIn(AUTO_FLUSH_BYTES, load)), 1)
      : roundRobin(keys.length, tables, filesPerTable(tables, load))
  for (const positions of flushes) {
    for (let start = 0; start < positions.length; start += batchKeys) {
      const batch = Array.from(positions.subarray(start, start + batchKeys), (position) => keys.at(position))
      await putAll(db, batch, value)
      written += batch.length
      await announce(`writing the keys, ${percent(written / keys.length)}`)
    }
    // This waits for compaction too, so the tree does not depend on how fast its thread is.
    await db.flush()
  }
  return db
}

/** The positions of each flush's keys. Key `i` goes to table `i % tables`, and each table is flushed in `slices` parts. */
function* roundRobin(keys: number, tables: number, slices: number): Generator<Uint32Array> {
  const startOf = (slice: number) => (slice === slices ? keys : tables * Math.floor((slice * keys) / slices / tables))
  for (let slice = 0; slice < slices; slice++) {
    for (let table = 0; table < tables; table++) {
      const first = startOf(slice) + table
      const length = Math.ceil((startOf(slice + 1) - first) / tables)
      yield Uint32Array.from({ length }, (_, i) => first + i * tables)
    }
  }
}

export interface Lookups {
  present: string[]
  /** The first so many absent keys, or as many as the limits allow. */
  absent(count: number): string[]
}

/** Absent keys lie inside the key range of every overlapping table, or under `auto`, of at least one table. */
export function keysToLookUp(db: BloomLevel, tables: Tables, keys: KeyList, seed: number): Lookups {
  const random = randomWords(~seed)
  const height = overlapping(tables)
  // Each table holds an equal share of these, since a key costs more reads the older its table is.
  const rounds = Math.floor(keys.length / height)
  const present = Array.from({ length: Math.ceil(PRESENT_KEYS / height) * height }, (_, i) =>
    keys.at(below(rounds, random()) * height + (i % height)),
  )

  const covering = coverCounter(db)
  const maxTries = Math.min(MAX_ABSENT.keys, MAX_ABSENT.bytes / keys.meanBytes, MAX_ABSENT.filterChecks / height)
  const drawn: string[] = []
  let tries = 0
  const absent = (count: number): string[] => {
    for (; drawn.length < count && tries < maxTries; tries++) {
      const key = absentAfter(keys.at(below(keys.length, random())), tries)
      if (covering(key) >= height) drawn.push(key)
    }
    if (drawn.length === 0) throw new RangeError("No absent key falls inside the tables' key ranges. Give more keys.")
    return drawn.slice(0, count)
  }
  return { present, absent }
}
