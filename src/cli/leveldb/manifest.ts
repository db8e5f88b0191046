// What a LevelDB store's manifest says of its files. A manifest is a log of edits, each a run of tagged fields. The
// first edit is a snapshot: it names the comparator, and lists every table that was live when the store was opened.

import { commandLine } from '../invocation.ts'
import { quote } from '../terminal.ts'
import { Fields } from './bytes.ts'
import type { Files } from './files.ts'
import { describeDamageIn, readLog } from './log.ts'
import { type Version, versionOf } from './version.ts'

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
const NOTHING = Buffer.alloc(0)

export interface LiveTable {
  sizeBytes: number
  smallest: Buffer
  largest: Buffer
}

/** For a store whose keys are not sorted by their bytes. `evidence` is a clause that says how that is known. */
export function otherComparator(evidence: string, isIndexedDb = false): Error {
  const remedy = isIndexedDb
    ? 'It is an IndexedDB of Chrome or Electron: export its records from there, through the IndexedDB API, as JSON Lines'
    : 'Export the entries as JSON Lines with the application that wrote them'
  return new Error(
    `${evidence}. migrate copies only a store with LevelDB's default comparator, which sorts keys by their bytes. ` +
      `${remedy}, and load that file with "${commandLine('import')}".`,
  )
}

export class Manifest {
  /** This log and all later ones are live. It is null until an edit names one, as the first two of any manifest do. */
  log: number | null = null
  previousLog = 0
  lastSequence = 0
  readonly tables = new Map<number, LiveTable>()
  /** The edits quote the first and the last key of each table. These are the tombstones among them. */
  readonly tombstones: Version[] = []
  /** Why the manifest that was replayed last is not whole, if it isn't. */
  problem: string | null = null
  /** Whether its last edit is unfinished. LevelDB ignores such an edit, and had not yet acted on it. */
  isTorn = false
  readonly #deleted = new Set<number>()
  #snapshotNumber = 0

  /** Applies the intact edits of these manifests, oldest first. */
  constructor(files: Files, manifests: [number: number, name: string][]) {
    for (const [number, name] of manifests) this.#replay(files, number, name)
  }

  /** A table that is neither live nor obsolete is one that no edit mentions, and that was made since the snapshot. */
  isObsoleteTable(number: number): boolean {
    return !this.tables.has(number) && (number < this.#snapshotNumber || this.#deleted.has(number))
  }

  isLiveLog(number: number): boolean {
    return number >= (this.log ?? 0) || number === this.previousLog
  }

  #replay(files: Files, number: number, name: string): void {
    const { bytes, problem } = files.read(name)
    const log = readLog(bytes)
    this.isTorn = log.tornAt !== null
    this.problem = problem ?? (bytes.length === 0 ? 'it is empty' : describeDamageIn(log))
    const hasSnapshot = log.records[0]?.[0] === TAG.comparator
    if (hasSnapshot) {
      this.#snapshotNumber = number
      this.tables.clear()
    }
    for (const edit of log.records) {
      if (this.#apply(new Fields(edit), files.path(name))) continue
      if (hasSnapshot) {
        const finding = `${files.path(name)} has fields that LevelDB doesn't write.`
        throw new Error(`${finding} It may be RocksDB's, which migrate can't read.`)
      }
      this.problem ??= 'it is not a manifest'
    }
    if (!hasSnapshot || this.log === null) this.problem ??= 'it is cut short'
  }

  /** Returns false if the edit is not one of LevelDB's. */
  #apply(fields: Fields, path: string): boolean {
    try {
      while (!fields.done) {
        // The second varint is the field's value, or else its length or a level.
        const [tag, first] = [fields.varint(), fields.varint()]
        if (tag === TAG.comparator) checkComparator(fields.bytes(first).toString(), path)
        else if (tag === TAG.log) this.log = first
        else if (tag === TAG.previousLog) this.previousLog = first
        else if (tag === TAG.lastSequence) this.lastSequence = first
        else if (tag === TAG.compactionPointer) this.#readKey(fields)
        // An edit that moves a table to another level deletes it first.
        else if (tag === TAG.deletedTable) this.#delete(fields.varint())
        else if (tag === TAG.newTable) {
          const [number, sizeBytes] = [fields.varint(), fields.varint()]
          this.tables.set(number, { sizeBytes, smallest: this.#readKey(fields), largest: this.#readKey(fields) })
        } else if (tag !== TAG.nextFile) return false
      }
      return true
    } catch (error) {
      if (error instanceof RangeError) return false
      throw error
    }
  }

  #delete(table: number): void {
    this.tables.delete(table)
    this.#deleted.add(table)
  }

  #readKey(fields: Fields): Buffer {
    const version = versionOf(fields.bytes(), NOTHING)
    if (version.value === null) this.tombstones.push(version)
    return version.key
  }
}

function checkComparator(name: string, path: string): void {
  if (name === 'leveldb.BytewiseComparator') return
  throw otherComparator(`${path} names the comparator ${quote(name)}`, name.startsWith('idb_cmp'))
}
