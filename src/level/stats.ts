// The figures that a store gives about itself.

import { type Bytes, compareKeys } from '../bytes/bytes.ts'
import { overlapping } from '../engine/compaction/plan.ts'
import type { Store } from '../engine/store.ts'
import { sum } from '../engine/tree/view.ts'
import type { Table } from '../table/table.ts'
import type { FilterStats, Stats } from './types.ts'

export function statsOf({ tree, lookup }: Store): Stats {
  return {
    reads: { ...lookup.counters },
    writes: { ...tree.counters },
    tables: tree.view.levels.flatMap((tables, level) =>
      tables.map((table) => ({
        id: table.id,
        level,
        entries: table.index.entries,
        bytes: table.bytes,
        filter: filterStats(table),
      })),
    ),
  }
}

function filterStats({ filter, rejections, falsePositives }: Table): FilterStats | null {
  if (filter === null) return null
  const { type, bits, hashes, capacity, fillRatio, expectedFalsePositiveRate } = filter
  return { type, bits, hashes, capacity, fillRatio, expectedFalsePositiveRate, rejections, falsePositives }
}

/** The bytes of the data blocks between two keys. The memtable doesn't count, as in LevelDB. */
export function approximateSize({ tree }: Store, start: Bytes, end: Bytes): number {
  if (compareKeys(start, end) >= 0) return 0
  const tables = overlapping(tree.view.tables, { smallest: start, largest: end })
  return sum(tables, ({ index }) => index.positions[index.blockFor(end)] - index.positions[index.blockFor(start)])
}

/** LevelDB's three properties. Any other name gives an empty string, as there. */
export function propertyOf({ tree }: Store, name: string): string {
  const { levels } = tree.view
  const level = /^leveldb\.num-files-at-level(\d+)$/.exec(name)
  if (level !== null) return String(levels[Number(level[1])]?.length ?? 0)
  if (name === 'leveldb.sstables') {
    const quote = (key: Bytes): string => JSON.stringify(key.toBuffer().toString())
    const line = ({ id, bytes, index }: Table): string =>
      ` ${id}:${bytes}[${quote(index.smallest)} .. ${quote(index.largest)}]\n`
    return levels.map((tables, i) => `--- level ${i} ---\n${tables.map(line).join('')}`).join('')
  }
  if (name !== 'leveldb.stats') return ''
  const megabytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1)
  const row = (...cells: (string | number)[]): string => `${cells.map((cell) => String(cell).padStart(9)).join('')}\n`
  const rows = levels.map((tables, i) => row(i, tables.length, megabytes(sum(tables, (table) => table.bytes))))
  const { flushBytes, compactionBytes } = tree.counters
  const written = `Written (MB): ${megabytes(flushBytes)} by flushes, ${megabytes(compactionBytes)} by compactions\n`
  return `Compactions\n${row('Level', 'Files', 'Size(MB)')}${rows.join('')}${written}`
}
