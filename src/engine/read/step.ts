// One step in the result of `explain` or `explainScan`: what happened at one memtable or table.

import type { Probe } from '../../filters/kinds.ts'
import type { Table } from '../../table/table.ts'

export type Outcome = 'out-of-range' | 'filter-rejected' | 'false-positive' | 'absent' | 'found' | 'deleted'

export interface Step {
  source: 'memtable' | 'table'
  table?: number
  level?: number
  outcome: Outcome
  /** The filter bits that were examined, up to the first that was not set. */
  probes?: Probe[]
  /** The chance that this table's filter says "maybe" to a key that the table lacks. */
  falsePositiveProbability?: number
  blockReads: number
}

/** `hash` is the hash that was checked against the filter, or null if there was no check. */
export function tableStep(table: Table, level: number, outcome: Outcome, blockReads: number, hash: Int32Array | null) {
  const { id, filter } = table
  const step: Step = { source: 'table', table: id, level, outcome, blockReads }
  if (filter === null || hash === null || outcome === 'out-of-range') return step
  return {
    ...step,
    probes: filter.probes(hash[0], hash[1]),
    falsePositiveProbability: filter.expectedFalsePositiveRate,
  }
}
