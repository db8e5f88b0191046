// The point lookup: the memtables, then for each sorted run one table's key range, its filter, and at last its block.
// The first version found is the newest. `explain` is this same code with someone taking notes.

import { Bytes, compareKeys, type Data } from '../../bytes/bytes.ts'
import type { Entry } from '../../bytes/entry.ts'
import { hashBytes } from '../../filters/hash.ts'
import type { Probe } from '../../filters/kinds.ts'
import { BlockReader } from '../../table/block.ts'
import type { BlockCache } from '../../table/block-cache.ts'
import { type Table, tableFor } from '../../table/table.ts'
import type { View } from '../tree/view.ts'

export type Outcome = 'out-of-range' | 'filter-rejected' | 'false-positive' | 'absent' | 'found' | 'deleted'

export interface Step {
  source: 'memtable' | 'table'
  table?: number
  level?: number
  outcome: Outcome
  /** The filter bits that were examined, up to the first that was not set. */
  probes?: Probe[]
  /** The chance that this table's filter says "maybe" to a key that the table lacks. */
  falsePositiveProbability?: number
  blockReads: number
}

export class ReadCounters {
  gets = 0
  /** Tables reached whose key range covers the key. */
  tablesConsidered = 0
  filterChecks = 0
  filterRejections = 0
  /** The filter said "maybe", and the table had no entry for the key. */
  falsePositives = 0
  /** Data blocks fetched from a file, each with one read call. */
  blockReads = 0
  bytesRead = 0
  cacheHits = 0
}

export class Lookup {
  readonly counters = new ReadCounters()
  readonly #cache: BlockCache | null
  readonly #key = new Bytes()
  readonly #hash = new Int32Array(2)
  readonly #block = new BlockReader()
  readonly #spare = new Bytes()
  #sequence = 0
  #fillCache = true

  constructor(cache: BlockCache | null) {
    this.#cache = cache
  }

  /** The key's value as of `sequence`, or null. The entry holds only until the next read or write. */
  find(view: View, sequence: number, userKey: Data, fillCache: boolean, steps: Step[] | null): Entry | null {
    const key = this.#key
    const { entry } = this.#block
    key.clear()
    key.appendData(userKey)
    hashBytes(key.data, 0, key.length, this.#hash, 0)
    this.#sequence = sequence
    this.#fillCache = fillCache
    this.counters.gets++

    for (const memtable of view.memtables) {
      const found = memtable.get(key, this.#hash[0], sequence, entry)
      steps?.push({ source: 'memtable', outcome: found ? outcomeOf(entry) : 'absent', blockReads: 0 })
      if (found) return entry.deleted ? null : entry
    }

    for (const { level, tables } of view.runs) {
      const table = tables.length === 1 ? tables[0] : tables[Math.min(tableFor(tables, key), tables.length - 1)]
      const readsBefore = this.counters.blockReads
      const outcome = this.#searchTable(table)
      steps?.push(this.#describe(table, level, outcome, this.counters.blockReads - readsBefore))
      if (outcome === 'found') return entry
      if (outcome === 'deleted') return null
    }
    return null
  }

  #searchTable(table: Table): Outcome {
    const { counters } = this
    const { filter } = table
    if (!table.covers(this.#key)) return 'out-of-range'
    counters.tablesConsidered++
    if (filter === null) return this.#searchBlocks(table) ?? 'absent'

    counters.filterChecks++
    if (!filter.hasHash(this.#hash[0], this.#hash[1])) {
      counters.filterRejections++
      table.rejections++
      return 'filter-rejected'
    }

    const outcome = this.#searchBlocks(table)
    if (outcome !== null) return outcome
    counters.falsePositives++
    table.falsePositives++
    return 'false-positive'
  }

  /** Null if the table has no entry for the key, and 'absent' if it has only ones too new for the snapshot. */
  #searchBlocks(table: Table): Outcome | null {
    const reader = this.#block
    const key = this.#key
    let outcome: Outcome | null = null
    for (let block = table.index.blockFor(key); block < table.index.blockCount; block++) {
      this.#openBlock(table, block)
      for (let more = reader.seek(key); more; more = reader.next()) {
        if (compareKeys(reader.entry.key, key) !== 0) return outcome
        if (reader.entry.sequence <= this.#sequence) return outcomeOf(reader.entry)
        outcome = 'absent'
      }
      // Only a key's older versions can carry on in the next block.
      if (outcome === null) break
    }
    return outcome
  }

  #openBlock(table: Table, block: number): void {
    const cache = this.#cache
    if (cache !== null && table.openCached(block, cache, this.#block)) {
      this.counters.cacheHits++
      return
    }
    this.counters.blockReads++
    this.counters.bytesRead += table.index.sizeOf(block)
    table.openFromFile(block, this.#fillCache ? cache : null, this.#block, this.#spare)
  }

  #describe({ id, filter }: Table, level: number, outcome: Outcome, blockReads: number): Step {
    const step: Step = { source: 'table', table: id, level, outcome, blockReads }
    if (filter === null || outcome === 'out-of-range') return step
    const probes = filter.probes(this.#hash[0], this.#hash[1])
    return { ...step, probes, falsePositiveProbability: filter.expectedFalsePositiveRate }
  }
}

function outcomeOf(entry: Entry): Outcome {
  return entry.deleted ? 'deleted' : 'found'
}
