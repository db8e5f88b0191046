// What has happened to the scratch store: each flush, compaction and crash, with the shape that it left the tree in.
// The timeline, the list of jobs and the entry-by-entry view of a merge all read from here.

import type { TableShape, TreeShape } from '../../inspect/open-store.ts'
import type { LogShape, RecordedJob } from '../../inspect/write-path.ts'
import type { Job, JobTable, Moment } from './protocol.ts'
import { Refusal } from './refusal.ts'
import type { Sample } from './sample.ts'
import { describeShape } from './tree.ts'

const KEPT_MOMENTS = 200
const LISTED_JOBS = 40
/** The newest jobs keep their entries, up to this many between them. */
export const KEPT_ENTRIES = 30_000

/** The reasons that the compaction policy gives, as sentences. */
const REASONS: Record<RecordedJob['reason'], string | null> = {
  flush: null,
  filters: null,
  manual: 'You asked for it.',
  'level 0': 'Level 0 had gathered enough tables to become a sorted run of their own.',
  'run sizes': 'The newer runs had grown large enough to be worth merging with the older.',
  garbage: 'These tables held enough deleted or overwritten data to be worth rewriting.',
  seeks: 'Scans had wasted enough reads on these runs to pay for merging them.',
  'small tables': 'These tables were too small to be worth a file each.',
}

export type NumberedJob = RecordedJob & { number: number }

interface Event {
  cause: NumberedJob | 'crash' | 'replay'
  tree: TreeShape
  log: LogShape | null
}

export class History {
  #events: Event[] = []
  #eventCount = 0
  #jobCount = 0

  /** Moments are numbered from 1. */
  get span(): { first: number; last: number } {
    return { first: this.#eventCount - this.#events.length + 1, last: this.#eventCount }
  }

  add(event: Event): void {
    this.#eventCount++
    this.#events = [...this.#events, event].slice(-KEPT_MOMENTS)
  }

  addJob(job: RecordedJob): void {
    // A store that opens without a log, as a new one does, goes through a flush even if it has nothing to write.
    if (job.memtable?.entries === 0) return
    const entries = job.reason === 'filters' ? null : job.entries
    this.add({ cause: { ...job, entries, number: ++this.#jobCount }, tree: job.tree, log: job.log })
    let room = KEPT_ENTRIES
    for (const kept of this.#jobs().reverse()) {
      room -= kept.entries?.length ?? 0
      if (room < 0) kept.entries = null
    }
  }

  job(number: number): NumberedJob | undefined {
    return this.#jobs().find((job) => job.number === number)
  }

  describeJobs(sample: Sample): Job[] {
    return this.#jobs()
      .slice(-LISTED_JOBS)
      .map((job) => describeJob(job, sample))
  }

  /** Old tables are placed along today's keys, so that a key stays in one place as the timeline moves. */
  describeMoment(number: number, sample: Sample): Moment {
    const event = this.#events[number - this.span.first]
    if (event === undefined) throw new Refusal(409, `The timeline has only the latest ${this.#events.length} steps.`)
    const { cause, tree, log } = event
    const shape = describeShape(tree, log, sample)
    return { number, cause: typeof cause === 'string' ? cause : describeJob(cause, sample), ...shape }
  }

  #jobs(): NumberedJob[] {
    return this.#events.flatMap(({ cause }) => (typeof cause === 'string' ? [] : cause))
  }
}

function describeJob(job: NumberedJob, sample: Sample): Job {
  const { number, kind, reason, memtable, inputs, outputs, addedLevels, entries } = job
  const place = ({ id, level, entries, tombstones, bytes, ...range }: TableShape): JobTable => ({
    ...{ id, level, entries, tombstones, bytes },
    ...sample.spanOf(range),
  })
  return {
    number,
    kind: reason === 'filters' ? 'rebuild' : kind,
    why: REASONS[reason],
    memtableEntries: memtable?.entries ?? 0,
    inputs: inputs.map(place),
    outputs: outputs.map(place),
    addedLevels,
    hasEntries: entries !== null,
  }
}
