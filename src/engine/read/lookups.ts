// Runs a store's lookups, one or many. Nearly all finish on the spot. One that stops for a slow disk is parked here
// with its view held, so it still answers as of its call, while its block is fetched beside those of the others.

import { Bytes, type Data } from '../../bytes/bytes.ts'
import type { Entry } from '../../bytes/entry.ts'
import { foreground } from '../../host/pacer.ts'
import type { Extent } from '../../table/format.ts'
import type { Table } from '../../table/table.ts'
import type { Moment } from '../tree/tree.ts'
import type { View } from '../tree/view.ts'
import { Desk, Lookup, type LookupOptions, type ReadCounters } from './lookup.ts'

/** Makes a result of its own out of an entry, which is about to be reused. */
export type Take<T> = (entry: Entry | null) => T

/** The most lookups that one `getMany` parks at a time. */
const MAX_PARKED = 1024

export class Lookups {
  readonly #desk = new Desk()
  #free = new Lookup(this.#desk)
  /** The blocks on their way, so that lookups can share one. */
  readonly #fetches = new Map<string, Promise<Extent>>()
  readonly #track: <T>(work: Promise<T>) => Promise<T>

  /** `track` keeps the store open until a parked lookup has finished. */
  constructor(track: <T>(work: Promise<T>) => Promise<T>) {
    this.#track = track
  }

  get counters(): ReadCounters {
    return this.#desk.counters
  }

  /** Returns the result itself unless it must wait, for a slow disk or for the event loop. `await` accepts either. */
  one<T>({ view, sequence }: Moment, key: Data, options: LookupOptions, take: Take<T>): T | Promise<T> {
    const entry = this.#free.find(view, sequence, key, options)
    if (this.#free.wanted !== null) return this.#track(this.#park(view, take))
    const pause = options.mayWait ? foreground.step(Math.max(entry?.valueLength ?? 0, 0)) : null
    const result = this.#deliver(entry, take)
    return pause === null ? result : pause.then(() => result)
  }

  /** It may pause for the event loop along the way. */
  async many<T>({ view, sequence }: Moment, keys: Data[], options: LookupOptions, take: Take<T>): Promise<T[]> {
    view.hold()
    const results = new Array<T>(keys.length)
    const failures: unknown[] = []
    const parked: Promise<unknown>[] = []
    let ownKeys = keys
    try {
      for (let i = 0; i < keys.length && failures.length === 0; i++) {
        const entry = this.#free.find(view, sequence, ownKeys[i], options)
        const bytes = Math.max(entry?.valueLength ?? 0, 0)
        if (this.#free.wanted === null) results[i] = this.#deliver(entry, take)
        else parked.push(this.#park(view, take).then(keepIn(results, i), (error) => failures.push(error)))
        const pause = parked.length === MAX_PARKED ? Promise.all(parked.splice(0)) : foreground.step(bytes)
        if (pause === null) continue
        // From here on the caller is running again, and may reuse its buffers.
        if (ownKeys === keys) ownKeys = keys.map((key) => (typeof key === 'string' ? key : Bytes.from(key).window()))
        await pause
      }
    } finally {
      if (parked.length > 0) await Promise.all(parked)
      view.release()
    }
    if (failures.length > 0) throw failures[0]
    return results
  }

  #deliver<T>(entry: Entry | null, take: Take<T>): T {
    const result = take(entry)
    this.#desk.tidy()
    return result
  }

  async #park<T>(view: View, take: Take<T>): Promise<T> {
    const lookup = this.#free
    this.#free = new Lookup(this.#desk)
    view.hold()
    try {
      let entry: Entry | null = null
      while (lookup.wanted !== null) {
        const { table, block } = lookup.wanted
        const name = `${table.id} ${block}`
        const shared = this.#fetches.get(name)
        entry = lookup.resume(view, await (shared ?? this.#fetch(name, table, block)), shared !== undefined)
      }
      return this.#deliver(entry, take)
    } finally {
      view.release()
    }
  }

  #fetch(name: string, table: Table, block: number): Promise<Extent> {
    const extent = { bytes: new Bytes(0), position: 0 }
    const fetched = table.fetch(block, block + 1, extent).then(() => extent)
    // Without a cache every lookup pays for its own blocks, which is what those who turn it off want to count.
    if (table.shelf.cache === null) return fetched
    this.#fetches.set(name, fetched)
    return fetched.finally(() => this.#fetches.delete(name))
  }
}

function keepIn<T>(results: T[], index: number): (result: T) => void {
  return (result) => {
    results[index] = result
  }
}
