// The warnings that a store emits: conditions that a user should know about, although every read is still correct.

import type { Table } from '../../table/table.ts'

/** The argument of a database's `'warning'` event. */
export interface Warning extends Error {
  code: 'FILTER_OVERFILLED' | 'FILTER_DAMAGED' | 'LOG_RECORDS_DROPPED' | 'LEADER_UNRESPONSIVE'
  /** The path of the file that the warning is about, or of the store's directory. */
  file: string
  /** The id of the table, as in `stats()`. */
  table?: number
  /** The number of keys in the filter, divided by its capacity. */
  load?: number
  /** The share of absent keys that the overfilled filter is expected to let through. */
  expectedFalsePositiveRate?: number
  /** The id of the process that holds the lock of a shared store. */
  pid?: number
  /** What to do about it. The message ends with the same text. */
  remedy: string
}

export type Warn = (warning: Warning) => void

export function warning(message: string, fields: Omit<Warning, keyof Error>): Warning {
  return Object.assign(new Error(`${message} ${fields.remedy}`), { name: 'BloomLevelWarning' }, fields)
}

export function warnOfFilter({ id, path, filter, filterDamage, index }: Table, warn: Warn): void {
  if (filterDamage !== null) {
    const message = `In ${path}, ${filterDamage.problem}. The table is read without its filter, which costs only speed.`
    warn(warning(message, { code: 'FILTER_DAMAGED', file: path, table: id, remedy: 'Call rebuildFilters().' }))
  }
  const held = index.keys + index.prefixes
  // A scalable filter grows instead of filling up, and a fuse filter is built for exactly its keys.
  if (filter === null || filter.type === 'scalable' || filter.type === 'fuse' || held <= filter.capacity) return
  const { capacity, expectedFalsePositiveRate } = filter
  const load = held / capacity
  const rate = `${(expectedFalsePositiveRate * 100).toPrecision(3)}%`
  const message =
    `The filter of ${path} holds ${held} keys${index.prefixes > 0 ? ' and prefixes' : ''}, ` +
    `${load.toFixed(1)} times its capacity of ${capacity}, so ${rate} of absent keys will cost a read.`
  const remedy = "Reopen without filter.capacity, or with filter.type 'scalable', and call rebuildFilters()."
  warn(warning(message, { code: 'FILTER_OVERFILLED', file: path, table: id, load, expectedFalsePositiveRate, remedy }))
}

export function logRecordsDropped(file: string, records: number): Warning {
  const message =
    `${file} has a gap in the part that was not yet synced, probably because of a power failure. ` +
    `All writes after the gap were dropped, including ${records} intact ${records === 1 ? 'record' : 'records'}.`
  const remedy = 'Use sync: true for writes that must survive a power failure.'
  return warning(message, { code: 'LOG_RECORDS_DROPPED', file, remedy })
}
