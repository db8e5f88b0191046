// The benchmark: bloom-level beside classic-level and other stores. `npm run bench -- --help` lists flags and groups.

import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseFlags } from './flags.js'
import { GROUPS } from './groups.js'
import { printReport } from './report.js'
import { merge, readResults, summary } from './results.js'
import { whyNoSlowDisk } from './slow-disk.js'
import { STORES } from './stores.js'
import { runGroup } from './turns.js'

const flags = parseFlags()
const { baseline, options, keep, save, time: timeMs } = flags

/** The stores that can run a group here, and a note for each that can't. */
async function storesFor(group) {
  const wanted = new Set([...(flags.store ?? group.stores), ...(baseline ? ['baseline'] : [])])
  const noDisk = group.slow && (await whyNoSlowDisk())
  if (noDisk) return { stores: [], notes: [`Skipped: ${noDisk}.`] }
  const stores = []
  const notes = []
  for (const store of [...wanted].filter((store) => group.kinds.includes(STORES[store].kind))) {
    const reason = await STORES[store].whyNot?.()
    if (reason) notes.push(`Skipped ${store}: ${reason}.`)
    else stores.push(store)
  }
  return { stores, notes }
}

async function measureGroup(name, names, scratch) {
  const group = GROUPS[name]
  const { stores, notes } = await storesFor(group)
  console.error([`${name}: ${stores.join(', ') || 'no store to run'}`, ...notes].join('\n  '))
  if (stores.length === 0) return {}
  const size = flags.size * group.scale
  const runs = flags.runs ?? group.runs
  const shelf = keep ?? join(scratch, 'shelf')
  const start = performance.now()
  const rows = await runGroup(
    stores,
    runs,
    { group: name, names, size, timeMs, baseline, options, keep, shelf },
    scratch,
  )
  const note = [...notes, ...group.notes].join(' ')
  console.error(`  took ${Math.round((performance.now() - start) / 1000)} s`)
  const host = { cpu: cpus()[0].model.trim(), cores: cpus().length, node: process.versions.node }
  return {
    [name]: { title: group.title, setup: { size, runs, timeMs, ...host, ...(options && { options }) }, note, rows },
  }
}

function fail(error) {
  console.error(`error: ${error.message}`)
  process.exitCode = 1
}

let results = { groups: {} }
const saved = () => (save && existsSync(save) ? readResults(save) : { groups: {} })

function add(more) {
  results = merge(results, more)
  if (save) writeFileSync(save, `${JSON.stringify(merge(saved(), more), null, 2)}\n`)
}

async function measureAll() {
  const scratch = mkdtempSync(join(tmpdir(), 'bloom-level-bench-'))
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }))
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
  for (const [name, names] of Object.entries(flags.workload)) {
    // One group's failure doesn't cost the others their run.
    await measureGroup(name, names, scratch).then((groups) => add({ groups }), fail)
  }
}

try {
  add(results) // A file that can't be read or written shows now, and not after the first group.
  if (flags.from) for (const more of flags.from.map(readResults)) add(more)
  else await measureAll()
  if (flags.json) console.log(JSON.stringify({ ...summary(results), ...results }, null, 2))
  else printReport(results)
} catch (error) {
  fail(error)
}
