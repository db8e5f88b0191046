// Runs a store's point lookups, one at a time or many at once. Nearly all of them finish without waiting.
//
// A lookup that needs a block from a slow disk is suspended here while the thread pool fetches the block. It keeps a
// reference to its version, so it still answers as of its call, whatever is written or compacted meanwhile.

import { Bytes, copyOf, type Data } from '../../bytes/bytes.ts'
import type { Entry } from '../../bytes/entry.ts'
import { foreground } from '../../host/pacer.ts'
import type { Extent } from '../../table/format.ts'
import type { Table } from '../../table/table.ts'
import type { ReadView } from '../tree/tree.ts'
import type { Version } from '../tree/version.ts'
import { Lookup, LookupContext, type LookupOptions, type LookupStatus, type ReadCounters } from './lookup.ts'

/** Copies the result out of an entry, which is about to be reused. It gets null for a key that is not in the store. */
export type Extract<T> = (entry: Entry | null) => T

/** The most lookups that one `getMany` keeps suspended at a time. */
const MAX_SUSPENDED = 1024

export class LookupRunner {
  readonly #context = new LookupContext()
  /** Reused for every lookup, until one is suspended and takes it along. */
  #lookup = new Lookup(this.#context)
  /** The blocks that are being fetched, so that lookups can share one. */
  readonly #fetches = new Map<string, Promise<Extent>>()
  readonly #track: <T>(work: Promise<T>) => Promise<T>

  /** `track` keeps the store open until a suspended lookup has finished. */
  constructor(track: <T>(work: Promise<T>) => Promise<T>) {
    this.#track = track
  }

  get counters(): ReadCounters {
    return this.#context.counters
  }

  /** Returns the result itself unless it must wait, for a slow disk or for the event loop. `await` accepts either. */
  one<T>(readView: ReadView, key: Data, options: LookupOptions, extract: Extract<T>): T | Promise<T> {
    const status = this.#lookup.start(readView, key, options)
    if (status === 'needs-block') return this.#track(this.#suspend(readView.version, extract))
    const pause = options.mayWait ? foreground.step(this.#bytesFound(status)) : null
    const result = this.#finish(status, extract)
    return pause === null ? result : resolveAfter(pause, result)
  }

  /** All the keys are read as of the call, though it may pause for the event loop between them. */
  async many<T>(readView: ReadView, keys: Data[], options: LookupOptions, extract: Extract<T>): Promise<T[]> {
    const { version, sequence, rangeTombstones } = readView
    const asOfCall = { version: version.ref(), sequence, rangeTombstones }
    const results = new Array<T>(keys.length)
    const failures: unknown[] = []
    const suspended: Promise<unknown>[] = []
    const storeAt = (index: number) => (result: T) => (results[index] = result)
    let ownKeys = keys
    try {
      for (let i = 0; i < keys.length && failures.length === 0; i++) {
        const status = this.#lookup.start(asOfCall, ownKeys[i], options)
        const bytes = this.#bytesFound(status)
        if (status !== 'needs-block') results[i] = this.#finish(status, extract)
        else suspended.push(this.#suspend(version, extract).then(storeAt(i), (error) => failures.push(error)))
        const pause = suspended.length === MAX_SUSPENDED ? Promise.all(suspended.splice(0)) : foreground.step(bytes)
        if (pause === null) continue
        // From here on the caller is running again, and may reuse its buffers.
        if (ownKeys === keys) ownKeys = keys.map(copyOf)
        await pause
      }
    } finally {
      if (suspended.length > 0) await Promise.all(suspended)
      version.unref()
    }
    if (failures.length > 0) throw failures[0]
    return results
  }

  #bytesFound(status: LookupStatus): number {
    return status === 'found' ? this.#context.reader.entry.valueLength : 0
  }

  #finish<T>(status: LookupStatus, extract: Extract<T>): T {
    const result = extract(status === 'found' ? this.#context.reader.entry : null)
    this.#context.release()
    return result
  }

  async #suspend<T>(version: Version, extract: Extract<T>): Promise<T> {
    const lookup = this.#lookup
    this.#lookup = new Lookup(this.#context)
    version.ref()
    try {
      for (;;) {
        const { table, block } = lookup
        const name = `${table.id} ${block}`
        const shared = this.#fetches.get(name)
        const status = lookup.resume(version, await (shared ?? this.#fetch(name, table, block)), shared !== undefined)
        if (status !== 'needs-block') return this.#finish(status, extract)
      }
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

/** A closure inside `one` would cost every lookup an allocation, even one that never waits. */
const resolveAfter = <T>(pause: Promise<void>, result: T): Promise<T> => pause.then(() => result)
