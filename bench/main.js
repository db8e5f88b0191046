// The benchmark: bloom-level beside classic-level and lmdb. `npm run bench -- --help` lists the flags.

import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { InvalidArgumentError, program } from 'commander'
import { filterRuns } from './filter-runs.js'
import { printReport, ratios } from './report.js'
import { STORES } from './stores.js'
import { CORE, DATA_SETS, DELAYS, MIXES } from './workloads.js'

const GROUPS = { core: ['load', ...Object.keys(CORE)], ycsb: Object.keys(MIXES), delay: Object.keys(DELAYS) }
const WORKLOADS = [...Object.values(GROUPS).flat(), ...Object.keys(DATA_SETS), 'filters']

const atLeast = (least) => (text) => {
  if (Number.isInteger(Number(text)) && Number(text) >= least) return Number(text)
  throw new InvalidArgumentError(`Give a whole number from ${least} up.`)
}

const someOf = (choices) => (text) => {
  const names = text.split(',').flatMap((name) => GROUPS[name] ?? name)
  if (names.every((name) => choices.includes(name))) return names
  throw new InvalidArgumentError(`Choose from: ${choices.join(', ')}.`)
}

const options = program
  .name('npm run bench --')
  .option('--workload <names>', `some of ${[...Object.keys(GROUPS), ...WORKLOADS].join(', ')}`, someOf(WORKLOADS))
  .option('--store <names>', `some of ${Object.keys(STORES).join(', ')}`, someOf(Object.keys(STORES)))
  .option('--size <entries>', 'entries to load', atLeast(1000), 1_000_000)
  .option('--runs <count>', 'runs to take the median of', atLeast(1), 3)
  .option('--time <ms>', 'time for each workload', atLeast(1), 1500)
  .option('--json', 'print JSON')
  .parse()
  .opts()
const { size, runs, time: timeMs, workload = WORKLOADS, store = Object.keys(STORES) } = options

async function inScratch(work) {
  const directory = mkdtempSync(join(tmpdir(), 'bloom-level-bench-'))
  try {
    return await work(directory)
  } finally {
    rmSync(directory, { recursive: true, force: true })
  }
}

/** The median of each number in some results of the same shape. */
function median(results) {
  if (results[0] === null || typeof results[0] !== 'object')
    return results.toSorted((a, b) => a - b)[results.length >> 1]
  return Object.fromEntries(Object.keys(results[0]).map((key) => [key, median(results.map((result) => result[key]))]))
}

const script = fileURLToPath(new URL('run-store.js', import.meta.url))
const names = workload.filter((name) => name !== 'filters')
const results = Object.fromEntries(names.length > 0 ? store.map((name) => [name, []]) : [])
// The stores take turns, so that a slow spell of the machine falls on all of them.
for (let run = 1; run <= runs; run++) {
  for (const name of Object.keys(results)) {
    console.error(`run ${run} of ${runs}: ${name}`)
    const output = await inScratch((directory) =>
      execFileSync(process.execPath, [script, JSON.stringify({ store: name, directory, size, timeMs, names })]),
    )
    results[name].push(JSON.parse(output))
  }
}

const stores = Object.fromEntries(Object.entries(results).map(([name, list]) => [name, median(list)]))
const filters = workload.includes('filters') ? await inScratch((directory) => filterRuns(directory, size, timeMs)) : []
const setup = { size, runs, timeMs, cpu: cpus()[0].model, cores: cpus().length, node: process.versions.node }
const report = { setup, stores, ratios: ratios(stores), filters }
if (options.json) console.log(JSON.stringify(report, null, 2))
else printReport(report)
