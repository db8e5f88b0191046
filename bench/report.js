// Prints results as Markdown tables.

import { geometricMean, ratio } from './results.js'
import { STORES } from './stores.js'

/** The figures beside speed, each with its name and the size of its unit. For all of them, less is better. */
const COSTS = {
  meanMicros: ['µs a call'],
  ms: ['ms'],
  firstMs: ['the first, ms'],
  worstMs: ['the slowest, ms'],
  longestHoldMs: ['longest hold of the event loop, ms'],
  peakMemoryBytes: ['peak resident memory, MB', 1e6],
  peakAnonymousBytes: ['peak anonymous memory, MB', 1e6],
  loadAnonymousBytes: ['peak anonymous memory in the load, MB', 1e6],
  memoryBytes: ['resident memory, MB', 1e6],
  anonymousBytes: ['anonymous memory, MB', 1e6],
  threads: ['threads added'],
  diskBytes: ['disk after the load, MB', 1e6],
  compactedBytes: ['disk when compacted, MB', 1e6],
  writeAmplification: ['bytes written for each byte given'],
  openMs: ['opening, ms'],
  wastedReads: ['wasted reads for an absent key'],
  readsPerGet: ['blocks read'],
  readsPerScan: ['blocks read'],
  diskReads: ['reads that reached the disk, each'],
}

const round = (number) =>
  Number.isFinite(number) ? number.toLocaleString('en-US', { maximumSignificantDigits: 3 }) : ''
const times = (ratio) => (Number.isFinite(ratio) ? `${round(ratio)}×` : '')

/** Leaves out the lines and columns that have no figure. */
function table(header, allLines) {
  const lines = allLines.filter((line) => line.slice(1).some(Boolean))
  if (lines.length === 0) return
  const used = (_, column) => column === 0 || lines.some((line) => line[column])
  const [head, ...body] = [header, ...lines].map((line) => line.filter(used))
  const rule = head.map((_, column) => (column ? '---:' : '---'))
  console.log(`\n${[head, rule, ...body].map((line) => `| ${line.join(' | ')} |`).join('\n')}`)
}

/** Our store is held against every other. A variant of it is held against classic-level, or else against the default. */
function pairsOf(stores) {
  const isVariant = (store) => STORES[store]?.kind === 'ours' && store !== 'baseline'
  const yardstick = stores.includes('classic-level') ? 'classic-level' : 'bloom-level'
  const others = stores.filter((store) => store !== 'bloom-level')
  return [
    ...others.filter((store) => !isVariant(store)).map((peer) => ['bloom-level', peer]),
    ...others.filter(isVariant).map((variant) => [variant, yardstick]),
  ]
}

function printGroup({ title, setup, note, rows: rowsByName }) {
  const rows = Object.values(rowsByName)
  const stores = [...new Set(rows.flatMap((row) => Object.keys(row.stores)))]
  const pairs = pairsOf(stores)
  const columns = [...stores, ...pairs.map(([store, peer]) => `${store === 'bloom-level' ? '' : `${store} `}÷ ${peer}`)]
  const cells = (row, field, unit = 1) => [
    ...stores.map((store) => round((row.stores[store]?.[field] ?? Number.NaN) / unit)),
    ...pairs.map((pair) => times(ratio(row, ...pair, field))),
  ]
  const both = (first, second) => (row) => [
    row.title,
    ...stores.map((store) =>
      [first, second]
        .map((field) => round(row.stores[store]?.[field]))
        .filter(Boolean)
        .join(' / '),
    ),
  ]

  const { size, runs, cpu, cores, node, options } = setup
  console.log(`\n## ${title}\n`)
  console.log(
    `Size ${round(size)}, ${runs > 1 ? `median of ${runs} runs` : 'one run'}. ${cpu}, ${cores} cores, Node ${node}.`,
  )
  if (options) console.log(`Options: \`${JSON.stringify(options)}\`.`)
  for (const line of [...stores.map((store) => STORES[store]?.note), note]) if (line) console.log(line)

  const means = pairs.map((pair) => times(geometricMean(rowsByName, ...pair)))
  table(
    ['operations a second', ...columns],
    [
      ...rows.map((row) => [row.title, ...cells(row, 'perSecond')]),
      ['geometric mean', ...stores.map(() => ''), ...means],
    ],
  )
  table(
    ['cost: less is better', ...columns],
    Object.entries(COSTS).flatMap(([field, [name, unit]]) =>
      rows.map((row) => [row.title ? `${row.title}: ${name}` : name, ...cells(row, field, unit)]),
    ),
  )
  table(['event-loop delay in ms, p99 / worst', ...stores], rows.map(both('p99Ms', 'maxMs')))
  table(['µs a call, p50 / p99', ...stores], rows.map(both('p50Micros', 'p99Micros')))
}

export function printReport({ groups }) {
  for (const group of Object.values(groups)) printGroup(group)
}
