// Decides whether a store's reads block the calling thread or go to the thread pool.
//
// A read from the operating system's page cache takes microseconds, and is fastest as a blocking call. A read that has
// to wait for the device would freeze the application, so it belongs in the thread pool, whose overhead of 35 µs no
// longer matters. There is no way to know in advance which kind a read will be. So every read is timed, and the recent
// ones decide whether the disk counts as slow.

import type { Bytes } from '../bytes/bytes.ts'
import { nowMs } from './clock.ts'
import type { File } from './file.ts'
import { foreground } from './pacer.ts'

/** A read is slow if it takes longer than this, beyond the time to copy its bytes. */
const SLOW_READ_MS = 0.2
const COPIED_BYTES_PER_MS = 500_000
/**
 * A slow read adds SLOW_POINTS to a score, and a fast read subtracts 1. The disk counts as slow from when the score
 * reaches SLOW_SCORE until it is back at 0. So a single slow read changes nothing, but more than one in nine does.
 */
const SLOW_POINTS = 8
const SLOW_SCORE = 4 * SLOW_POINTS
/**
 * A busy event loop makes every read in the thread pool look slow, so the disk would never count as fast again. An
 * occasional blocking read therefore probes it. Probes are spaced so that they block for at most 1/500 of the time.
 */
const PROBE_SPACING = 500

/**
 * We give the thread pool no more reads than it has threads, so the application's own file and DNS calls wait behind
 * one read at most.
 */
let freeThreads = -1
const waiting = new Set<() => void>()

/** Runs `read` once fewer of our reads are in progress than the pool has threads. */
export async function inThreadPool<T>(read: () => Promise<T>): Promise<T> {
  if (freeThreads === -1) freeThreads = poolSize()
  if (freeThreads > 0) freeThreads--
  else await new Promise<void>((resolve) => waiting.add(resolve))
  try {
    return await read()
  } finally {
    const [next] = waiting
    if (waiting.delete(next)) next()
    else freeThreads++
  }
}

function poolSize(): number {
  try {
    return Math.max(Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '', 10) || 4, 1)
  } catch {
    // Deno may forbid reading the environment.
    return 4
  }
}

export class Disk {
  readonly #isSlowOverride: (() => boolean) | undefined
  #slow = false
  #score = 0
  #nextProbeMs = 0

  constructor(isSlowOverride?: () => boolean) {
    this.#isSlowOverride = isSlowOverride
  }

  /** Whether a reader that is able to wait should `fetch` instead of `read`. */
  isSlow(): boolean {
    return this.#isSlowOverride?.() ?? (this.#slow && nowMs() < this.#nextProbeMs)
  }

  read(file: File, target: Bytes, position: number, length: number): void {
    const start = nowMs()
    file.read(target, position, length)
    const tookMs = nowMs() - start
    if (!this.#recordLatency(tookMs, length)) return
    this.#nextProbeMs = start + tookMs * PROBE_SPACING
    foreground.noteDelay()
  }

  /** `open` is called only when the read's turn has come, so that a waiting read holds no descriptor. */
  fetch(open: () => File, target: Bytes, position: number, length: number): Promise<void> {
    return inThreadPool(async () => {
      const file = open()
      const start = nowMs()
      await file.fetch(target, position, length)
      this.#recordLatency(nowMs() - start, length)
    })
  }

  /** Returns whether the read was slow. */
  #recordLatency(tookMs: number, length: number): boolean {
    const wasSlow = tookMs > SLOW_READ_MS + length / COPIED_BYTES_PER_MS
    this.#score = wasSlow ? Math.min(this.#score + SLOW_POINTS, SLOW_SCORE) : Math.max(this.#score - 1, 0)
    if (this.#score === 0 || this.#score === SLOW_SCORE) this.#slow = wasSlow
    return wasSlow
  }
}
