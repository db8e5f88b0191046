// Prints results as Markdown tables.

import { GROUPS } from './groups.js'
import { geometricMean, ratio } from './results.js'
import { STORES } from './stores.js'

/** The figures beside speed, each with its name and the size of its unit. For all of them, less is better. */
const COSTS = {
  meanMicros: ['µs per call'],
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
  overfill: ['keys in the filters ÷ their capacity'],
  level0Tables: ['tables in level 0 when the reads begin'],
  readsPerGet: ['blocks read'],
  readsPerScan: ['read calls'],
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

/** This build, or a variant of it. */
const isOurs = (store) => STORES[store]?.kind === 'ours' && store !== 'baseline'

/** Our store is held against every other. A variant of it is held against classic-level, or else against the default. */
function pairsOf(stores) {
  const yardstick = stores.includes('classic-level') ? 'classic-level' : 'bloom-level'
  const others = stores.filter((store) => store !== 'bloom-level')
  return [
    ...others.filter((store) => !isOurs(store)).map((peer) => ['bloom-level', peer]),
    ...others.filter(isOurs).map((variant) => [variant, yardstick]),
  ]
}

/** What a group ran with. Results saved by earlier releases have no `machine` and no versions. */
function setupLines({ setup, machine, rows }, stores) {
  const { size, runs, timeMs, cpu, cores, node, options } = setup
  const system = machine ? `, ${round(machine.memoryBytes / 2 ** 30)} GiB of memory, ${machine.system}` : ''
  const versions = stores.flatMap((store) => {
    const all = new Set(Object.values(rows).flatMap((row) => row.versions?.[store] ?? []))
    return all.size === 0 ? [] : `${store} is ${[...all].join(' and, in other rows, ')}`
  })
  const tuned = stores.filter(isOurs).join(', ') || 'none of these stores'
  const repeats = runs > 1 ? `median of ${runs} runs` : 'one run'
  return [
    `Size ${size.toLocaleString('en-US')}, ${repeats}, ${timeMs} ms for each workload.`,
    `Machine: ${cpu}, ${cores} cores${system}, Node ${node}.`,
    versions.length > 0 && `Stores: ${versions.join('; ')}.`,
    options
      ? `Options: \`${JSON.stringify(options)}\`, for ${tuned}. A store's or a workload's own options go over these.`
      : 'Options: none were passed.',
  ]
}

/** One line for each cost of each row. */
function costLines(rows, cells) {
  return Object.entries(COSTS).flatMap(([field, [name, unit]]) =>
    rows.map((row) => [row.title ? `${row.title}: ${name}` : name, ...cells(row, field, unit)]),
  )
}

function printGroup(name, group, source) {
  const { title, note, rows: rowsByName } = group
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

  console.log(`\n## ${title}${source ? `: ${source}` : ''}\n`)
  const lines = [...setupLines(group, stores), ...stores.map((store) => STORES[store]?.note), note]
  console.log(lines.filter(Boolean).join('\n'))

  const means = pairs.map((pair) => times(geometricMean(rowsByName, ...pair, GROUPS[name]?.mean)))
  table(
    ['operations per second', ...columns],
    [
      ...rows.map((row) => [row.title, ...cells(row, 'perSecond')]),
      ['geometric mean', ...stores.map(() => ''), ...means],
    ],
  )
  table(['cost: less is better', ...columns], costLines(rows, cells))
  table(['event-loop delay in ms, p99 / worst', ...stores], rows.map(both('p99Ms', 'maxMs')))
  table(['µs per call, p50 / p99', ...stores], rows.map(both('p50Micros', 'p99Micros')))
}

/** `source` names the file that the results come from, where several are printed. */
export function printReport({ groups }, source) {
  for (const [name, group] of Object.entries(groups)) printGroup(name, group, source)
}

export function printComparisons(comparisons) {
  for (const { title, earlier, later, differences, rows: rowsByName, geometricMeans } of comparisons) {
    const rows = Object.values(rowsByName)
    const stores = Object.keys(geometricMeans)
    const cells = (row, field) => stores.map((store) => times(row.stores[store]?.[field]))
    console.log(`\n## ${title}: ${later} ÷ ${earlier}\n`)
    console.log(differences.length > 0 ? `The setups differ: ${differences.join(', ')}.` : 'The setups are the same.')
    const speeds = rows.map((row) => [row.title, ...cells(row, 'perSecond')])
    table(
      ['speed: more is better', ...stores],
      [...speeds, ['geometric mean', ...Object.values(geometricMeans).map(times)]],
    )
    table(['cost: less is better', ...stores], costLines(rows, cells))
  }
}
