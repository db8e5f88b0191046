// Some tables taken together: a level for `inspect`, and the whole store before and after `compact`.

import { sum } from '../../bytes/entry.ts'
import type { TableStats } from '../../index.ts'
import { formatBytes, formatNumber, formatPercent, formatTable } from '../format.ts'

export function summarize(tables: TableStats[]) {
  const entries = sum(tables, (table) => table.entries)
  // A table without a filter says "maybe" to every key.
  const weightedRate = sum(tables, (table) => table.entries * (table.filter?.expectedFalsePositiveRate ?? 1))
  return {
    tables: tables.length,
    entries,
    bytes: sum(tables, (table) => table.bytes),
    filterTypes: [...new Set(tables.map((table) => table.filter?.type ?? 'none'))].sort(),
    filterBits: sum(tables, (table) => table.filter?.bits ?? 0),
    expectedFalsePositiveRate: entries === 0 ? 0 : weightedRate / entries,
  }
}

export function formatSummaries(title: string, summaries: [label: string, ReturnType<typeof summarize>][]): string {
  const rows = summaries.map(
    ([label, { tables, entries, bytes, filterTypes, filterBits, expectedFalsePositiveRate }]) => {
      const filters = [
        filterTypes.join('+'),
        formatNumber(filterBits / entries, 1),
        formatPercent(expectedFalsePositiveRate),
      ]
      return [label, tables, entries, formatBytes(bytes), ...(tables === 0 ? ['-', '-', '-'] : filters)]
    },
  )
  return formatTable([title, 'tables', 'entries', 'size', 'filters', 'bits/entry', 'false positives'], rows)
}
