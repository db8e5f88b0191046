// What the command and the labs see beyond the public API: key ranges, filter bits and a table's keys.
// The package doesn't export this, so it can change with the engine.

import { Bytes, compareKeys, type Data } from '../bytes/bytes.ts'
import type { Store } from '../engine/store.ts'
import { hashBytes } from '../filters/hash.ts'
import type { TableFilter } from '../filters/kinds.ts'
import { BlockReader } from '../table/block.ts'
import { RunCursor } from '../table/run-cursor.ts'
import type { Table } from '../table/table.ts'
import { notOpen } from './calls.ts'

/** The engine behind each open database. */
export const stores = new WeakMap<object, Store>()

export interface TableShape {
  id: number
  level: number
  smallest: Buffer
  largest: Buffer
  /** Distinct keys, which is what the filter holds. */
  keys: number
  tombstones: number
  blocks: number
  filter: TableFilter | null
}

export interface TreeShape {
  /** The one being written, then the one being flushed, if any. */
  memtables: { entries: number; bytes: number }[]
  writeBufferSize: number
  levelCount: number
  /** In the order of `stats().tables`. */
  tables: TableShape[]
}

function storeOf(db: object): Store {
  const store = stores.get(db)
  if (store === undefined) throw notOpen()
  return store
}

function tableOf(db: object, id: number): Table {
  const table = storeOf(db).tree.view.tables.find((candidate) => candidate.id === id)
  if (table === undefined) throw new RangeError(`The store has no table ${id}. Compaction may have replaced it.`)
  return table
}

export function treeShape(db: object): TreeShape {
  const { view, settings } = storeOf(db).tree
  return {
    memtables: view.memtables.map(({ entries, bytes }) => ({ entries, bytes })),
    writeBufferSize: settings.writeBufferSize,
    levelCount: view.levels.length,
    tables: view.levels.flatMap((tables, level) =>
      tables.map(({ id, index, filter }) => ({
        id,
        level,
        smallest: index.smallest.toBuffer(),
        largest: index.largest.toBuffer(),
        keys: index.keys,
        tombstones: index.tombstones,
        blocks: index.blockCount,
        filter,
      })),
    ),
  }
}

/** The two halves of a key's hash, as a `TableFilter` takes them. */
export function keyHash(key: Data): [number, number] {
  const hash = new Int32Array(2)
  const bytes = typeof key === 'string' ? Buffer.from(key) : key
  hashBytes(bytes, 0, bytes.length, hash, 0)
  return [hash[0], hash[1]]
}

/** The block that a lookup of `key` reads in this table, or null if the key is past its end. */
export function blockFor(db: object, id: number, key: Data): { index: number; position: number; bytes: number } | null {
  const { index } = tableOf(db, id)
  const block = index.blockFor(Bytes.from(key))
  return block === index.blockCount
    ? null
    : { index: block, position: index.positions[block], bytes: index.sizeOf(block) }
}

/** The keys of one block, in order, tombstones too. Reading them doesn't count in `stats()`. */
export function blockKeys(db: object, id: number, block: number): Buffer[] {
  const reader = new BlockReader()
  tableOf(db, id).openFromFile(block, null, reader, new Bytes())
  const keys: Buffer[] = []
  while (reader.next()) keys.push(reader.entry.key.toBuffer())
  return keys
}

/** Each key of a table once, in order, tombstones too. The buffer is reused: copy a key to keep it. */
export function* tableKeys(db: object, id: number): Generator<Buffer> {
  const cursor = new RunCursor([tableOf(db, id)])
  const view = storeOf(db).tree.view.hold()
  const last = new Bytes()
  try {
    for (let more = cursor.seek(null), first = true; more; more = cursor.next(), first = false) {
      if (!first && compareKeys(cursor.entry.key, last) === 0) continue
      last.assign(cursor.entry.key)
      yield last.data.subarray(0, last.length)
    }
  } finally {
    cursor.close()
    view.release()
  }
}
