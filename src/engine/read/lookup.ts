// The point lookup. It searches from the newest data to the oldest, and the first entry that it finds for the key decides:
//
//   1. each memtable
//   2. each sorted run, where three checks narrow the search to one block:
//        the key ranges name the one table that could hold the key,
//        that table's Bloom filter rejects nearly every key that it lacks,
//        and its index names the block to read
//
// `explain` runs this same code, and records the outcome at each memtable and table.
//
// On a slow disk a lookup doesn't read a block itself. It stops with 'needs-block', and lookup-runner.ts fetches the
// block in the thread pool and then resumes it.

import { Bytes, compareKeys, type Data, Reader } from '../../bytes/bytes.ts'
import type { Entry } from '../../bytes/entry.ts'
import { hashBytes } from '../../filters/hash.ts'
import { BlockReader } from '../../table/block.ts'
import type { Extent } from '../../table/format.ts'
import { type Table, tableFor } from '../../table/table.ts'
import { RangeTombstoneSet } from '../tree/range-tombstone-set.ts'
import type { ReadView } from '../tree/tree.ts'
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

/** The counters and buffers that all the lookups of a store share. A lookup keeps nothing here while it waits. */
export class LookupContext {
  readonly counters = new ReadCounters()
  /** After 'found', its `entry` holds the value, until the next read or write. */
  readonly reader = new BlockReader()
  /** The bytes of the latest read from a file. */
  readonly extent: Extent = { bytes: new Bytes(), position: 0 }
  /** Points at the current block as it is stored, in `extent` or in the block cache. */
  readonly packed = new Reader(this.extent.bytes, 0, 0, '')

  /** Drops the references to the memory that the last entry lay in, which may be huge. */
  release(): void {
    this.reader.shrink()
    this.extent.bytes.clear()
    this.packed.source = this.reader.entry.source = this.extent.bytes
  }
}

export interface LookupOptions {
  fillCache: boolean
  /** Whether the lookup may stop with 'needs-block'. Otherwise it reads even a slow disk on the calling thread. */
  mayWait: boolean
  /** The list in which `explain` collects the steps. */
  steps: Step[] | null
}

export type LookupStatus = 'found' | 'not-found' | 'needs-block'

export class Lookup {
  /** The block that the search has come to. After 'needs-block', this is the one to fetch. */
  table!: Table
  block = 0
  readonly #context: LookupContext
  readonly #key = new Bytes()
  readonly #hash = new Int32Array(2)
  #sequence = 0
  #rangeTombstones = RangeTombstoneSet.EMPTY
  #options!: LookupOptions
  /** The index of the current sorted run. */
  #run = 0
  /** For the current table: the blocks read, and whether it has an entry for the key that is too new to be seen. */
  #blockReads = 0
  #sawNewerEntry = false

  constructor(context: LookupContext) {
    this.#context = context
  }

  start({ version, sequence, rangeTombstones }: ReadView, userKey: Data, options: LookupOptions): LookupStatus {
    const key = this.#key
    const { entry } = this.#context.reader
    key.length = 0
    key.appendData(userKey)
    // One hash serves the memtables' hash tables and every filter.
    hashBytes(key.data, 0, key.length, this.#hash, 0)
    this.#sequence = sequence
    this.#rangeTombstones = rangeTombstones
    this.#options = options
    this.#context.counters.gets++

    for (const memtable of version.memtables) {
      const outcome = memtable.get(key, this.#hash[0], sequence, entry) ? this.#outcomeOf(entry) : 'absent'
      options.steps?.push({ source: 'memtable', outcome, blockReads: 0 })
      if (outcome !== 'absent') return outcome === 'found' ? 'found' : 'not-found'
    }
    this.#run = 0
    return this.#searchRuns(version)
  }

  /** Carries on with the block that it needed. `isShared` says that another lookup has counted the read. */
  resume(version: Version, fetched: Extent, isShared: boolean): LookupStatus {
    if (isShared) this.#context.counters.cacheHits++
    else this.#countRead(fetched)
    this.table.openRead(this.block, fetched, this.#options.fillCache, this.#context.packed)
    const status = this.#conclude(version, this.table, this.#searchBlocks())
    return status === 'next-run' ? this.#searchRuns(version) : status
  }

  #searchRuns(version: Version): LookupStatus {
    while (this.#run < version.runs.length) {
      const { tables } = version.runs[this.#run]
      const table = tables.length === 1 ? tables[0] : tables[Math.min(tableFor(tables, this.#key), tables.length - 1)]
      const status = this.#conclude(version, table, this.#searchTable(table))
      if (status !== 'next-run') return status
    }
    return 'not-found'
  }

  #searchTable(table: Table): Outcome | 'needs-block' {
    const { counters } = this.#context
    this.#blockReads = 0
    if (!table.covers(this.#key)) return 'out-of-range'
    counters.tablesConsidered++
    if (table.filter !== null) {
      counters.filterChecks++
      if (!table.filter.hasHash(this.#hash[0], this.#hash[1])) {
        counters.filterRejections++
        table.rejections++
        return 'filter-rejected'
      }
    }
    this.table = table
    this.block = table.index.blockFor(this.#key)
    this.#sawNewerEntry = false
    return this.#openBlock() ? this.#searchBlocks() : 'needs-block'
  }

  /** Points `packed` at the current block, from the cache or the file. Returns false if the block must be fetched. */
  #openBlock(): boolean {
    const { counters, extent, packed } = this.#context
    const { table, block } = this
    if (table.openCached(block, packed)) {
      counters.cacheHits++
      return true
    }
    if (this.#options.mayWait && table.tableCache.directory.disk.isSlow()) return false
    table.read(block, block + 1, extent)
    this.#countRead(extent)
    table.openRead(block, extent, this.#options.fillCache, packed)
    return true
  }

  /** Searches the block that is open. A key's entries come newest first, and may continue in the next block. */
  #searchBlocks(): Outcome | 'needs-block' {
    const { reader, packed, counters } = this.#context
    const { table } = this
    for (;;) {
      let hasEntry = reader.find(packed, this.#key)
      for (; hasEntry && compareKeys(reader.entry.key, this.#key) === 0; hasEntry = reader.next()) {
        if (reader.entry.sequence <= this.#sequence) return this.#outcomeOf(reader.entry)
        this.#sawNewerEntry = true
      }
      const mayContinue = !hasEntry && this.#sawNewerEntry && ++this.block < table.index.blockCount
      if (!mayContinue) break
      if (!this.#openBlock()) return 'needs-block'
    }
    if (this.#sawNewerEntry || table.filter === null) return 'absent'
    counters.falsePositives++
    table.falsePositives++
    return 'false-positive'
  }

  /** `entry` is the newest one for the key that this lookup may see. */
  #outcomeOf(entry: Entry): 'found' | 'deleted' {
    const isDeleted = entry.deleted || this.#rangeTombstones.covering(this.#key, entry.sequence) !== undefined
    return isDeleted ? 'deleted' : 'found'
  }

  /** Records what happened at a table, and says whether that ends the search. */
  #conclude(version: Version, table: Table, outcome: Outcome | 'needs-block'): LookupStatus | 'next-run' {
    if (outcome === 'needs-block') return outcome
    this.#options.steps?.push(tableStep(table, version.runs[this.#run].level, outcome, this.#blockReads, this.#hash))
    this.#run++
    return outcome === 'found' ? 'found' : outcome === 'deleted' ? 'not-found' : 'next-run'
  }

  #countRead({ bytes }: Extent): void {
    this.#blockReads++
    this.#context.counters.blockReads++
    this.#context.counters.bytesRead += bytes.length
  }
}
