// The demo: the same ten overlapping tables, read with no filter, with a right-sized one, and with overfilled ones.

import type { BloomLevel, Step } from '../index.ts'
import type { Comparison } from './chart.ts'
import { DEFAULT_SEED, drawKeys, groups, type KeyOrigin, spread } from './keys.ts'
import { announcer, costOf, insideEveryTable, type LookupCost, lookUp, type RunOptions } from './measure.ts'
import { withScratchStore, writeTable } from './scratch.ts'
import { bloomRate } from './theory.ts'

const TABLES = 10
const BITS_PER_KEY = 10
/** Keys held over keys planned for. Null is no filter. */
const LOADS = [null, 1, 2, 5, 10]
const LOOKUPS = 10_000
const MIN_TABLE_KEYS = 1000
const MAX_TABLE_KEYS = 25_000
const GENERATED_TABLE_KEYS = 10_000

export interface DemoCase {
  /** Null for no filter. `load` is keys held over keys planned for. */
  filter: { bitsPerKey: number; load: number; falsePositiveRate: Comparison } | null
  /** Means for one lookup. */
  absent: LookupCost
  present: LookupCost
}

export interface Demo {
  seed: number
  keys: KeyOrigin
  storedKeys: number
  tables: number
  cases: DemoCase[]
  /** The lookup of one absent key, with right-sized filters. */
  explanation: { key: string; steps: Step[] }
}

export async function runDemo(options: RunOptions = {}): Promise<Demo> {
  const { seed = DEFAULT_SEED } = options
  const announce = announcer(options)
  const tableKeys = keysPerTable(options.keys)
  const keys = drawKeys(options.keys, seed, TABLES * tableKeys, LOOKUPS)
  const filterAt = (load: number) => ({ bitsPerKey: BITS_PER_KEY, capacity: tableKeys / load })

  return withScratchStore(async (reopen) => {
    let db = await reopen({ filter: filterAt(1) })
    await announce(`Writing the keys into ${TABLES} tables`)
    for (const group of groups(keys.present, TABLES, tableKeys)) await writeTable(db, group)
    const absentKeys = insideEveryTable(db, keys.absent)
    const presentKeys = spread(keys.present, LOOKUPS)
    const explanation = await explainOne(db, absentKeys)

    const cases: DemoCase[] = []
    for (const load of LOADS) {
      const filters = load === null ? 'no filters' : load === 1 ? 'right-sized filters' : `filters overfilled ${load}×`
      await announce(`Looking keys up with ${filters} (${cases.length + 1} of ${LOADS.length})`)
      db = await reopen({ filter: load === null ? false : filterAt(load) })
      if (load !== null && load > 1) await db.rebuildFilters()
      const absent = lookUp(db, absentKeys)
      const present = lookUp(db, presentKeys)
      let filter: DemoCase['filter'] = null
      if (load !== null) {
        const { capacity } = filterAt(load)
        const predicted = bloomRate(BITS_PER_KEY * capacity, capacity, tableKeys)
        const falsePositiveRate = { predicted, measured: absent.falsePositiveRate }
        filter = { bitsPerKey: BITS_PER_KEY / load, load, falsePositiveRate }
      }
      cases.push({ filter, absent: costOf(absent), present: costOf(present) })
    }
    return { seed, keys: keys.origin, storedKeys: keys.present.length, tables: TABLES, cases, explanation }
  })
}

/** As many of a user's keys as the limits allow, in whole hundreds so that every load divides them. */
function keysPerTable(given: readonly string[] | undefined): number {
  if (given === undefined) return GENERATED_TABLE_KEYS
  const share = Math.floor((given.length - LOOKUPS) / TABLES / 100) * 100
  return Math.min(Math.max(share, MIN_TABLE_KEYS), MAX_TABLE_KEYS)
}

/** Picks a key that is a false positive in exactly one filter, since its lookup shows both answers. */
async function explainOne(db: BloomLevel, absent: readonly string[]): Promise<Demo['explanation']> {
  for (const key of absent) {
    const { steps } = await db.explain(key)
    if (steps.filter((step) => step.outcome === 'false-positive').length === 1) return { key, steps }
  }
  return { key: absent[0], steps: (await db.explain(absent[0])).steps }
}
