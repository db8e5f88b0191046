// Translates abstract-level's read options for the engine, and returns stored bytes in the format that it asked for.

import type { Bytes, Data } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import { type Bounds, rangeOf } from '../bytes/range.ts'
import type { LookupOptions } from '../engine/read/lookup.ts'
import type { Extract } from '../engine/read/lookup-runner.ts'
import type { Engine, ScanOptions } from '../engine/store.ts'
import { snapshotOf } from './snapshot.ts'

/** Options as abstract-level passes them on, with encodings reduced to 'utf8', 'buffer' or 'view'. */
export interface ReadOptions {
  keyEncoding?: unknown
  valueEncoding?: unknown
  snapshot?: unknown
  fillCache?: boolean | undefined
}

export interface RangeOptions extends Bounds, ReadOptions {
  reverse?: boolean | undefined
}

function output(source: Bytes, start: number, end: number, format: unknown): Data {
  return format === 'utf8' ? source.data.toString(undefined, start, end) : source.toBuffer(start, end)
}

export function outputKey({ key }: Entry, format: unknown): Data {
  return output(key, 0, key.length, format)
}

export function outputValue({ source, valueStart, valueLength }: Entry, format: unknown): Data {
  return output(source, valueStart, valueStart + valueLength, format)
}

// These are made once, because allocating a closure and an object for each lookup would make it a tenth slower.
const extractText: Extract<Data | undefined> = (entry) => (entry === null ? undefined : outputValue(entry, 'utf8'))
const extractBytes: Extract<Data | undefined> = (entry) => (entry === null ? undefined : outputValue(entry, 'buffer'))
const [BLOCKING, MAY_WAIT] = [false, true].map((mayWait) =>
  [false, true].map((fillCache): LookupOptions => ({ fillCache, mayWait, steps: null })),
)

export const extractPresence: Extract<boolean> = (entry) => entry !== null
export const extractValue = ({ valueEncoding }: ReadOptions) => (valueEncoding === 'utf8' ? extractText : extractBytes)

export function lookupOptions({ fillCache }: ReadOptions, mayWait: boolean): LookupOptions {
  return (mayWait ? MAY_WAIT : BLOCKING)[fillCache === false ? 0 : 1]
}

export function scanOptions(store: Engine, options: RangeOptions, keysOnly = false): ScanOptions {
  const { reverse, fillCache, snapshot } = options
  return {
    range: rangeOf(options),
    reverse: !!reverse,
    fillCache: !!fillCache,
    keysOnly,
    snapshot: snapshotOf(store, snapshot),
  }
}
