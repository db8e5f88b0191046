// Compactions that move nothing down, but give space back: of cleared ranges, of versions that only a snapshot kept,
// and of tables too small to be worth a file.

import { sum } from '../../bytes/entry.ts'
import type { RangeTombstone } from '../../bytes/range.ts'
import type { Table } from '../../table/table.ts'
import type { Levels } from '../tree/levels.ts'
import type { Tree } from '../tree/tree.ts'
import { awaitsClear } from '../tree/version.ts'
import { inPlace, type Plan } from './plan.ts'

/** A table is rewritten once this share of it is dead. */
const DEAD_SHARE = 1 / 4
/** Reads check each clear, so beyond this many the oldest is applied whatever that costs. */
export const MAX_CLEARS = 32
/** Of the usual size of a table. */
const TINY_SHARE = 1 / 16
const TINY_NEIGHBOURS = 4

/** Whether the table can be dropped unread. */
export function isCleared(table: Table, rangeTombstones: readonly RangeTombstone[]): boolean {
  return rangeTombstones.some((clear) => table.index.lastSequence < clear.sequence && table.liesWithin(clear))
}

export function planTidying(tree: Tree): Plan | null {
  const { levels, flushedRangeTombstones } = tree.version
  // Compaction may apply a clear once no crash can undo it, and no snapshot is older.
  const ripe = flushedRangeTombstones.filter(({ sequence }) => sequence <= tree.oldestSnapshot)
  return planForClears(levels, ripe) ?? planForDeadVersions(tree) ?? planForTinyTables(tree)
}

function planForClears(levels: Levels, rangeTombstones: RangeTombstone[]): Plan | null {
  if (rangeTombstones.length === 0) return null
  for (const tables of levels) {
    const cleared = tables.filter((table) => isCleared(table, rangeTombstones))
    if (cleared.length > 0) return inPlace('cleared', levels, cleared)
  }
  const deadBytes = (table: Table): number =>
    sum(rangeTombstones, (clear) => (awaitsClear(table, clear) ? table.bytesIn(clear) : 0))
  const isDue = (table: Table): boolean =>
    deadBytes(table) >= table.bytes * DEAD_SHARE ||
    (rangeTombstones.length > MAX_CLEARS && awaitsClear(table, rangeTombstones[0]))
  const table = levels.flat().find(isDue)
  return table === undefined ? null : inPlace('cleared', levels, [table])
}

function planForDeadVersions({ version: { levels }, oldestSnapshot }: Tree): Plan | null {
  for (const [level, tables] of levels.entries()) {
    const table = tables.find(({ index: { entries, keys, tombstones, lastSequence } }) => {
      const dead = entries - keys + (level === levels.length - 1 ? tombstones : 0)
      return dead >= entries * DEAD_SHARE && lastSequence <= oldestSnapshot
    })
    if (table !== undefined) return inPlace('dead versions', levels, [table])
  }
  return null
}

function planForTinyTables({ version: { levels }, settings }: Tree): Plan | null {
  const tinyBytes = Math.min(settings.writeBufferSize, settings.maxFileSize) * TINY_SHARE
  for (const tables of levels.slice(1)) {
    let start = 0
    for (let end = 0; end <= tables.length; end++) {
      if (end < tables.length && tables[end].bytes < tinyBytes) continue
      if (end - start >= TINY_NEIGHBOURS) return inPlace('tiny tables', levels, tables.slice(start, end))
      start = end + 1
    }
  }
  return null
}
