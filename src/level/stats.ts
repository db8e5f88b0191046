// Implements `stats()`, `approximateSize()` and `getProperty()`.

import type { Bytes } from '../bytes/bytes.ts'
import { sum } from '../bytes/entry.ts'
import type { Range } from '../bytes/range.ts'
import type { Engine } from '../engine/store.ts'
import { bytesOf } from '../engine/tree/levels.ts'
import { WriteCounters } from '../engine/write/write-ahead-log.ts'
import { ignore } from '../errors.ts'
import type { Table } from '../table/table.ts'
import type { FilterStats, Stats } from './types.ts'

export function statsOf({ tree, lookups, scanCounters, writer }: Engine): Stats {
  const cache = tree.tableCache.blockCache
  return {
    reads: { ...lookups.counters },
    scans: { ...scanCounters },
    writes: { ...(writer?.counters ?? new WriteCounters()) },
    cache: { bytes: cache?.bytes ?? 0, capacity: cache?.capacity ?? 0, shared: cache?.isShared ?? false },
    tables: tree.version.levels.flatMap((tables, level) =>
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

/** The bytes of the data blocks in a range. The memtable doesn't count, as in LevelDB. */
export async function approximateSize(store: Engine, range: Range): Promise<number> {
  // LevelDB flushes its log when it opens, so its sizes include all the writes from before that. This store doesn't,
  // so it flushes here to give the same answer.
  if (store.writer?.hasReplayedWrites) await store.flush().catch(ignore)
  return sum(store.tree.version.tables, (table) => table.bytesIn(range))
}

/** Supports three of LevelDB's properties. Any other name gives an empty string, as in classic-level. */
export function propertyOf({ tree, writer }: Engine, name: string): string {
  const { levels } = tree.version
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
  const rows = levels.map((tables, i) => row(i, tables.length, megabytes(bytesOf(tables))))
  const { flushBytes, compactionBytes } = writer?.counters ?? new WriteCounters()
  const written = `Written (MB): ${megabytes(flushBytes)} by flushes, ${megabytes(compactionBytes)} by compactions\n`
  return `Compactions\n${row('Level', 'Files', 'Size(MB)')}${rows.join('')}${written}`
}
