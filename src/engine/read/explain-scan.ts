// Positions a scan's cursors one at a time, as a scan does all at once, and takes notes.

import { type Bytes, sharedPrefixLength } from '../../bytes/bytes.ts'
import type { Cursor } from '../../bytes/entry.ts'
import { clearOver, contains, isBelow } from '../../bytes/range.ts'
import { RunCursor } from '../../table/run-cursor.ts'
import { type Table, tableFor } from '../../table/table.ts'
import type { Moment } from '../tree/tree.ts'
import { ScanCounters, ScanWalk, type Visit } from './scan-walk.ts'
import { type Outcome, type Step, tableStep } from './step.ts'

export interface ScanNotes {
  /** The first prefix that a filter was asked. */
  prefix: Buffer | null
  steps: Step[]
}

export async function explainScan({ view, sequence }: Moment, real: ScanWalk): Promise<ScanNotes> {
  const { range, reverse, fillCache } = real
  const start = reverse ? range.upper : range.lower
  const notes: ScanNotes = { prefix: null, steps: [] }
  // Counters of its own keep other scans' reads out of the notes.
  const walk = new ScanWalk(range, reverse, fillCache, new ScanCounters())

  /** The key that the cursor stops at, and what is there. */
  const position = async (cursor: Cursor): Promise<{ key: Bytes | null; outcome: Outcome }> => {
    const { entry } = cursor
    const stops = isBelow(range.lower, range.upper) && (cursor.seek(start) || (await cursor.pending))
    if (!stops || !contains(range, entry.key)) return { key: stops ? entry.key : null, outcome: 'absent' }
    const isDead = entry.deleted || clearOver(view.clears, entry.key, entry, sequence) !== null
    return { key: entry.key, outcome: isDead ? 'deleted' : 'found' }
  }

  const explainRun = async (level: number, tables: readonly Table[]): Promise<void> => {
    const visits: (Visit & { readsBefore: number })[] = []
    walk.onVisit = (visit) => visits.push({ ...visit, readsBefore: walk.counters.blockReads })
    const cursor = new RunCursor(tables, walk)
    const { key, outcome } = await position(cursor)
    const nearest = tables[Math.min(tableFor(tables, range.lower), tables.length - 1)]
    if (visits.length === 0) notes.steps.push(tableStep(nearest, level, 'out-of-range', 0, null))
    for (const [i, { table, prefixLength, hash, isNeeded, readsBefore }] of visits.entries()) {
      if (prefixLength > 0) notes.prefix ??= range.lower.toBuffer(0, prefixLength)
      const isHere = key !== null && table.covers(key)
      // Only a scan that starts where the prefix does can tell that the table has no key with it.
      const lacksPrefix =
        prefixLength > 0 &&
        range.lower.window(prefixLength).every((byte) => byte === 0) &&
        !(isHere && sharedPrefixLength(key, range.lower) >= prefixLength)
      const missed = !isNeeded ? 'filter-rejected' : lacksPrefix ? 'false-positive' : 'absent'
      const reads = (visits[i + 1]?.readsBefore ?? walk.counters.blockReads) - readsBefore
      const result = isHere && outcome !== 'absent' ? outcome : missed
      notes.steps.push(tableStep(table, level, result, reads, prefixLength > 0 ? hash : null))
    }
    cursor.close()
  }

  view.hold()
  try {
    for (const memtable of view.memtables) {
      const { outcome } = await position(memtable.cursorAt(sequence, reverse))
      notes.steps.push({ source: 'memtable', outcome, blockReads: 0 })
    }
    for (const { level, tables } of view.runs) await explainRun(level, tables)
    return notes
  } finally {
    view.release()
    walk.counters.seeks++
    for (const name of Object.keys(walk.counters) as (keyof ScanCounters)[]) real.counters[name] += walk.counters[name]
  }
}
