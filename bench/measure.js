// Times a workload with tinybench. One of its iterations is a round of many calls, since its bookkeeping would
// outweigh the quickest of them. A sample of the calls is timed singly, for the percentiles.

import { createHistogram, monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { Bench } from 'tinybench'

const ROUND_MS = 20
const SAMPLE_EVERY = 32
/** A call of more operations than this is its own warm-up. */
const LONG_CALL = 1_000_000

export async function measure(workload, run, timeMs) {
  const { call, inFlight = 1, synchronous = false } = workload
  const latencies = createHistogram()
  const record = (start) => latencies.record(Math.max(Math.round((performance.now() - start) * 1e6), 1))
  let calls = 0

  // Each loop has its own copy for synchronous calls, so that they pay for no `await`.
  const loopSync = (deadline) => {
    do {
      const start = performance.now()
      call(run)
      record(start)
      for (let i = 1; i < SAMPLE_EVERY; i++) call(run)
      calls += SAMPLE_EVERY
    } while (performance.now() < deadline)
  }
  const stride = workload.operations || inFlight > 1 ? 1 : SAMPLE_EVERY
  const loop = async (deadline) => {
    do {
      const start = performance.now()
      await call(run)
      record(start)
      for (let i = 1; i < stride; i++) await call(run)
      calls += stride
    } while (performance.now() < deadline)
  }
  const round = async () => {
    const deadline = performance.now() + ROUND_MS * (inFlight > 1 ? 10 : 1)
    if (synchronous) loopSync(deadline)
    else await Promise.all(Array.from({ length: inFlight }, () => loop(deadline)))
  }

  const operations = workload.operations?.(run.size) ?? 1
  const warmup = operations <= LONG_CALL
  const seconds = await timeTask(round, { time: timeMs, warmup, warmupTime: timeMs / 4 }, async () => {
    await run.settle?.()
    calls = 0
    latencies.reset()
  })
  return { perSecond: (calls * operations) / seconds, ...percentiles(latencies) }
}

/** Runs `task` for `options.time`, and at least once. Returns the seconds that it took in all, warm-up aside. */
export async function timeTask(task, options, afterWarmup = () => {}) {
  const setup = (_, mode) => mode === 'run' && afterWarmup()
  const bench = new Bench({ iterations: 1, warmupIterations: 1, throws: true, setup, ...options })
  const [{ result }] = await bench.add('task', task, { async: true }).run()
  return result.totalTime / 1000
}

export function percentiles(histogram) {
  return { p50Micros: histogram.percentile(50) / 1000, p99Micros: histogram.percentile(99) / 1000 }
}

/** Adds the event loop's delay during `work` to the figures that it returns. An idle loop shows about 1 ms. */
export async function withLoopDelay(work) {
  const delays = monitorEventLoopDelay({ resolution: 1 })
  delays.enable()
  // A sample needs a turn of the loop before the work and after it, or a store that never yields would show none.
  await sleep(5)
  const figures = await work()
  await sleep(5)
  delays.disable()
  return { ...figures, p99Ms: delays.percentile(99) / 1e6, maxMs: delays.max / 1e6 }
}

export async function elapsedMs(work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1]
