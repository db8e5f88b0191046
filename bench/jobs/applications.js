// What applications do with a Level store: sublevels, JSON, an index, binary keys, large values and a queue.
//
// An application has `share` as many items as the run has entries. `prepare` makes its data, and `load` stores it,
// which is a row too if it has a name. Its `workloads` are like the core ones. `verify` then reads the whole store, so
// that the writes are checked as well as the reads.

import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { blocks } from '../applications/blocks.js'
import { documents } from '../applications/documents.js'
import { files } from '../applications/files.js'
import { queue } from '../applications/queue.js'
import { diskBytes } from '../host.js'
import { reopen } from '../loading.js'
import { elapsedMs, measure } from '../measure.js'

const APPLICATIONS = { documents, blocks, files, queue }

function rowsOf(prefix) {
  const { load, workloads } = APPLICATIONS[prefix]
  return [...(load.name ? [load.name] : []), ...Object.keys(workloads)].map((name) => `${prefix}-${name}`)
}

export const APPLICATION_ROWS = Object.keys(APPLICATIONS).flatMap(rowsOf)

export async function* applications(job) {
  for (const prefix of Object.keys(APPLICATIONS)) {
    if (rowsOf(prefix).some((name) => job.names.includes(name))) yield* runApplication(prefix, job)
  }
}

async function* runApplication(prefix, job) {
  const { title, share, options, prepare, sublevels, load, workloads, verify } = APPLICATIONS[prefix]
  const path = join(job.directory, prefix)
  const size = Math.ceil(job.size * share)
  const data = prepare(size)
  const withStore = ({ level }) => ({ ...data, size, level, ...sublevels?.(level) })
  const isChosen = (name) => job.names.includes(`${prefix}-${name}`)
  const row = (name, what, figures) => ({ name: `${prefix}-${name}`, title: `${title}: ${what}`, ...figures })

  const empty = withStore(await job.open(path, options))
  const loadMs = await elapsedMs(() => load.fill(empty).then(() => empty.level.close()))
  const opened = await reopen(job, path, size, options)
  const run = { ...opened, ...withStore(opened.db) }
  const loaded = { perSecond: (size * 1000) / loadMs, diskBytes: diskBytes(path) }
  yield isChosen(load.name) ? row(load.name, load.title, loaded) : undefined

  for (const [name, workload] of Object.entries(workloads).filter(([name]) => isChosen(name))) {
    const figures = await measure(workload, run, job.timeMs)
    await run.settle()
    yield row(name, workload.title, figures)
  }
  await verify(run)
  await run.level.close()
  rmSync(path, { recursive: true })
  yield
}
