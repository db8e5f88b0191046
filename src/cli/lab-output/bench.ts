// A benchmark's results on a terminal, and as CSV.

import type { BenchRow, BenchRun } from '../../lab/bench/run.ts'
import { COLUMNS_NOTE, describeData, headline, resultTables } from '../../lab/bench/summary.ts'
import { table } from './lab.ts'
import { wrap } from './text.ts'

/** The headline comes last, so that it is on the screen however long the tables are. */
export function benchScreen(run: BenchRun, command: string, host: string): string {
  return [
    wrap(`Each store holds ${describeData(run)}, and has no block cache. ${COLUMNS_NOTE} Measured with ${host}.`),
    ...resultTables(run).map((each) => `${each.title}\n${'─'.repeat(each.title.length)}\n${table(each)}`),
    `To repeat: ${command}`,
    wrap(`→ ${headline(run)}`),
  ].join('\n\n')
}

/** A nested field is named by its path, as in `absent.blockReads`. No cell holds a user's text, or needs quotes. */
export function benchCsv(rows: BenchRow[]): string {
  const cellsOf = (row: BenchRow): [string, unknown][] =>
    Object.entries(row).flatMap(([name, value]): [string, unknown][] =>
      typeof value === 'object'
        ? Object.entries(value).map(([part, cell]) => [`${name}.${part}`, cell])
        : [[name, value]],
    )
  const header = cellsOf(rows[0]).map(([name]) => name)
  return [header, ...rows.map((row) => cellsOf(row).map(([, cell]) => cell))].map((line) => line.join(',')).join('\n')
}
