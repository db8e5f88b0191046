// LevelDB's info log, the text in LOG and LOG.old, names each table that it writes and each file that it deletes.
// Where the manifest's edits are lost, it is the only record of which files are obsolete.

import type { Files } from './files.ts'

/** A line that is cut short may end within a number. A flush of an empty memtable reports 0 bytes, and leaves no table. */
const EVENT =
  / (?:Delete type=0 #(\d+)\s|Delete type=2 #(\d+)\s|(?:Level-0|Generated) table #(\d+)\S*: (?:\d+ keys, )?[1-9]\d* bytes)/g

export interface InfoLog {
  /** Write-ahead logs become obsolete in order, so this one is, and all before it. */
  lastDeletedLog: number
  deletedTables: Set<number>
  /** The tables that LevelDB wrote, and did not delete. */
  keptTables: Set<number>
}

export function readInfoLog(files: Files): InfoLog {
  const info: InfoLog = { lastDeletedLog: 0, deletedTables: new Set(), keptTables: new Set() }
  const text = ['LOG.old', 'LOG'].map((name) => files.read(name).bytes.toString('latin1')).join('|')
  for (const [, log, deleted, written] of text.matchAll(EVENT)) {
    const { deletedTables, keptTables } = info
    if (log !== undefined) info.lastDeletedLog = Math.max(info.lastDeletedLog, Number(log))
    else {
      // After a crash a number can be used again, so its last mention counts.
      const [from, to] = deleted === undefined ? [deletedTables, keptTables] : [keptTables, deletedTables]
      from.delete(Number(deleted ?? written))
      to.add(Number(deleted ?? written))
    }
  }
  return info
}
