// The options that a scan shares with its cursors: the direction, the range, and the prefix filter check that lets them
// skip tables.

import type { Bytes } from '../../bytes/bytes.ts'
import type { Range } from '../../bytes/range.ts'
import { hashPrefix, prefixOf } from '../../table/prefix.ts'
import { BlockCounters, type CursorOptions } from '../../table/run-cursor.ts'
import type { Table } from '../../table/table.ts'
import type { EmptyRanges } from '../tree/empty-ranges.ts'

export class ScanCounters extends BlockCounters {
  /** How often scans were positioned. A scan is positioned at its first read, and at the first after each `seek`. */
  seeks = 0
  filterChecks = 0
  filterRejections = 0
}

/** A table that a cursor reached. If its filter was not checked, `prefixLength` is 0 and `hash` is null. */
export interface Visit {
  table: Table
  prefixLength: number
  hash: Int32Array | null
  isNeeded: boolean
}

const hash = new Int32Array(2)

export type ScanRequest = Pick<CursorOptions, 'range' | 'reverse' | 'fillCache' | 'keysOnly'>

export class ScanContext implements CursorOptions {
  readonly reverse: boolean
  readonly fillCache: boolean
  readonly keysOnly: boolean
  readonly counters: ScanCounters
  /** What is left of the scan's range, from where it was last positioned. */
  range: Range
  mayWait = true
  onVisit: ((visit: Visit) => void) | null = null

  constructor({ range, reverse, fillCache, keysOnly }: ScanRequest, counters: ScanCounters) {
    this.range = range
    this.reverse = reverse
    this.fillCache = fillCache
    this.keysOnly = keysOnly
    this.counters = counters
  }

  /** The key that the cursors seek to. A forward scan skips any range that is known to be empty. */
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
