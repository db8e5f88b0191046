// The demo's one screen, for a reader who has never met an LSM tree.

import type { Step } from '../../index.ts'
import type { Demo, DemoCase } from '../../lab/demo.ts'
import type { LookupCost } from '../../lab/measure.ts'
import { formatBytes, formatNumber, formatPercent } from '../format.ts'
import { commandLine } from '../invocation.ts'
import { quote } from '../terminal.ts'
import { bar, SCREEN_COLUMNS, wrap } from './text.ts'

const BAR_WIDTH = 16

/** `source` names the file that the keys came from, if any. */
export function demoScreen(demo: Demo, source: string | undefined): string {
  const [none, sized] = demo.cases
  const from = demo.keys.variants > 0 ? 'made from' : 'from'
  const keys = source === undefined ? 'generated keys' : `keys ${from} ${quote(source)}`
  const saving = formatNumber(none.absent.blockReads / sized.absent.blockReads)
  const rows = (pick: (each: DemoCase) => LookupCost, rates: boolean) =>
    demo.cases.map((each) => costRow(each, pick(each), demo.tables, rates))
  return [
    wrap(
      `Stored ${formatNumber(demo.storedKeys)} ${keys} in ${demo.tables} sorted files, called tables. ` +
        'Any table could hold a key, so a lookup reads a block from each in turn. It skips a table whose Bloom ' +
        'filter, which is kept in memory, says "no". A "maybe" for an absent key is a false positive, and wastes a read.',
    ),
    '',
    'false positives'.padStart(SCREEN_COLUMNS - 1),
    row('An absent key', 'block reads', 'bytes', 'time', 'predicted', 'observed'),
    ...rows((each) => each.absent, true),
    'A stored key',
    ...rows((each) => each.present, false),
    '',
    wrap(
      `Filters cut the reads for an absent key ${saving}-fold. A filter with more keys than it was sized for ` +
        'loses none of them, but it stops saving reads.',
    ),
    '',
    ...explanation(demo.explanation),
    '',
    `To list more experiments:     ${commandLine('lab')}`,
    `To see a store in a browser:  ${commandLine('explore')}`,
  ].join('\n')
}

function row(name: string, reads: string, bytes: string, time: string, predicted = '', observed = ''): string {
  const left = name.padEnd(19) + reads.padEnd(BAR_WIDTH + 6)
  return (left + bytes.padStart(9) + time.padStart(10) + predicted.padStart(11) + observed.padStart(9)).trimEnd()
}

function costRow({ filter }: DemoCase, cost: LookupCost, tables: number, withRates: boolean): string {
  let name = 'no filter'
  if (filter !== null) name = filter.load === 1 ? `${filter.bitsPerKey} bits per key` : `overfilled ${filter.load}×`
  const rate = withRates ? filter?.falsePositiveRate : undefined
  return row(
    `  ${name}`,
    `${formatNumber(cost.blockReads, 2).padStart(5)} ${bar(cost.blockReads / tables, BAR_WIDTH)}`,
    formatBytes(cost.bytesRead),
    `${formatNumber(cost.microseconds, 1)} µs`,
    ...(rate === undefined ? [] : [formatPercent(rate.predicted), formatPercent(rate.measured)]),
  )
}

/** The tables in two columns, newest first. */
function explanation({ key, steps }: Demo['explanation']): string[] {
  const cells = steps.filter((step) => step.source === 'table').map(tableCell)
  const half = Math.ceil(cells.length / 2)
  return [
    wrap(
      `The absent key ${quote(key)} selects 7 bits in each filter of 10 bits per key (● set, ○ not set). ` +
        'A single ○ proves that the table does not have it.',
    ),
    ...cells.slice(0, half).map((cell, i) => (cell.padEnd(SCREEN_COLUMNS / 2) + (cells[half + i] ?? '')).trimEnd()),
  ]
}

function tableCell({ outcome, probes = [] }: Step, position: number): string {
  const bits = probes.map((probe) => (probe.set ? '●' : '○')).join('')
  const answer = outcome === 'false-positive' ? 'maybe: read wasted' : 'no: skipped'
  return `  table ${String(position + 1).padStart(2)}  ${bits.padEnd(7)}  ${answer}`
}
