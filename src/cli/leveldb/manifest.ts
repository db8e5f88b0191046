// Which of a LevelDB store's files are live. Its manifest is a log of edits, each a run of tagged fields.

import { Fields } from './bytes.ts'

const TAG = {
  comparator: 1,
  log: 2,
  nextFile: 3,
  lastSequence: 4,
  compactionPointer: 5,
  deletedTable: 6,
  newTable: 7,
  previousLog: 9,
}

export interface LiveFiles {
  /** This log and all later ones are live. */
  log: number
  previousLog: number
  /** The size of each table, by its number. */
  tables: Map<number, number>
}

/** Null if the edits never name a log, as the first two of any manifest do. */
export function liveFiles(edits: Buffer[], name: string): LiveFiles | null {
  const live: LiveFiles = { log: -1, previousLog: 0, tables: new Map() }
  for (const edit of edits) {
    const fields = new Fields(edit)
    const skipString = () => fields.skip(fields.varint())
    while (!fields.done) {
      const [tag, first] = [fields.varint(), fields.varint()]
      if (tag === TAG.comparator) fields.skip(first)
      else if (tag === TAG.log) live.log = first
      else if (tag === TAG.previousLog) live.previousLog = first
      else if (tag === TAG.compactionPointer) skipString()
      // An edit that moves a table to another level deletes it first.
      else if (tag === TAG.deletedTable) live.tables.delete(fields.varint())
      else if (tag === TAG.newTable) {
        live.tables.set(fields.varint(), fields.varint())
        // Its smallest and its largest key.
        skipString()
        skipString()
      } else if (tag !== TAG.nextFile && tag !== TAG.lastSequence) {
        throw new Error(`${name} has fields that LevelDB doesn't write. It may be RocksDB's, which migrate can't read.`)
      }
    }
  }
  return live.log === -1 ? null : live
}
