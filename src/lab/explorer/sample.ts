// A sample of a few thousand keys, read from evenly spaced blocks, represents a store of any size. It gives the axis
// along which tables are drawn, and the keys to look up. An absent key is one of them with a suffix, as in
// `otter-417~12`: it falls inside the same tables' ranges, so only a filter can save it a read.

import { murmur3 } from '../../filters/index.ts'
import { blockKeys, type TableShape, treeShape } from '../../inspect/open-store.ts'
import { countLeading } from '../measure.ts'
import { isCorruption } from '../scratch.ts'
import { sum } from '../sums.ts'
import type { Database } from './key-text.ts'
import type { Position } from './protocol.ts'

const MAX_BLOCKS = 1024
/** A block is as large as its largest value. */
const MAX_READ_BYTES = 16 << 20
const KEYS_PER_BLOCK = 4
/** A longer key, once escaped, might not fit in a request. */
export const MAX_PICKED_KEY_BYTES = 2048

const samples = new WeakMap<Database, { tableIds: string; sample: Sample }>()

/** Reads blocks only if the tables have changed since the last call. */
export async function sampleOf(db: Database): Promise<Sample> {
  const { tables } = treeShape(db)
  if (tables.length === 0) return new Sample(await db.keys({ limit: MAX_BLOCKS }).all())
  const tableIds = tables.map(({ id }) => id).join()
  const known = samples.get(db)
  if (known?.tableIds === tableIds) return known.sample
  const sample = new Sample(readKeys(db, tables))
  samples.set(db, { tableIds, sample })
  return sample
}

function readKeys(db: Database, tables: TableShape[]): Buffer[] {
  const blocks = sum(tables, (table) => table.blocks)
  const bytes = sum(db.stats().tables, (table) => table.bytes)
  const stride = Math.max(1, blocks / MAX_BLOCKS, bytes / MAX_READ_BYTES)
  const keys: Buffer[] = []
  let next = 0
  for (const table of tables) {
    for (; next < table.blocks; next += stride) keys.push(...someKeysOf(db, table.id, Math.floor(next)))
    next -= table.blocks
    // However few blocks are read, each table of a sorted run gets some width.
    if (table.level > 0) keys.push(table.smallest)
  }
  return keys.length > 0 ? keys : tables.map((table) => table.smallest)
}

function someKeysOf(db: Database, table: number, block: number): Buffer[] {
  try {
    const keys = blockKeys(db, table, block)
    const count = Math.min(keys.length, KEYS_PER_BLOCK)
    return Array.from({ length: count }, (_, i) => keys[Math.floor(((i + 0.5) * keys.length) / count)])
  } catch (error) {
    // The rest of a damaged store can still be drawn. A lookup that needs this block will report it.
    if (isCorruption(error)) return []
    throw error
  }
}

export class Sample {
  /** In order. Some may have been deleted since. */
  readonly keys: Buffer[]
  #draws = 0

  constructor(keys: Buffer[]) {
    this.keys = keys.sort(Buffer.compare)
  }

  positionOf(key: Buffer): Position {
    return countLeading(this.keys, (other) => other.compare(key) < 0) / (this.keys.length || 1)
  }

  spanOf({ smallest, largest }: { smallest: Buffer; largest: Buffer }): { from: Position; to: Position } {
    return { from: this.positionOf(smallest), to: this.positionOf(Buffer.concat([largest, Buffer.of(0)])) }
  }

  /** The same sequence in every run. */
  pick(): Buffer {
    return this.keys[murmur3(this.#draws++, 0) % this.keys.length]
  }
}

export function absentKey(near: Buffer, number: number): Buffer {
  return Buffer.concat([near.subarray(0, MAX_PICKED_KEY_BYTES), Buffer.from(`~${number}`)])
}
