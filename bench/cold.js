// Times reads on the slow disk, and keeps them cold. The store is opened anew for each workload, which empties its
// cache and the kernel's. No place in it is then read twice, or a store would gain from being the quicker to warm up.

import { shuffled } from './data.js'
import { withLoopDelay } from './measure.js'

/** Gives, in random order, indexes that lie `stride` apart, each once. */
export function places(size, stride, offset = 0) {
  const count = Math.max(Math.floor(size / stride), 1)
  const order = shuffled(count)
  return Array.from({ length: count }, (_, i) => order(i) * stride + offset)
}

/** Makes `call(indexes)` with `take` places at a time, until the places or the time run out. Returns how many it used. */
export async function visit(indexes, { call, take = 1, inFlight = 1 }, timeMs = Number.POSITIVE_INFINITY) {
  const deadline = performance.now() + timeMs
  let used = 0
  const loop = async () => {
    while (used < indexes.length && performance.now() < deadline) {
      const some = indexes.slice(used, used + take)
      used += some.length
      await call(some)
    }
  }
  await Promise.all(Array.from({ length: inFlight }, loop))
  return used
}

/** `work` returns its count of operations. The disk's own count of reads shows how cold they were. */
export function measureCold(disk, work) {
  return withLoopDelay(async () => {
    const reads = disk.reads()
    const start = performance.now()
    const operations = await work()
    const perSecond = (operations * 1000) / (performance.now() - start)
    return { perSecond, diskReads: (disk.reads() - reads) / operations }
  })
}
