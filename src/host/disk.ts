// Knows whether a store's disk is slow. A read from the page cache takes microseconds, and is best made on the spot.
// One that waits for a disk would freeze the application, and belongs in the thread pool, whose 35 µs don't matter then.
// Nothing says beforehand which a read will be, so every read is timed, and the recent ones decide.

import type { Bytes } from '../bytes/bytes.ts'
import { nowMs } from './clock.ts'
import type { File } from './file.ts'
import { foreground } from './pacer.ts'

/** A read is slow if it takes longer than this, beyond the time to copy its bytes. */
const SLOW_READ_MS = 0.2
const COPIED_BYTES_PER_MS = 500_000
/** A slow read adds to the score and a quick one takes 1 off. So a lone hiccup decides nothing, and one in nine does. */
const SLOW_POINTS = 8
const SLOW_SCORE = 4 * SLOW_POINTS
/**
 * A busy event loop makes every pooled read look slow. So now and then one is made on the spot, as a test,
 * but so seldom that these take only a five-hundredth of the time.
 */
const PROBE_SPACING = 500

/** With no more reads in the pool than it has threads, the application's own files and DNS wait for one at most. */
let freeThreads = -1
const waiting = new Set<() => void>()

/** Runs `read` when the thread pool has room for it. */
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

  /** The file is asked for only when the read's turn has come, so that waiting takes no descriptor. */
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
