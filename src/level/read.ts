// Hands stored bytes to abstract-level in the format that it asked for, one key or many.

import { Bytes, type Data } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import type { Store } from '../engine/store.ts'
import { foreground } from '../host/pacer.ts'
import { StoreSnapshot } from './snapshot.ts'

/** Options as abstract-level passes them on, with encodings reduced to 'utf8', 'buffer' or 'view'. */
export interface ReadOptions {
  keyEncoding?: unknown
  valueEncoding?: unknown
  snapshot?: unknown
  fillCache?: boolean | undefined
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

/** Looks up every key as of this call, though it may pause for the event loop along the way. */
export async function findMany<T>(store: Store, keys: Data[], options: ReadOptions, pick: (entry: Entry | null) => T) {
  const sequence = store.readSequence(StoreSnapshot.sequenceOf(store, options.snapshot))
  const view = store.tree.view.hold()
  const results = new Array<T>(keys.length)
  let ownKeys = keys
  try {
    for (let i = 0; i < keys.length; i++) {
      const entry = store.lookup.find(view, sequence, ownKeys[i], options.fillCache !== false, null)
      results[i] = pick(entry)
      const pause = foreground.step(entry === null ? 0 : entry.valueLength)
      if (pause === null) continue
      // From here on the caller is running again, and may reuse its buffers.
      if (ownKeys === keys && options.keyEncoding !== 'utf8') ownKeys = keys.map((key) => Bytes.from(key).toBuffer())
      await pause
    }
    return results
  } finally {
    view.release()
  }
}
