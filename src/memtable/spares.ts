// The large buffers of flushed memtables, kept for the next ones of any store in this thread. Fresh megabytes would cost
// page faults and full garbage collections, and the allocator seldom gives freed ones back to the system.

import type { Bytes } from '../bytes/bytes.ts'

export interface Buffers {
  nodes: Bytes
  values: Bytes
  slots: Int32Array
}

const MAX_SPARES = 2
/** V8 starts a collection when its buffers have grown by this much. */
const COLLECTION_BYTES = 64 << 20

const spares: Buffers[] = []
let droppedBytes = 0

export const takeSpare = (): Buffers | undefined => spares.pop()

export function keepSpare(buffers: Buffers): void {
  if (spares.length < MAX_SPARES) spares.push(buffers)
  else droppedBytes += buffers.nodes.length + buffers.values.length
}

/** For when writing has stopped. */
export function dropSpares(): void {
  spares.length = 0
  if (droppedBytes < COLLECTION_BYTES / 4) return
  droppedBytes = 0
  try {
    // An idle process never collects its garbage. Pages that nobody touches cost nothing, and yet make it do so.
    Buffer.allocUnsafeSlow(COLLECTION_BYTES * 2)
  } catch {
    // Where address space is short, the failed attempt has had the same effect.
  }
}
