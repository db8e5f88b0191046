// Gives the command and the labs a look inside an open store: key ranges, filter bits and a table's keys. The package
// doesn't export this, so it can change with the engine.

import { Bytes, compareKeys, type Data } from '../bytes/bytes.ts'
import { sum } from '../bytes/entry.ts'
import { STAMP_BYTES } from '../bytes/frame.ts'
import { boundsOf } from '../bytes/range.ts'
import type { Plan } from '../engine/compaction/plan.ts'
import { filterFromText } from '../engine/tree/settings.ts'
import type { Tree } from '../engine/tree/tree.ts'
import { hashBytes } from '../filters/hash.ts'
import type { TableFilter } from '../filters/kinds.ts'
import { Directory } from '../host/directory.ts'
import { SHARING_STATE } from '../host/file-names.ts'
import { nodeFileSystem } from '../host/node-file-system.ts'
import { storeOf } from '../level/open-stores.ts'
import { toFilterOptions } from '../level/options.ts'
import type { FilterOptions } from '../level/types.ts'
import { readManifest } from '../manifest/manifest.ts'
import { BlockReader } from '../table/block.ts'
import { FOOTER_BYTES } from '../table/format.ts'
import type { PrefixRule } from '../table/prefix.ts'
import { cursorOverRun } from '../table/run-cursor.ts'
import type { Table } from '../table/table.ts'

export { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../wal/write-batch.ts'

export interface TableShape {
  id: number
  level: number
  smallest: Buffer
  largest: Buffer
  bytes: number
  entries: number
  /** Distinct keys. The filter holds these, and the prefixes. */
  keys: number
  prefixes: number
  prefixRule: PrefixRule | null
  tombstones: number
  blocks: number
  filter: TableFilter | null
}

export interface TreeShape {
  /** The active memtable, then the immutable one that is being flushed, if any. */
  memtables: { entries: number; bytes: number }[]
  /** The sequence number of the latest write. */
  sequence: number
  writeBufferSize: number
  levelCount: number
  /** In the order of `stats().tables`. */
  tables: TableShape[]
  /**
   * The range tombstones that may still cover entries, oldest first, with the ids of the tables that could hold those.
   */
  clears: { sequence: number; gte: Buffer; lt: Buffer | null; tables: number[] }[]
}

function tableOf(db: object, id: number): Table {
  const table = storeOf(db).tree.version.tables.find((candidate) => candidate.id === id)
  if (table === undefined) throw new RangeError(`The store has no table ${id}. Compaction may have replaced it.`)
  return table
}

export const treeShape = (db: object): TreeShape => shapeOfTree(storeOf(db).tree)

export function shapeOfTree({ version, settings, sequence }: Tree): TreeShape {
  return {
    sequence,
    memtables: version.memtables.map(({ entries, bytes }) => ({ entries, bytes })),
    writeBufferSize: settings.writeBufferSize,
    levelCount: version.levels.length,
    tables: version.levels.flatMap((tables, level) => tables.map((table) => shapeOf(table, level))),
    clears: version.rangeTombstones.oldestFirst().map((tombstone) => ({
      sequence: tombstone.sequence,
      ...boundsOf(tombstone),
      tables: version.tables
        .filter((table) => table.cleanThrough < tombstone.sequence && table.overlaps(tombstone))
        .map(({ id }) => id),
    })),
  }
}

function shapeOf({ id, bytes, index, filter }: Table, level: number): TableShape {
  const { entries, keys, prefixes, prefixRule, tombstones, blockCount: blocks } = index
  const [smallest, largest] = [index.smallest.toBuffer(), index.largest.toBuffer()]
  return { id, level, smallest, largest, bytes, entries, keys, prefixes, prefixRule, tombstones, blocks, filter }
}

/** A finished flush or compaction. */
export interface BuildStep {
  kind: 'flush' | 'compaction'
  /** Why it ran. See engine/compaction/policy.ts. */
  reason: Plan['reason']
  /** What a flush wrote. Null for a compaction. */
  memtable: { entries: number; bytes: number } | null
  inputs: TableShape[]
  outputs: TableShape[]
}

export function stepOf({ reason, memtables, inputs }: Plan, outputs: Table[], level: number): BuildStep {
  return {
    kind: reason === 'flush' ? 'flush' : 'compaction',
    reason,
    memtable:
      reason === 'flush' ? { entries: sum(memtables, (m) => m.entries), bytes: sum(memtables, (m) => m.bytes) } : null,
    inputs: inputs.flatMap((tables, from) => tables.map((table) => shapeOf(table, from))),
    outputs: outputs.map((table) => shapeOf(table, level)),
  }
}

export interface TablePart {
  kind: 'data' | 'filter' | 'index' | 'footer' | 'stamp'
  position: number
  bytes: number
}

/** The parts of a table's file, in order. Each data block is one. */
export function tableParts(db: object, id: number): TablePart[] {
  const { index, indexPosition, bytes } = tableOf(db, id)
  const starts = [...index.positions, indexPosition, bytes - STAMP_BYTES - FOOTER_BYTES, bytes - STAMP_BYTES, bytes]
  const kinds = [
    ...Array.from({ length: index.blockCount }, () => 'data' as const),
    'filter',
    'index',
    'footer',
    'stamp',
  ] as const
  return kinds
    .map((kind, i) => ({ kind, position: starts[i], bytes: starts[i + 1] - starts[i] }))
    .filter((part) => part.bytes > 0)
}

/** The `filter` option that a store was last written with. Undefined if its manifest doesn't say, as in format 1. */
export async function recordedFilter(location: string): Promise<FilterOptions | false | undefined> {
  const settings = filterFromText((await readManifest(new Directory(nodeFileSystem, location))).filterOptions)
  return settings === undefined ? undefined : toFilterOptions(settings)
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
  reader.unpack(tableOf(db, id).readBlock(block))
  const keys: Buffer[] = []
  while (reader.next()) keys.push(reader.entry.key.toBuffer())
  return keys
}

/** Each key of a table once, in order, tombstones too. The buffer is reused: copy a key to keep it. */
export function* tableKeys(db: object, id: number): Generator<Buffer> {
  const cursor = cursorOverRun([tableOf(db, id)], { mayWait: false })
  const version = storeOf(db).tree.version.ref()
  const last = new Bytes()
  try {
    for (let more = cursor.seek(null), first = true; more; more = cursor.next(), first = false) {
      if (!first && compareKeys(cursor.entry.key, last) === 0) continue
      last.assign(cursor.entry.key)
      yield last.data.subarray(0, last.length)
    }
  } finally {
    cursor.close()
    version.unref()
  }
}

/** Whether the store has ever been opened with `multiprocess` or `multithreading`. */
export const wasShared = (location: string): boolean =>
  new Directory(nodeFileSystem, location).list().includes(SHARING_STATE)
