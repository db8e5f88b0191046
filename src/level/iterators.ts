// abstract-level's entry, key and value iterators, each implemented over a Scan. An entry is decoded only when it is
// asked for.

import type { Data } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import type { Scan } from '../engine/read/scan.ts'
import type { Engine } from '../engine/store.ts'
import { abortError } from '../errors.ts'
import { foreground } from '../host/pacer.ts'
import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from './abstract.ts'
import { outputKey, outputValue, type RangeOptions, scanOptions } from './read.ts'

export interface IterateOptions extends RangeOptions {
  keys?: boolean
  values?: boolean
  highWaterMarkBytes?: number
  signal?: AbortSignal | null
}

type Pick = (entry: Entry, options: IterateOptions) => unknown
type Decode = (item: never, keys: Decoder, values: Decoder) => unknown
type Decoder = { decode(data: unknown): unknown }

declare class BaseIterator {
  constructor(db: object, options: object)
  get count(): number
  get limit(): number
  next(): Promise<unknown>
  close(): Promise<void>
  [Symbol.asyncIterator](): AsyncGenerator<unknown, void, unknown>
}

/**
 * abstract-level hands an iterator its encodings under these two symbols. They are not part of its public API, so if a
 * later version drops them, `for await` falls back to abstract-level's generator.
 */
const ENCODINGS = AbstractIterator as unknown as { keyEncoding: symbol; valueEncoding: symbol }

const DEFAULT_HIGH_WATER_MARK = 16 << 10
const RESOLVED = Promise.resolve()

function iteratorClass(
  Base: typeof BaseIterator,
  needsValues: (options: IterateOptions) => boolean,
  pick: Pick,
  decode: Decode,
) {
  class StoreIterator extends Base {
    readonly #scan: Scan
    readonly #options: IterateOptions
    /**
     * The entries that `for await` took without going through abstract-level, and which its `count` therefore lacks.
     */
    #takenDirectly = 0
    /** Whether the scan is at an entry that the fast path of `for await` failed to decode. */
    #undelivered = false
    #busy = false
    #closed = false

    constructor(db: object, store: Engine, options: IterateOptions) {
      const scan = store.scan(scanOptions(store, options, !needsValues(options)))
      super(db, options)
      this.#scan = scan
      this.#options = options
    }

    override get count(): number {
      return super.count + this.#takenDirectly
    }

    /** How many entries have been read ahead, as classic-level reports it. This iterator reads none ahead. */
    get cached(): number {
      return 0
    }

    /**
     * abstract-level's generator makes five promises for each entry, which nearly doubles a loop's time. So this fast
     * path takes an entry directly if it needs no waiting and no checks. Pauses, errors and the end are left to the
     * generator.
     */
    override [Symbol.asyncIterator](): AsyncGenerator<unknown, void, unknown> {
      const generator = super[Symbol.asyncIterator]()
      const options = this.#options as IterateOptions & Record<symbol, Decoder>
      const [keys, values] = [options[ENCODINGS.keyEncoding], options[ENCODINGS.valueEncoding]]
      const isPlain = !options.signal && !options.snapshot && this.limit === Number.POSITIVE_INFINITY
      if (!isPlain || typeof keys?.decode !== 'function' || typeof values?.decode !== 'function') return generator
      const resume = generator.next.bind(generator)
      // The generator closes the iterator when the loop is left, provided that it has started.
      let started = false
      let resuming = 0
      generator.next = () => {
        const isFree = started && resuming === 0 && !this.#busy && !this.#closed
        if (isFree && !isWrapped(this) && this.#pauseBeforeReading() === null) {
          try {
            if (this.#scan.next() === 'found') {
              this.#undelivered = true
              const value = decode(pick(this.#scan.entry, options) as never, keys, values)
              this.#undelivered = false
              this.#takenDirectly++
              return Promise.resolve({ value, done: false })
            }
          } catch {
            // The generator meets the same failure, and reports it in abstract-level's way.
          }
        }
        started = true
        resuming++
        return resume().finally(() => resuming--)
      }
      return generator
    }

    override close(): Promise<void> {
      this.#closed = true
      return super.close()
    }

    /** Not `async`: most entries need no waiting, and a promise would cost as much as reading one. */
    _next(): unknown {
      if (this.#undelivered) {
        this.#undelivered = false
        return pick(this.#scan.entry, this.#options)
      }
      const pause = this.#pauseBeforeReading()
      if (pause === null) {
        const progress = this.#scan.next()
        if (progress === 'found') return pick(this.#scan.entry, this.#options)
        if (progress === 'ended') return undefined
      }
      return this.#readBatch(1, 0, pause ?? this.#scan.pending).then((items) => items[0])
    }

    _nextv(size: number): Promise<unknown[]> {
      return this.#readBatch(
        size,
        this.#options.highWaterMarkBytes ?? DEFAULT_HIGH_WATER_MARK,
        this.#pauseBeforeReading(),
      )
    }

    _all(): Promise<unknown[]> {
      return this.#readBatch(this.limit - this.count, Number.POSITIVE_INFINITY, this.#pauseBeforeReading())
    }

    _seek(target: Data): void {
      this.#scan.seek(target)
    }

    async _close(): Promise<void> {
      const { pending } = this.#scan
      if (pending !== null) await pending
      this.#scan.close()
    }

    /** A signal may be aborted right after the call, so with one there is always a pause. */
    #pauseBeforeReading(): Promise<void> | null {
      const scan = this.#scan
      return scan.pending ?? foreground.step(scan.entry.valueLength + 1) ?? (this.#options.signal ? RESOLVED : null)
    }

    async #readBatch(maxItems: number, maxBytes: number, firstPause: Promise<void> | null): Promise<unknown[]> {
      const { entry } = this.#scan
      const items: unknown[] = []
      for (let bytes = 0, pause = firstPause; items.length < maxItems && (bytes <= maxBytes || bytes === 0); ) {
        if (pause !== null) {
          this.#busy = true
          await pause
          this.#busy = false
          if (this.#options.signal?.aborted) throw abortError()
        }
        const progress = this.#scan.next()
        if (progress === 'ended') break
        if (progress === 'found') {
          items.push(pick(entry, this.#options))
          bytes += entry.key.length + entry.valueLength
        }
        pause =
          this.#scan.pending ?? foreground.step(progress === 'found' ? entry.valueLength : DEFAULT_HIGH_WATER_MARK)
      }
      return items
    }
  }
  const { next, _next } = StoreIterator.prototype
  /** Whether someone has replaced a method that the fast path of `for await` would bypass. */
  const isWrapped = (iterator: StoreIterator): boolean => iterator.next !== next || iterator._next !== _next
  return StoreIterator
}

type StoreIteratorClass = new (db: object, store: Engine, options: IterateOptions) => object

export const EntryIterator: StoreIteratorClass = iteratorClass(
  AbstractIterator,
  (options) => Boolean(options.values),
  (entry, options) => [
    options.keys ? outputKey(entry, options.keyEncoding) : undefined,
    options.values ? outputValue(entry, options.valueEncoding) : undefined,
  ],
  (pair: unknown[], keys, values) => {
    if (pair[0] !== undefined) pair[0] = keys.decode(pair[0])
    if (pair[1] !== undefined) pair[1] = values.decode(pair[1])
    return pair
  },
)

export const KeyIterator: StoreIteratorClass = iteratorClass(
  AbstractKeyIterator,
  () => false,
  (entry, options) => outputKey(entry, options.keyEncoding),
  (key, keys) => keys.decode(key),
)

export const ValueIterator: StoreIteratorClass = iteratorClass(
  AbstractValueIterator,
  () => true,
  (entry, options) => outputValue(entry, options.valueEncoding),
  (value, _keys, values) => values.decode(value),
)
