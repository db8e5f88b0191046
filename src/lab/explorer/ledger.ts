// What has been written to the scratch store. The engine's counters start from zero at each opening, and the explorer
// reopens the store for every change of a setting and after a crash, so the totals are kept here.

import { logShape } from '../../inspect/write-path.ts'
import { sum } from '../sums.ts'
import type { Database } from './key-text.ts'
import type { Writes } from './protocol.ts'

const COUNTERS = ['userBytes', 'logBytes', 'flushBytes', 'compactionBytes'] as const

export class Ledger {
  /** As of the last closing. */
  readonly #totals = { userBytes: 0, logBytes: 0, flushBytes: 0, compactionBytes: 0 }
  #live = { atUserBytes: 0, bytes: 0 }

  /** Call this before each closing. */
  carryOver(db: Database): void {
    Object.assign(this.#totals, this.#counters(db))
  }

  async describe(db: Database): Promise<Omit<Writes, 'jobs' | 'timeline'>> {
    const counters = this.#counters(db)
    if (this.#live.atUserBytes !== counters.userBytes) {
      const bytes = sum(await db.iterator().all(), ([key, value]) => key.length + value.length)
      this.#live = { atUserBytes: counters.userBytes, bytes }
    }
    const diskBytes = sum(db.stats().tables, (table) => table.bytes) + (logShape(db)?.bytes ?? 0)
    return { ...counters, diskBytes, liveBytes: this.#live.bytes }
  }

  #counters(db: Database) {
    const { writes } = db.stats()
    const counters = { ...this.#totals }
    for (const name of COUNTERS) counters[name] += writes[name]
    return counters
  }
}
