// Runs a store's lookups, one or many. Nearly all finish on the spot. One that stops for a slow disk is parked here
// with its version held, so it still answers as of its call, while its block is fetched beside those of the others.

import { Bytes, type Data } from '../../bytes/bytes.ts'
import type { Entry } from '../../bytes/entry.ts'
import { foreground } from '../../host/pacer.ts'
import type { Extent } from '../../table/format.ts'
import type { Table } from '../../table/table.ts'
import type { ReadView } from '../tree/tree.ts'
import type { Version } from '../tree/version.ts'
import { Lookup, LookupContext, type LookupOptions, type ReadCounters } from './lookup.ts'

/** Makes a result of its own out of an entry, which is about to be reused. */
export type Extract<T> = (entry: Entry | null) => T

/** The most lookups that one `getMany` parks at a time. */
const MAX_PARKED = 1024

export class LookupRunner {
  readonly #context = new LookupContext()
  #free = new Lookup(this.#context)
  /** The blocks on their way, so that lookups can share one. */
  readonly #fetches = new Map<string, Promise<Extent>>()
  readonly #track: <T>(work: Promise<T>) => Promise<T>

  /** `track` keeps the store open until a parked lookup has finished. */
  constructor(track: <T>(work: Promise<T>) => Promise<T>) {
    this.#track = track
  }

  get counters(): ReadCounters {
    return this.#context.counters
  }

  /** Returns the result itself unless it must wait, for a slow disk or for the event loop. `await` accepts either. */
  one<T>({ version, sequence }: ReadView, key: Data, options: LookupOptions, extract: Extract<T>): T | Promise<T> {
    const entry = this.#free.find(version, sequence, key, options)
    if (this.#free.wanted !== null) return this.#track(this.#park(version, extract))
    const pause = options.mayWait ? foreground.step(Math.max(entry?.valueLength ?? 0, 0)) : null
    const result = this.#deliver(entry, extract)
    return pause === null ? result : pause.then(() => result)
  }

  /** It may pause for the event loop along the way. */
  async many<T>(
    { version, sequence }: ReadView,
    keys: Data[],
    options: LookupOptions,
    extract: Extract<T>,
  ): Promise<T[]> {
    version.ref()
    const results = new Array<T>(keys.length)
    const failures: unknown[] = []
    const parked: Promise<unknown>[] = []
    let ownKeys = keys
    try {
      for (let i = 0; i < keys.length && failures.length === 0; i++) {
        const entry = this.#free.find(version, sequence, ownKeys[i], options)
        const bytes = Math.max(entry?.valueLength ?? 0, 0)
        if (this.#free.wanted === null) results[i] = this.#deliver(entry, extract)
        else parked.push(this.#park(version, extract).then(keepIn(results, i), (error) => failures.push(error)))
        const pause = parked.length === MAX_PARKED ? Promise.all(parked.splice(0)) : foreground.step(bytes)
        if (pause === null) continue
        // From here on the caller is running again, and may reuse its buffers.
        if (ownKeys === keys) ownKeys = keys.map((key) => (typeof key === 'string' ? key : Bytes.from(key).window()))
        await pause
      }
    } finally {
      if (parked.length > 0) await Promise.all(parked)
      version.unref()
    }
    if (failures.length > 0) throw failures[0]
    return results
  }

  #deliver<T>(entry: Entry | null, extract: Extract<T>): T {
    const result = extract(entry)
    this.#context.tidy()
    return result
  }

  async #park<T>(version: Version, extract: Extract<T>): Promise<T> {
    const lookup = this.#free
    this.#free = new Lookup(this.#context)
    version.ref()
    try {
      let entry: Entry | null = null
      while (lookup.wanted !== null) {
        const { table, block } = lookup.wanted
        const name = `${table.id} ${block}`
        const shared = this.#fetches.get(name)
        entry = lookup.resume(version, await (shared ?? this.#fetch(name, table, block)), shared !== undefined)
      }
      return this.#deliver(entry, extract)
    } finally {
      version.unref()
    }
  }

  #fetch(name: string, table: Table, block: number): Promise<Extent> {
    const extent = { bytes: new Bytes(0), position: 0 }
    const fetched = table.fetch(block, block + 1, extent).then(() => extent)
    // Without a cache every lookup pays for its own blocks, which is what those who turn it off want to count.
    if (table.tableCache.blockCache === null) return fetched
    this.#fetches.set(name, fetched)
    return fetched.finally(() => this.#fetches.delete(name))
  }
}

function keepIn<T>(results: T[], index: number): (result: T) => void {
  return (result) => {
    results[index] = result
  }
}
