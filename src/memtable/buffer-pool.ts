// A pool of the large buffers of flushed memtables, for reuse by any store in this thread. Allocating megabytes for
// each memtable would cost page faults and full garbage collections, and the allocator seldom returns freed memory to
// the system.

import type { Bytes } from '../bytes/bytes.ts'
import { collectBuffers } from '../host/memory.ts'

export interface Buffers {
  nodes: Bytes
  values: Bytes
  slots: Int32Array
}

const MAX_POOL_SIZE = 2
/**
 * An idle process never collects its garbage by itself, so `emptyPool` forces a collection if this much was dropped.
 */
const MAX_DROPPED_BYTES = 16 << 20

const pool: Buffers[] = []
let droppedBytes = 0

export const takeFromPool = (): Buffers | undefined => pool.pop()

export function returnToPool(buffers: Buffers): void {
  if (pool.length < MAX_POOL_SIZE) pool.push(buffers)
  else droppedBytes += buffers.nodes.length + buffers.values.length
}

/** Called when writing has stopped. */
export function emptyPool(): void {
  pool.length = 0
  if (droppedBytes < MAX_DROPPED_BYTES) return
  droppedBytes = 0
  collectBuffers()
}
