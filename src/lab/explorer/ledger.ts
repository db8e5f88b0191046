// What has been written to the scratch store. The engine's counters start from zero at each opening, and the explorer
// reopens the store for every change of a setting, so the totals are kept here.

import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { type BuildStep, type TableShape, watchSteps } from '../../inspect/open-store.ts'
import { sum } from '../sums.ts'
import type { Database } from './key-text.ts'
import type { JobTable, Writes } from './protocol.ts'
import type { Sample } from './sample.ts'

const KEPT_JOBS = 40
const REASONS: Partial<Record<BuildStep['reason'], string>> = {
  manual: 'You asked for it.',
  'level 0': 'Level 0 had too many tables, so they became a sorted run of their own.',
  'run sizes': 'The newer runs had grown large enough to be worth merging with the older.',
  garbage: 'These tables held enough deleted or overwritten data to be worth rewriting.',
  seeks: 'Scans had wasted enough reads on these runs to pay for merging them.',
  'small tables': 'These tables were too small to be worth a file each.',
}
const COUNTERS = ['userBytes', 'logBytes', 'flushBytes', 'compactionBytes'] as const

export class Ledger {
  /** As of the last closing. */
  readonly #totals = { userBytes: 0, logBytes: 0, flushBytes: 0, compactionBytes: 0 }
  #jobs: (BuildStep & { number: number })[] = []
  #live = { atUserBytes: 0, bytes: 0 }

  /** Call this after each opening. */
  watch(db: Database): void {
    watchSteps(db, (step) => {
      const number = (this.#jobs.at(-1)?.number ?? 0) + 1
      this.#jobs = [...this.#jobs, { ...step, number }].slice(-KEPT_JOBS)
    })
  }

  /** Call this before each closing. */
  carryOver(db: Database): void {
    Object.assign(this.#totals, this.#counters(db))
  }

  async describe(db: Database, sample: Sample): Promise<Writes> {
    const counters = this.#counters(db)
    if (this.#live.atUserBytes !== counters.userBytes) {
      const bytes = sum(await db.iterator().all(), ([key, value]) => key.length + value.length)
      this.#live = { atUserBytes: counters.userBytes, bytes }
    }
    const place = ({ id, level, entries, tombstones, bytes, ...range }: TableShape): JobTable => ({
      ...{ id, level, entries, tombstones, bytes },
      ...sample.spanOf(range),
    })
    return {
      ...counters,
      diskBytes: sum(db.stats().tables, (table) => table.bytes) + logBytes(db.location),
      liveBytes: this.#live.bytes,
      jobs: this.#jobs.map(({ number, kind, reason, memtable, inputs, outputs }) => ({
        number,
        kind: reason === 'filters' ? 'rebuild' : kind,
        why: REASONS[reason] ?? null,
        memtableEntries: memtable?.entries ?? 0,
        inputs: inputs.map(place),
        outputs: outputs.map(place),
      })),
    }
  }

  #counters(db: Database) {
    const { writes } = db.stats()
    const counters = { ...this.#totals }
    for (const name of COUNTERS) counters[name] += writes[name]
    return counters
  }
}

/** The newest log's. An older one has been flushed, and is being removed. */
function logBytes(directory: string): number {
  const logs = readdirSync(directory).filter((name) => name.endsWith('.wal'))
  return statSync(join(directory, logs.sort()[logs.length - 1])).size
}
