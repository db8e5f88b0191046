// The engine's settings and their defaults. level/options.ts validates a user's options and turns them into these.

import type { FilterSpec } from '../../filters/kinds.ts'
import type { PrefixRule } from '../../table/prefix.ts'
import type { TableLayout } from '../../table/table-writer.ts'

export interface FilterSettings extends FilterSpec {
  /** Whether `bitsPerKey` is a mean over the store, instead of the same for every table. */
  perLevel: boolean
  prefixRule: PrefixRule | null
}

export interface Settings extends TableLayout {
  createIfMissing: boolean
  errorIfExists: boolean
  readOnly: boolean
  autoCompact: boolean
  /** Null means the block cache that the stores of a thread share. */
  cacheSize: number | null
  writeBufferSize: number
  maxOpenFiles: number
  maxFileSize: number
  levelRatio: number
  filter: FilterSettings | null
}

export const DEFAULT_SETTINGS: Settings = {
  createIfMissing: true,
  errorIfExists: false,
  readOnly: false,
  autoCompact: true,
  compression: true,
  cacheSize: null,
  writeBufferSize: 4 << 20,
  blockSize: 1536,
  blockRestartInterval: 16,
  maxOpenFiles: 1000,
  maxFileSize: 2 << 20,
  levelRatio: 10,
  filter: { type: 'bloom', bitsPerKey: 10, perLevel: true, prefixRule: null },
}

/** The filter settings as the manifest records them: JSON, with a separator in hex. */
export function filterToText(filter: FilterSettings | null): string {
  const rule = filter?.prefixRule
  if (!rule || 'length' in rule) return JSON.stringify(filter)
  return JSON.stringify({ ...filter, prefixRule: { separator: Buffer.from(rule.separator).toString('hex') } })
}

/** Returns undefined if the manifest doesn't record the settings, and null if filters are off. */
export function filterFromText(text: string): FilterSettings | null | undefined {
  try {
    return JSON.parse(text, (name, value) => (name === 'separator' ? Buffer.from(value, 'hex') : value))
  } catch {
    return undefined
  }
}
