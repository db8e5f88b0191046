// The benchmark: bloom-level beside classic-level and other stores. `npm run bench -- --help` lists flags and groups.

import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseFlags } from './flags.js'
import { GROUPS } from './groups.js'
import { machine, versionOf } from './provenance.js'
import { printComparisons, printReport } from './report.js'
import { comparisons, merge, readResults, replacements, summary } from './results.js'
import { whyNoSlowDisk } from './slow-disk.js'
import { STORES } from './stores.js'
import { runGroup } from './turns.js'

const flags = parseFlags()
const { baseline, options, keep, save, time: timeMs } = flags

/** The stores that can run a group here, and a note for each that can't. */
async function storesFor(group, settings) {
  const wanted = new Set([...(flags.store ?? group.stores), ...(baseline ? ['baseline'] : [])])
  const noDisk = group.slow && (await whyNoSlowDisk())
  if (noDisk) return { stores: [], notes: [`Skipped: ${noDisk}.`] }
  const stores = []
  const notes = []
  for (const store of [...wanted].filter((store) => group.kinds.includes(STORES[store].kind))) {
    const isOverruled = group.setsFilter && STORES[store].variant?.(settings).filter !== undefined
    const reason = isOverruled ? 'this group chooses its own filters' : await STORES[store].whyNot?.()
    if (reason) notes.push(`Skipped ${store}: ${reason}.`)
    else stores.push(store)
  }
  return { stores, notes }
}

async function measureGroup(name, names, scratch) {
  const group = GROUPS[name]
  const size = Math.ceil(flags.size * group.scale)
  const runs = flags.runs ?? group.runs
  const shelf = keep ?? join(scratch, 'shelf')
  const settings = { group: name, names, size, tableKeys: group.tableKeys, timeMs, baseline, options, keep, shelf }
  const { stores, notes } = await storesFor(group, settings)
  console.error([`${name}: ${stores.join(', ') || 'no store to run'}`, ...notes].join('\n  '))
  if (stores.length === 0) return {}
  const versions = Object.fromEntries(stores.map((store) => [store, versionOf(store, settings)]))
  const start = performance.now()
  const rows = await runGroup(stores, runs, settings, scratch)
  // Saved rows of one group may come from several builds, so each row keeps its own versions.
  for (const row of Object.values(rows)) row.versions = versions
  const note = [...notes, ...group.notes].join(' ')
  console.error(`  took ${Math.round((performance.now() - start) / 1000)} s`)
  const host = { cpu: cpus()[0].model.trim(), cores: cpus().length, node: process.versions.node }
  const setup = { size, runs, timeMs, ...host, ...(options && { options }) }
  return { [name]: { title: group.title, setup, machine: machine(), note, rows } }
}

function fail(error) {
  console.error(`error: ${error.message}`)
  process.exitCode = 1
}

let results = { groups: {} }
const saved = () => (save && existsSync(save) ? readResults(save) : { groups: {} })

function add(more) {
  results = merge(results, more)
  if (!save) return
  const before = saved()
  for (const remark of replacements(before, more)) console.error(`note: In ${save}, ${remark}.`)
  writeFileSync(save, `${JSON.stringify(merge(before, more), null, 2)}\n`)
}

function printAsJson(more) {
  console.log(JSON.stringify({ ...summary(results), ...results, ...more }, null, 2))
}

/** Files that complete each other make one report. If one would replace another's rows, each gets a report of its own. */
function printSaved(paths) {
  const files = paths.map((path) => ({ path, ...readResults(path) }))
  const remarks = []
  for (const file of files) {
    remarks.push(...replacements(results, file).map((remark) => `note: From ${file.path}, ${remark} under "groups".`))
    add(file)
  }
  if (flags.json) {
    for (const remark of remarks) console.error(remark)
    printAsJson({ comparisons: comparisons(files) })
  } else if (remarks.length === 0) printReport(results)
  else {
    for (const file of files) printReport(file, file.path)
    printComparisons(comparisons(files))
  }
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
  if (flags.from) printSaved(flags.from)
  else {
    await measureAll()
    if (flags.json) printAsJson()
    else printReport(results)
  }
} catch (error) {
  fail(error)
}
