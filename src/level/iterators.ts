// abstract-level's three iterators, over one scan. There is no read-ahead: an entry is read when it is asked for.

import type { Scan, ScanOptions } from '../engine/scan.ts'
import type { Store } from '../engine/store.ts'
import type { Data } from '../io/bytes.ts'
import type { Entry } from '../io/entry.ts'
import { foreground } from '../io/pacer.ts'
import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from './abstract.ts'
import { outputKey, outputValue, type ReadOptions } from './read.ts'
import { StoreSnapshot } from './snapshot.ts'

export interface IterateOptions extends ScanOptions, Omit<ReadOptions, 'fillCache'> {
  keys?: boolean
  values?: boolean
  highWaterMarkBytes?: number
  signal?: AbortSignal | null
}

type Pick = (entry: Entry, options: IterateOptions) => unknown
type IteratorClass = new (db: object, options: object) => { readonly count: number; readonly limit: number }

const DEFAULT_HIGH_WATER_MARK = 16 << 10
const RESOLVED = Promise.resolve()

function iteratorClass(Base: IteratorClass, pick: Pick) {
  return class StoreIterator extends Base {
    readonly #scan: Scan
    readonly #options: IterateOptions

    constructor(db: object, store: Store, options: IterateOptions) {
      const scan = store.scan(options, StoreSnapshot.sequenceOf(store, options.snapshot))
      super(db, options)
      this.#scan = scan
      this.#options = options
    }

    /** Not `async`: most entries need no waiting, and a promise would cost as much as reading one. */
    _next(): unknown {
      const pause = this.#pauseBeforeReading()
      if (pause === null) {
        const progress = this.#scan.next()
        if (progress === 'found') return pick(this.#scan.entry, this.#options)
        if (progress === 'ended') return undefined
      }
      return this.#gather(1, 0, pause).then((items) => items[0])
    }

    _nextv(size: number): Promise<unknown[]> {
      return this.#gather(size, this.#options.highWaterMarkBytes ?? DEFAULT_HIGH_WATER_MARK, this.#pauseBeforeReading())
    }

    _all(): Promise<unknown[]> {
      return this.#gather(this.limit - this.count, Number.POSITIVE_INFINITY, this.#pauseBeforeReading())
    }

    _seek(target: Data): void {
      this.#scan.seek(target)
    }

    async _close(): Promise<void> {
      this.#scan.close()
    }

    /** A signal may be aborted right after the call, so with one there is always a pause. */
    #pauseBeforeReading(): Promise<void> | null {
      return foreground.step(this.#scan.entry.valueLength + 1) ?? (this.#options.signal ? RESOLVED : null)
    }

    async #gather(maxItems: number, maxBytes: number, firstPause: Promise<void> | null): Promise<unknown[]> {
      const { entry } = this.#scan
      const items: unknown[] = []
      for (let bytes = 0, pause = firstPause; items.length < maxItems && (bytes <= maxBytes || bytes === 0); ) {
        if (pause !== null) {
          await pause
          if (this.#options.signal?.aborted) throw abortError()
        }
        const progress = this.#scan.next()
        if (progress === 'ended') break
        if (progress === 'found') {
          items.push(pick(entry, this.#options))
          bytes += entry.key.length + entry.valueLength
        }
        pause = foreground.step(progress === 'found' ? entry.valueLength : DEFAULT_HIGH_WATER_MARK)
      }
      return items
    }
  }
}

function abortError(): Error {
  return Object.assign(new Error('Operation has been aborted'), { name: 'AbortError', code: 'LEVEL_ABORTED' })
}

type StoreIteratorClass = new (db: object, store: Store, options: IterateOptions) => object

export const EntryIterator: StoreIteratorClass = iteratorClass(AbstractIterator, (entry, options) => [
  options.keys ? outputKey(entry, options.keyEncoding) : undefined,
  options.values ? outputValue(entry, options.valueEncoding) : undefined,
])

export const KeyIterator: StoreIteratorClass = iteratorClass(AbstractKeyIterator, (entry, options) =>
  outputKey(entry, options.keyEncoding),
)

export const ValueIterator: StoreIteratorClass = iteratorClass(AbstractValueIterator, (entry, options) =>
  outputValue(entry, options.valueEncoding),
)
