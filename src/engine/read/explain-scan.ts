// Implements `explainScan`. It seeks the same cursors as a scan would, but one at a time, and records the outcome at
// each memtable and table.

import { type Bytes, sharedPrefixLength } from '../../bytes/bytes.ts'
import type { Cursor } from '../../bytes/entry.ts'
import { contains, isBelow } from '../../bytes/range.ts'
import { RunCursor } from '../../table/run-cursor.ts'
import { type Table, tableFor } from '../../table/table.ts'
import type { ReadView } from '../tree/tree.ts'
import type { ScanHost } from './scan.ts'
import { ScanContext, ScanCounters, type Visit } from './scan-context.ts'
import { type Outcome, type Step, tableStep } from './step.ts'

export interface ScanTrace {
  /** The first prefix that was checked against a filter. */
  prefix: Buffer | null
  steps: Step[]
}

/** The key that a cursor stops at, which may be beyond the range, and the outcome for the scan. */
interface Stop {
  key: Bytes | null
  outcome: Outcome
}

export async function explainScan(
  host: ScanHost,
  { version, sequence, rangeTombstones }: ReadView,
  scanContext: ScanContext,
): Promise<ScanTrace> {
  const { range, reverse } = scanContext
  const start = scanContext.start(host.emptyRanges, sequence)
  const trace: ScanTrace = { prefix: null, steps: [] }
  // Separate counters keep the reads of concurrent scans out of the result.
  const context = new ScanContext(scanContext, new ScanCounters())
  const isEmpty = !isBelow(range.lower, range.upper)

  const position = async (cursor: Cursor): Promise<Stop> => {
    const { entry } = cursor
    const stops = !isEmpty && (cursor.seek(start) || (await cursor.pending))
    if (!stops || !contains(range, entry.key)) return { key: stops ? entry.key : null, outcome: 'absent' }
    const isDeleted = entry.deleted || rangeTombstones.covering(entry.key, entry.sequence) !== undefined
    return { key: entry.key, outcome: isDeleted ? 'deleted' : 'found' }
  }

  /**
   * Whether the table is proven to lack the prefix, which makes the filter's "maybe" a false positive. That requires
   * the cursor to have passed every key that could have the prefix.
   */
  const lacksPrefix = (length: number, { key }: Stop): boolean => {
    const hasPrefix = (other: Bytes | null) => other !== null && sharedPrefixLength(other, range.lower) >= length
    const from = reverse ? range.lower : (start as Bytes)
    const coversStart = hasPrefix(from) && from.window(length).every((byte) => byte === 0)
    const coversEnd = !hasPrefix(range.upper) || (!reverse && key !== null)
    return length > 0 && coversStart && coversEnd && !hasPrefix(key)
  }

  const outcomeOf = ({ table, isNeeded, prefixLength }: Visit, stop: Stop): Outcome => {
    if (!isNeeded) return 'filter-rejected'
    if (stop.key !== null && stop.outcome !== 'absent' && table.covers(stop.key)) return stop.outcome
    return lacksPrefix(prefixLength, stop) ? 'false-positive' : 'absent'
  }

  const explainRun = async (level: number, tables: readonly Table[]): Promise<void> => {
    const visits: (Visit & { readsBefore: number })[] = []
    context.onVisit = (visit) => visits.push({ ...visit, readsBefore: context.counters.blockReads })
    const cursor = new RunCursor(tables, context)
    const stop = await position(cursor)
    const nearest = tables[Math.min(tableFor(tables, range.lower), tables.length - 1)]
    if (visits.length === 0) trace.steps.push(tableStep(nearest, level, 'out-of-range', 0, null))
    for (const [i, visit] of visits.entries()) {
      const reads = (visits[i + 1]?.readsBefore ?? context.counters.blockReads) - visit.readsBefore
      if (visit.hash !== null) trace.prefix ??= range.lower.toBuffer(0, visit.prefixLength)
      trace.steps.push(tableStep(visit.table, level, outcomeOf(visit, stop), reads, visit.hash))
    }
    cursor.close()
  }

  version.ref()
  try {
    for (const memtable of version.memtables) {
      const { outcome } = await position(memtable.cursorAt(sequence, reverse))
      trace.steps.push({ source: 'memtable', outcome, blockReads: 0 })
    }
    for (const { level, tables } of version.runs) await explainRun(level, tables)
    return trace
  } finally {
    version.unref()
    if (!isEmpty) context.counters.seeks++
    for (const name of Object.keys(context.counters) as (keyof ScanCounters)[])
      scanContext.counters[name] += context.counters[name]
  }
}
