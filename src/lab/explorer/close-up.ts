// Inside one table: its parts, the bits of its filter, where a key probes them, who set those bits, and the block behind them.

import type { TableFilter } from '../../filters/kinds.ts'
import {
  blockFor,
  blockKeys,
  keyHash,
  type TableShape,
  tableKeys,
  tableParts,
  treeShape,
} from '../../inspect/open-store.ts'
import { covers } from '../measure.ts'
import { type Database, toShortText } from './key-text.ts'
import { type BitPage, type CloseUp, PAGE_BITS, type Part, type Probe } from './protocol.ts'
import { Refusal } from './refusal.ts'

const NEIGHBOUR_BITS = 4
const NEIGHBOUR_KEYS = 2
const NAMED_KEYS = 3
/** A filter doesn't know who set a bit: finding out means hashing the whole table again. */
const MAX_REHASHED_KEYS = 2_000_000
/** A table this small is hashed again for any lookup, and a larger one only for a false positive. */
const FEW_KEYS = 20_000

export function bitPage(db: Database, id: number, start: number): BitPage {
  const { filter } = tableOf(db, id)
  if (filter === null) throw new Refusal(409, `Table ${id} has no filter in use.`)
  return { start, bits: bitsOf(filter, start, start + PAGE_BITS) }
}

export function partsOf(db: Database, id: number): Part[] {
  const parts: Part[] = []
  for (const { kind, position, bytes } of tableParts(db, tableOf(db, id).id)) {
    const last = parts.at(-1)
    if (last?.kind === kind) Object.assign(last, { bytes: last.bytes + bytes, pieces: last.pieces + 1 })
    else parts.push({ kind, position, bytes, pieces: 1 })
  }
  return parts
}

export function closeUp(db: Database, id: number, key: Buffer): CloseUp {
  const table = tableOf(db, id)
  if (!covers(table, key)) return { probes: [], block: null }
  const { filter } = table
  const hash = keyHash(key)
  const read = filter === null || filter.hasHash(...hash) ? readBlock(db, id, key) : null
  const block = read?.block ?? null
  if (filter === null) return { probes: [], block }

  if (filter.type === 'fuse') {
    const slotBits = Math.round(-Math.log2(filter.expectedFalsePositiveRate))
    return { probes: filter.hashPositions(...hash).map((bit) => probeAt(filter, bit, slotBits)), block }
  }
  const probes = filter.probes(...hash).map(({ bit }) => probeAt(filter, bit, 1))
  const isFalsePositive = read !== null && !read.holdsKey
  if (table.keys <= (isFalsePositive ? MAX_REHASHED_KEYS : FEW_KEYS)) nameSetters(db, id, filter, probes)
  return { probes, block }
}

function tableOf(db: Database, id: number): TableShape {
  const table = treeShape(db).tables.find((candidate) => candidate.id === id)
  if (table === undefined) throw new Refusal(409, `Table ${id} is gone: compaction has replaced it.`)
  return table
}

function bitsOf(filter: TableFilter, start: number, end: number): string {
  let bits = ''
  for (let bit = Math.max(start, 0); bit < Math.min(end, filter.bits); bit++) bits += filter.bit(bit) ? '1' : '0'
  return bits
}

function probeAt(filter: TableFilter, bit: number, width: number): Probe {
  return {
    bit,
    before: bitsOf(filter, bit - NEIGHBOUR_BITS, bit),
    value: bitsOf(filter, bit, bit + width),
    after: bitsOf(filter, bit + width, bit + width + NEIGHBOUR_BITS),
    setBy: null,
  }
}

function nameSetters(db: Database, id: number, filter: TableFilter, probes: Probe[]): void {
  const setters = new Map<number, NonNullable<Probe['setBy']>>()
  for (const { bit, value } of probes) if (value === '1') setters.set(bit, { keys: [], count: 0 })
  if (setters.size === 0) return
  for (const key of tableKeys(db, id)) {
    const bits = filter.hashPositions(...keyHash(key))
    for (const [i, bit] of bits.entries()) {
      const setBy = setters.get(bit)
      if (setBy === undefined || bits.indexOf(bit) < i) continue
      if (setBy.count++ < NAMED_KEYS) setBy.keys.push(toShortText(key))
    }
  }
  for (const probe of probes) probe.setBy = setters.get(probe.bit) ?? null
}

function readBlock(db: Database, id: number, key: Buffer) {
  const place = blockFor(db, id, key)
  if (place === null) return null
  const keys = blockKeys(db, id, place.index)
  const before = keys.filter((other) => other.compare(key) < 0).slice(-NEIGHBOUR_KEYS)
  const after = keys.filter((other) => other.compare(key) > 0).slice(0, NEIGHBOUR_KEYS)
  return {
    block: { ...place, entries: keys.length, before: before.map(toShortText), after: after.map(toShortText) },
    holdsKey: keys.some((other) => other.equals(key)),
  }
}
