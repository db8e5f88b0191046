// The point lookup: the memtables, then for each sorted run one table's key range, its filter, and at last its block.
// The first version found is the newest. `explain` is this same code with someone taking notes.
//
// On a slow disk it stops at a block that is not in memory, and says which. Given that block, it carries on from there.

import { Bytes, compareKeys, type Data, Reader } from '../../bytes/bytes.ts'
import type { Entry } from '../../bytes/entry.ts'
import { clearOver } from '../../bytes/range.ts'
import { hashBytes } from '../../filters/hash.ts'
import { BlockReader } from '../../table/block.ts'
import type { Extent } from '../../table/format.ts'
import { type Table, tableFor } from '../../table/table.ts'
import type { Version } from '../tree/version.ts'
import { type Outcome, type Step, tableStep } from './step.ts'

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

/** What all the lookups of a store share. None keeps anything here while it waits. */
export class LookupContext {
  readonly counters = new ReadCounters()
  readonly reader = new BlockReader()
  readonly extent: Extent = { bytes: new Bytes(), position: 0 }
  readonly packed = new Reader(this.extent.bytes, 0, 0, '')

  /** Lets go of the block, the memtable or the cache that the last entry lay in, if that was huge. */
  tidy(): void {
    this.reader.shrink()
    this.extent.bytes.clear()
    this.packed.source = this.reader.entry.source = this.extent.bytes
  }
}

export interface LookupOptions {
  fillCache: boolean
  /** Whether it may stop for a slow disk. */
  mayWait: boolean
  steps: Step[] | null
}

export class Lookup {
  /** Set while it has stopped for a block. */
  wanted: { table: Table; block: number } | null = null
  readonly #context: LookupContext
  readonly #key = new Bytes()
  readonly #hash = new Int32Array(2)
  #sequence = 0
  #options!: LookupOptions
  #run = 0
  #fetched: Extent | null = null
  /** For the table in hand: the blocks read, and whether it has shown a version too new for the snapshot. */
  #blockReads = 0
  #sawNewer = false

  constructor(context: LookupContext) {
    this.#context = context
  }

  /** The key's value as of `sequence`, or null. The entry holds only until the next read or write. */
  find(version: Version, sequence: number, userKey: Data, options: LookupOptions): Entry | null {
    const key = this.#key
    const { entry } = this.#context.reader
    key.length = 0
    key.appendData(userKey)
    hashBytes(key.data, 0, key.length, this.#hash, 0)
    this.#sequence = sequence
    this.#options = options
    this.#context.counters.gets++

    for (const memtable of version.memtables) {
      const outcome = memtable.get(key, this.#hash[0], sequence, entry) ? this.#judge(version, entry) : 'absent'
      options.steps?.push({ source: 'memtable', outcome, blockReads: 0 })
      if (outcome !== 'absent') return outcome === 'found' ? entry : null
    }
    this.#run = 0
    return this.#searchRuns(version)
  }

  /** Carries on with the block that it wanted. `isShared` says that another lookup has counted the read. */
  resume(version: Version, fetched: Extent, isShared: boolean): Entry | null {
    if (isShared) this.#context.counters.cacheHits++
    else this.#countRead(fetched)
    this.#fetched = fetched
    return this.#searchRuns(version)
  }

  #searchRuns(version: Version): Entry | null {
    for (const { runs } = version; this.#run < runs.length; this.#run++) {
      const { level, tables } = runs[this.#run]
      const table = tables.length === 1 ? tables[0] : tables[Math.min(tableFor(tables, this.#key), tables.length - 1)]
      const outcome = (this.wanted === null ? this.#ruleOut(table) : null) ?? this.#searchBlocks(version, table)
      if (outcome === null) return null
      this.#options.steps?.push(tableStep(table, level, outcome, this.#blockReads, this.#hash))
      if (outcome === 'found') return this.#context.reader.entry
      if (outcome === 'deleted') return null
    }
    return null
  }

  /** The two checks that need no read. Null if the key may be in the table. */
  #ruleOut(table: Table): Outcome | null {
    const { counters } = this.#context
    const { filter } = table
    this.#blockReads = 0
    this.#sawNewer = false
    if (!table.covers(this.#key)) return 'out-of-range'
    counters.tablesConsidered++
    if (filter === null) return null
    counters.filterChecks++
    if (filter.hasHash(this.#hash[0], this.#hash[1])) return null
    counters.filterRejections++
    table.rejections++
    return 'filter-rejected'
  }

  /** Null if it has stopped for a block. */
  #searchBlocks(version: Version, table: Table): Outcome | null {
    const { reader, packed, counters } = this.#context
    const key = this.#key
    for (let block = this.wanted?.block ?? table.index.blockFor(key); block < table.index.blockCount; block++) {
      if (!this.#openBlock(table, block)) return null
      let more = reader.find(packed, key)
      for (; more && compareKeys(reader.entry.key, key) === 0; more = reader.next()) {
        if (reader.entry.sequence <= this.#sequence) return this.#judge(version, reader.entry)
        this.#sawNewer = true
      }
      // Only a key's older versions can carry on in the next block.
      if (more || !this.#sawNewer) break
    }
    if (this.#sawNewer || table.filter === null) return 'absent'
    counters.falsePositives++
    table.falsePositives++
    return 'false-positive'
  }

  #openBlock(table: Table, block: number): boolean {
    const { counters, extent, packed } = this.#context
    const { fillCache, mayWait } = this.#options
    const fetched = this.#fetched
    this.wanted = this.#fetched = null
    if (fetched !== null) table.openRead(block, fetched, fillCache, packed)
    else if (table.openCached(block, packed)) counters.cacheHits++
    else if (mayWait && table.tableCache.directory.disk.isSlow()) {
      this.wanted = { table, block }
      return false
    } else {
      table.read(block, block + 1, extent)
      this.#countRead(extent)
      table.openRead(block, extent, fillCache, packed)
    }
    return true
  }

  #countRead({ bytes }: Extent): void {
    this.#blockReads++
    this.#context.counters.blockReads++
    this.#context.counters.bytesRead += bytes.length
  }

  #judge({ rangeTombstones }: Version, candidate: Entry): Outcome {
    return candidate.deleted || clearOver(rangeTombstones, this.#key, candidate, this.#sequence) !== null
      ? 'deleted'
      : 'found'
  }
}
