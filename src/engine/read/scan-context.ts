// What a scan tells its cursors: which way to go, how far, and which tables a prefix filter lets them skip.

import type { Bytes } from '../../bytes/bytes.ts'
import type { Range } from '../../bytes/range.ts'
import { hashPrefix, prefixOf } from '../../table/prefix.ts'
import { BlockCounters, type CursorOptions } from '../../table/run-cursor.ts'
import type { Table } from '../../table/table.ts'
import type { EmptyRanges } from '../tree/empty-ranges.ts'

export class ScanCounters extends BlockCounters {
  /** Times that a scan was positioned: at its first read, and at the first after each `seek`. */
  seeks = 0
  filterChecks = 0
  filterRejections = 0
}

/** One table that a cursor came to. If its filter was not asked, `prefixLength` is 0 and `hash` null. */
export interface Visit {
  table: Table
  prefixLength: number
  hash: Int32Array | null
  isNeeded: boolean
}

const hash = new Int32Array(2)

export class ScanContext implements CursorOptions {
  readonly reverse: boolean
  readonly fillCache: boolean
  readonly counters: ScanCounters
  /** What is left of the scan's range, from where it was last positioned. */
  range: Range
  mayWait = true
  onVisit: ((visit: Visit) => void) | null = null

  constructor(range: Range, reverse: boolean, fillCache: boolean, counters: ScanCounters) {
    this.range = range
    this.reverse = reverse
    this.fillCache = fillCache
    this.counters = counters
  }

  /** What the cursors seek. */
  start(emptyRanges: EmptyRanges, sequence: number): Bytes | null {
    return this.reverse ? this.range.upper : emptyRanges.skip(this.range.lower, sequence)
  }

  needs(table: Table): boolean {
    const { filter, index } = table
    const prefixLength = filter === null || index.prefixRule === null ? 0 : prefixOf(index.prefixRule, this.range)
    let isNeeded = true
    if (filter !== null && prefixLength > 0) {
      hashPrefix(this.range.lower, prefixLength, hash, 0)
      isNeeded = filter.hasHash(hash[0], hash[1])
      this.counters.filterChecks++
      if (!isNeeded) this.counters.filterRejections++
    }
    this.onVisit?.({ table, prefixLength, hash: prefixLength > 0 ? hash.slice() : null, isNeeded })
    return isNeeded
  }
}
