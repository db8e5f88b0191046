// What the engine is told when it opens a store. The options are checked, and their defaults filled in, above it.

import type { FilterSpec } from '../../filters/kinds.ts'
import type { TableLayout } from '../../table/table-writer.ts'

export interface FilterSettings extends FilterSpec {
  /** Spend `bitsPerKey` as a mean over the store, and not on each table alike. */
  perLevel: boolean
}

export interface Settings extends TableLayout {
  createIfMissing: boolean
  errorIfExists: boolean
  readOnly: boolean
  autoCompact: boolean
  cacheSize: number
  writeBufferSize: number
  maxOpenFiles: number
  maxFileSize: number
  filter: FilterSettings | null
}

export const DEFAULT_SETTINGS: Settings = {
  createIfMissing: true,
  errorIfExists: false,
  readOnly: false,
  autoCompact: true,
  compression: true,
  cacheSize: 8 << 20,
  writeBufferSize: 4 << 20,
  blockSize: 4096,
  blockRestartInterval: 16,
  maxOpenFiles: 1000,
  maxFileSize: 2 << 20,
  filter: { type: 'bloom', bitsPerKey: 10, perLevel: true },
}

/** For the lock, two logs, the manifest, the directory, and three tables being written. */
const OTHER_FILES = 8

/** Shares `maxOpenFiles` between the tables that reads keep open and those that a compaction does. */
export function openFileShares({ maxOpenFiles }: Settings): { reads: number; compaction: number } {
  const compaction = Math.min(Math.ceil(maxOpenFiles / 8), 32)
  return { reads: Math.max(maxOpenFiles - compaction - OTHER_FILES, 1), compaction }
}
