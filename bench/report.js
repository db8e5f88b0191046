// Turns the medians into ratios, and prints them as Markdown tables.

import { CORE, DATA_SETS, DELAYS, LOAD, MIXES } from './workloads.js'

const OURS = ['bloom-level', 'no-worker']
const TARGETED = { ...CORE, load: LOAD }
const TIMED = { ...TARGETED, ...MIXES }
for (const [name, { title }] of Object.entries(DATA_SETS)) {
  TIMED[`${name}-load`] = { title: `${title}: load` }
  TIMED[`${name}-get`] = { title: `${title}: get` }
}

/** For each of our two paths and each peer, the ratio on every workload that both ran. */
export function ratios(stores) {
  const peers = Object.keys(stores).filter((name) => !OURS.includes(name))
  return OURS.filter((store) => store in stores).flatMap((store) =>
    peers.map((peer) => {
      const names = Object.keys(TIMED).filter((name) => name in stores[store])
      const workloads = Object.fromEntries(
        names.map((n) => [n, stores[store][n].perSecond / stores[peer][n].perSecond]),
      )
      const logs = Object.keys(TARGETED).map((name) => Math.log(workloads[name]))
      return { store, peer, workloads, geometricMean: Math.exp(logs.reduce((a, b) => a + b) / logs.length) }
    }),
  )
}

const round = (number) => (Number.isFinite(number) ? Number(number.toPrecision(3)).toLocaleString('en-US') : '')
const times = (ratio) => (Number.isFinite(ratio) ? `${round(ratio)}×` : '')

function table(title, header, rows) {
  if (rows.length === 0) return
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map((row) => row[column].length)))
  const line = (row) =>
    `| ${row.map((cell, i) => (i ? cell.padStart(widths[i]) : cell.padEnd(widths[i]))).join(' | ')} |`
  const rule = widths.map((width, i) => (i ? `${'-'.repeat(width - 1)}:` : '-'.repeat(width)))
  console.log(`\n${title}\n\n${[header, rule, ...rows].map(line).join('\n')}`)
}

export function printReport({ setup, stores, ratios: compared, filters }) {
  const names = Object.keys(stores)
  const ran = (workloads) => Object.entries(workloads).filter(([name]) => name in (stores[names[0]] ?? {}))
  const each = (name, show) => names.map((store) => show(stores[store][name]))
  console.log(
    `${round(setup.size)} entries, median of ${setup.runs}. ${setup.cpu}, ${setup.cores} cores, Node ${setup.node}.`,
  )

  const rows = ran(TIMED).map(([name, { title, target }]) => [
    title,
    ...each(name, (result) => round(result.perSecond)),
    ...compared.map(({ workloads }) => times(workloads[name])),
    times(target),
  ])
  if (compared.some(({ geometricMean }) => Number.isFinite(geometricMean))) {
    rows.push([
      'geometric mean of those with a target',
      ...names.map(() => ''),
      ...compared.map((c) => times(c.geometricMean)),
      '3×',
    ])
  }
  const ratioTitles = compared.map(({ store, peer }) => `${store === 'no-worker' ? 'no-worker ' : ''}÷ ${peer}`)
  table(
    'Operations a second. The target is a ratio to classic-level.',
    ['workload', ...names, ...ratioTitles, 'target'],
    rows,
  )

  const latency = ({ p50Micros, p99Micros }) => `${round(p50Micros)} / ${round(p99Micros)}`
  table(
    'Microseconds a call, p50 / p99',
    ['workload', ...names],
    ran(TIMED).map(([name, { title }]) => [title, ...each(name, latency)]),
  )

  const footprint = [
    ['peak memory, MB', (f) => round(f.peakMemoryBytes / 1e6)],
    ['disk after the load, MB', (f) => round(f.diskBytes / 1e6)],
    ['write amplification', (f) => round(f.writeAmplification)],
    ['opening, ms', (f) => round(f.openMs)],
  ]
  if (ran({ footprint }).length > 0)
    table(
      'Footprint',
      ['', ...names],
      footprint.map(([title, show]) => [title, ...each('footprint', show)]),
    )

  const delay = ({ p99Ms, maxMs }) => `${round(p99Ms)} / ${round(maxMs)}`
  table(
    'Event-loop delay in ms, p99 / worst',
    ['during', ...names],
    ran(DELAYS).map(([name, { title }]) => [title, ...each(name, delay)]),
  )

  table(
    'Filter runs: overlapping tables, no cache',
    ['tables', 'filter', 'absent: gets/s', 'reads a get', 'present: gets/s', 'reads a get'],
    filters.map(({ tables, filter, absent, present }) => [
      String(tables),
      filter,
      ...[absent, present].flatMap(({ perSecond, readsPerGet }) => [round(perSecond), readsPerGet.toFixed(3)]),
    ]),
  )
  if (names.includes('lmdb')) {
    console.log('\nlmdb commits every write durably by default. The others do so only for sync puts.')
    console.log('Its reads and scans are synchronous, and it neither compresses nor checksums.')
  }
}
