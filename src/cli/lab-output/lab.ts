// A lab on a terminal: for each experiment what was run, a table with bars, and what to see in it.

import type { LabResult } from '../../lab/catalog.ts'
import type { Column, Experiment, Row, Table } from '../../lab/experiment.ts'
import { spell } from '../../lab/units.ts'
import { bar, SCREEN_COLUMNS, wrap } from './text.ts'

const GAP = '  '
const MAX_BAR_WIDTH = 30

export function labScreen({ name, question, experiments }: LabResult): string {
  const heading = `${name}: ${question}`
  return [`${heading}\n${'═'.repeat(heading.length)}`, ...experiments.map(experimentText)].join('\n\n')
}

function experimentText(experiment: Experiment): string {
  const { title, setup, finding } = experiment
  return [title, '─'.repeat(title.length), wrap(setup), '', table(experiment), '', wrap(`→ ${finding}`)].join('\n')
}

/**
 * Each column is a block of lines of one width: two for the heading, and one per row. Bars share the remaining width.
 */
export function table({ columns, rows }: Table): string {
  const blocks = columns.map((column) => block(column, rows))
  const barred = columns.filter((column) => column.bar)
  const used = blocks.map((lines) => lines[0]).join(GAP).length
  const barWidth = Math.min(Math.floor((SCREEN_COLUMNS - used) / barred.length) - 1, MAX_BAR_WIDTH)
  const longest = Math.max(...barred.flatMap(({ key }) => rows.map((row) => measured(row[key]))))
  const drawn = blocks.map((lines, i) => {
    const { key, bar: hasBar } = columns[i]
    const shares = [0, 0, ...rows.map((row) => measured(row[key]) / longest)]
    return hasBar ? lines.map((line, at) => `${line} ${bar(shares[at], barWidth)}`) : lines
  })
  const lineAt = (at: number): string => drawn.map((lines) => lines[at]).join(GAP)
  return drawn[0].map((_, at) => lineAt(at).trimEnd()).join('\n')
}

function block({ key, label, unit }: Column, rows: Row[]): string[] {
  const cells = rows.map((row) => row[key])
  const pair = (predicted: string, measured: string): string => `${predicted} ${measured.padStart(8)}`
  const lines = [
    ...(typeof cells[0] === 'object' ? [label, pair('predicted', 'measured')] : ['', label]),
    ...cells.map((cell) =>
      typeof cell === 'object' ? pair(spell(cell.predicted, unit), spell(cell.measured, unit)) : spell(cell, unit),
    ),
  ]
  const width = Math.max(...lines.map((line) => line.length))
  return lines.map((line) => (unit === 'text' ? line.padEnd(width) : line.padStart(width)))
}

function measured(cell: Row[string]): number {
  return typeof cell === 'object' ? cell.measured : Number(cell)
}
