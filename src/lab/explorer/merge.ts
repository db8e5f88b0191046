// One flush or compaction, stopped after any of its entries: what is left in each input, what has been written and
// dropped so far, and the engine's verdict on the latest entry. It also has a compaction small enough to follow by hand.

import { BloomLevel } from '../../index.ts'
import { MemoryFileSystem } from '../../inspect/memory-file-system.ts'
import { type JudgedEntry, type RecordedJob, recordJobs } from '../../inspect/write-path.ts'
import { type History, KEPT_ENTRIES } from './history.ts'
import { toShortText } from './key-text.ts'
import { EXAMPLE_JOB, type MergeEntry, type MergeState } from './protocol.ts'
import { Refusal } from './refusal.ts'
import { SCRATCH_LOCATION } from './scratch.ts'

const SHOWN_ENTRIES = 5

/** The writes of three tables, oldest first. Null is a deletion. */
const EXAMPLE_TABLES: Record<string, string | null>[] = [
  { ant: '4', crane: '7', dove: '2', hare: '9' },
  { bison: '1', crane: '8', eel: '5' },
  { ant: '6', dove: null, gecko: null, hare: '3' },
]

let example: Promise<RecordedJob> | undefined

/** The example is a real compaction too. It runs in a store of its own, so that the scratch store stays as it is. */
async function runExample(): Promise<RecordedJob> {
  const files = new MemoryFileSystem()
  const jobs: RecordedJob[] = []
  recordJobs(files, KEPT_ENTRIES, (job) => jobs.push(job))
  const db = new BloomLevel(SCRATCH_LOCATION, { ...files.storeOptions, autoCompact: false, cacheSize: 0 })
  for (const writes of EXAMPLE_TABLES) {
    for (const [key, value] of Object.entries(writes)) await (value === null ? db.del(key) : db.put(key, value))
    await db.flush()
  }
  await db.compactRange()
  await db.close()
  return jobs[jobs.length - 1]
}

function exampleJob(): Promise<RecordedJob> {
  example ??= runExample()
  return example
}

/** `position` is the number of entries that have been judged. */
export async function mergeState(history: History, number: number, position: number): Promise<MergeState> {
  const job = number === EXAMPLE_JOB ? await exampleJob() : history.job(number)
  if (!job?.entries)
    throw new Refusal(409, `The entries of step ${number} are not kept. Choose a newer or smaller one.`)
  const { entries, sources, inputs } = job
  const [judged, waiting] = [entries.slice(0, position), entries.slice(position)]
  const current = judged.at(-1)
  const latest = (some: JudgedEntry[]) => ({ count: some.length, entries: some.slice(-SHOWN_ENTRIES).map(describe) })
  const nextDropped = waiting.findIndex(({ verdict }) => verdict !== 'kept')
  return {
    position: judged.length,
    total: entries.length,
    current: current === undefined ? null : { ...describe(current), source: current.source, verdict: current.verdict },
    inputs: sources.map((tables, source) => {
      const left = waiting.filter((entry) => entry.source === source)
      const level = inputs.find(({ id }) => id === tables[0])?.level ?? null
      return { level, tables, count: left.length, entries: left.slice(0, SHOWN_ENTRIES).map(describe) }
    }),
    kept: latest(judged.filter(({ verdict }) => verdict === 'kept')),
    dropped: latest(judged.filter(({ verdict }) => verdict !== 'kept')),
    nextDropped: nextDropped === -1 ? null : judged.length + nextDropped + 1,
  }
}

function describe({ key, sequence, value }: JudgedEntry): MergeEntry {
  return { key: toShortText(key), sequence, value: value && toShortText(value) }
}
