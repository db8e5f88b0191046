// Estimates the garbage in a store: the bytes of entries that no reader can see any more.
//
// Counting tombstones would not do. One tombstone may hide ten bytes or ten megabytes, and an overwrite hides as much as
// a deletion. So the estimate samples the tables: it picks positions that are spread evenly over all their bytes, takes
// the entry at each, and looks up whether anything newer hides it. A large entry is picked more often than a small one,
// in proportion to its size, so the share of hidden samples is the share of garbage for any mix of sizes.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { type Cursor, firstWhere, sum } from '../../bytes/entry.ts'
import { hashBytes } from '../../filters/hash.ts'
import { Pacer } from '../../host/pacer.ts'
import { cursorOverRun } from '../../table/run-cursor.ts'
import { type Table, tableFor } from '../../table/table.ts'
import { UNKNOWN_SEQUENCE } from '../../table/table-index.ts'
import { bytesOf, overlappingInRun, type Run } from '../tree/levels.ts'
import type { RangeTombstoneSet } from '../tree/range-tombstone-set.ts'
import type { Settings } from '../tree/settings.ts'
import type { ReadView } from '../tree/tree.ts'
import { pendingIn, rangeDeletedBytes, type Version } from '../tree/version.ts'
import { GARBAGE_SAMPLES, maxGarbageBytes, overheadBytes } from './tuning.ts'

/** For each table, the bytes of entries that something newer hides, and of tombstones that nothing does. */
export type Estimates = Map<Table, { hidden: number; tombstones: number }>

export class Garbage {
  /** Whether the store holds more garbage than it may. */
  readonly isExcessive: boolean
  readonly #estimates: Estimates
  readonly #rangeTombstones: RangeTombstoneSet
  readonly #settings: Settings
  readonly #rangeDeleted = new Map<Table, number>()

  constructor({ version, rangeTombstones }: ReadView, estimates: Estimates, settings: Settings) {
    this.isExcessive = exceedsLimit(totalOf(estimates), version, settings)
    this.#estimates = estimates
    this.#rangeTombstones = rangeTombstones
    this.#settings = settings
  }

  /**
   * The bytes that rewriting a table would free. The index shows exactly what range tombstones delete. The samples are
   * too few to judge one table of a large store, so they count only when something has to be collected.
   */
  bytesIn(table: Table, dropsTombstones: boolean): number {
    const estimate = this.isExcessive ? this.#estimates.get(table) : undefined
    const sampled = estimate === undefined ? 0 : estimate.hidden + (dropsTombstones ? estimate.tombstones : 0)
    return Math.min(Math.max(sampled, this.#rangeDeletedBytes(table)), table.bytes)
  }

  #rangeDeletedBytes(table: Table): number {
    if (this.#rangeTombstones.fragments.length === 0) return 0
    // A tombstone that waits for this table takes room in memory and in every manifest, so it counts as garbage too.
    const bytes =
      this.#rangeDeleted.get(table) ??
      rangeDeletedBytes(table, this.#rangeTombstones) +
        (pendingIn(table, this.#rangeTombstones).length * overheadBytes(this.#settings)) / 4
    this.#rangeDeleted.set(table, bytes)
    return bytes
  }
}

const totalOf = (estimates: Estimates): number => sum([...estimates.values()], (e) => e.hidden + e.tombstones)

const exceedsLimit = (bytes: number, { tables }: Version, settings: Settings): boolean =>
  bytes > maxGarbageBytes(bytesOf(tables) - bytes, settings)

/** `oldest` is the oldest state that any reader may still ask for. The same tree always gives the same estimate. */
export async function estimateGarbage(oldest: ReadView, settings: Settings, isBusy: boolean): Promise<Estimates> {
  const { version } = oldest
  const seed = sum(version.tables, (table) => table.id)
  let estimates: Estimates = new Map()
  for (const samples of isBusy ? GARBAGE_SAMPLES.slice(0, -1) : GARBAGE_SAMPLES) {
    estimates = await sample(oldest, samples, seed)
    // Three standard errors, where a quarter of the bytes are garbage: 3 * sqrt(1/4 * 3/4) is 1.3.
    const threeErrors = (1.3 * bytesOf(version.tables)) / Math.sqrt(samples)
    const isPrecise = threeErrors < settings.writeBufferSize / 2
    if (isPrecise || !exceedsLimit(totalOf(estimates) + threeErrors, version, settings)) break
  }
  return estimates
}

async function sample(oldest: ReadView, samples: number, seed: number): Promise<Estimates> {
  const { runs, tables: all } = oldest.version
  const step = bytesOf(all) / samples
  // Each step has one sample at a random place in it. Fixed places could fall in with a pattern in the keys.
  const positionOf = (number: number): number => (number + random(seed, number)) * step
  const estimates: Estimates = new Map()
  const pacer = new Pacer()
  let [offset, count] = [0, 0]
  for (const [i, { tables }] of runs.entries()) {
    const newer = runs.slice(0, i)
    for (const table of tables) {
      const positions: number[] = []
      for (; positionOf(count) < offset + table.bytes; count++) positions.push(positionOf(count) - offset)
      offset += table.bytes
      if (positions.length === 0 || !mayHoldGarbage(table, newer, oldest)) continue
      // The index alone shows that range tombstones have deleted nearly all of a table.
      const isDeleted = rangeDeletedBytes(table, oldest.rangeTombstones) > 0.9 * (table.bytes - table.tailBytes)
      const estimate = { hidden: isDeleted ? table.bytes : 0, tombstones: 0 }
      for (const position of isDeleted ? [] : positions) {
        const entry = await entryAt(table, position / table.bytes)
        if (await isHidden(entry, table, newer, oldest)) estimate.hidden += step
        else if (entry.deleted && entry.sequence <= oldest.sequence) estimate.tombstones += step
        await pacer.step(4 << 10)
      }
      estimates.set(table, estimate)
    }
  }
  return estimates
}

function mayHoldGarbage(table: Table, newer: readonly Run[], { rangeTombstones }: ReadView): boolean {
  const { entries, keys, tombstones } = table.index
  if (entries > keys || tombstones > 0 || pendingIn(table, rangeTombstones).length > 0) return true
  return newer.some(({ tables }) => overlappingInRun(tables, table.range).length > 0)
}

interface Sample {
  key: Bytes
  sequence: number
  deleted: boolean
}

/** The entry that lies at this fraction of a table's data. */
async function entryAt(table: Table, fraction: number): Promise<Sample> {
  const { index } = table
  const position = fraction * index.positions[index.blockCount]
  const block = firstWhere(index.blockCount - 1, (i) => index.positions[i + 1] > position)
  const largeValueSequence = index.largeValueSequence(block)
  if (largeValueSequence !== undefined && (largeValueSequence !== UNKNOWN_SEQUENCE || index.entries === index.keys)) {
    // A large value needn't be read. If its age is unknown, any pending range tombstone is taken to be newer.
    const key = new Bytes()
    index.readSeparator(block, key)
    return { key, sequence: largeValueSequence || table.cleanThrough, deleted: false }
  }
  const reader = await table.fetchBlock(block)
  reader.moveToFraction((position - index.positions[block]) / index.sizeOf(block))
  const { key, sequence, deleted } = reader.entry
  return { key: Bytes.from(key.window()), sequence, deleted }
}

async function isHidden(sample: Sample, own: Table, newer: readonly Run[], oldest: ReadView): Promise<boolean> {
  const { key, sequence } = sample
  if (oldest.rangeTombstones.covering(key, sequence) !== undefined) return true
  const hash = hashOf(key)
  for (const { tables } of newer) {
    const table = tables[tableFor(tables, key)]
    if (mayContain(table, key, hash) && (await visibleSequence(table, key, oldest.sequence)) > 0) return true
  }
  // Entries that a snapshot once needed lie in the same table as the newer ones that hide them.
  return own.index.entries > own.index.keys && (await visibleSequence(own, key, oldest.sequence)) > sequence
}

/** The sequence number of the table's newest entry for `key` up to `limit`, or 0 if it has none. */
async function visibleSequence(table: Table, key: Bytes, limit: number): Promise<number> {
  const cursor = cursorOverRun([table], { keysOnly: true })
  try {
    for (let more = await moved(cursor, cursor.seek(key)); more; more = await moved(cursor, cursor.next())) {
      if (compareKeys(cursor.entry.key, key) !== 0) break
      if (cursor.entry.sequence <= limit) return cursor.entry.sequence
    }
    return 0
  } finally {
    cursor.close()
  }
}

/** An upper bound on the bytes of tables that a memtable's entries hide, found without a read. */
export function bytesHiddenByMemtable({ memtables, runs }: Version): number {
  const cursor = memtables[0].cursorAt(Number.POSITIVE_INFINITY, false)
  let bytes = 0
  for (let more = cursor.seek(null); more; more = cursor.next()) {
    const { key } = cursor.entry
    const hash = hashOf(key)
    const table = runs.map(({ tables }) => tables[tableFor(tables, key)]).find((t) => mayContain(t, key, hash))
    if (table !== undefined) bytes += table.index.sizeOf(table.index.blockFor(key))
  }
  return bytes
}

const moved = async (cursor: Cursor, hasEntry: boolean): Promise<boolean> => hasEntry || (cursor.pending ?? false)

const mayContain = (table: Table | undefined, key: Bytes, hash: Int32Array): boolean =>
  table?.covers(key) === true && table.filter?.hasHash(hash[0], hash[1]) !== false

function hashOf(key: Bytes): Int32Array {
  const hash = new Int32Array(2)
  hashBytes(key.data, 0, key.length, hash, 0)
  return hash
}

/** A number from 0 up to 1 that depends only on its arguments. */
function random(seed: number, count: number): number {
  const mixed = Math.imul(Math.imul(seed, 0x2545f491) + count, 0x9e3779b1)
  return (Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0) / 2 ** 32
}
