// What the applications share: loading, key order, and values that are random bytes.

import { noise, seededRandom } from '../data.js'
import { check } from '../workloads.js'

const BATCH_LENGTH = 1000
const NOISE_BYTES = 4 << 20

/** The indexes of the keys, in the order that a scan gives them. The default is for ASCII text. */
export function inKeyOrder(keys, compare = (a, b) => (a < b ? -1 : 1)) {
  return Uint32Array.from(keys.keys()).sort((a, b) => compare(keys[a], keys[b]))
}

/** `operationsAt` gives the writes that store one item. */
export async function writeInBatches({ level, size }, operationsAt) {
  for (let start = 0; start < size; start += BATCH_LENGTH) {
    const operations = []
    for (let index = start; index < Math.min(start + BATCH_LENGTH, size); index++)
      operations.push(...operationsAt(index))
    await level.batch(operations)
  }
}

/** The workload `keys().all()`. `pick` gives the sublevel, and its keys by index. */
export function listsKeys(pick) {
  return {
    title: 'keys().all()',
    operations: (size) => size,
    async call(run) {
      const [sublevel, keys] = pick(run)
      const found = await sublevel.keys().all()
      check(found.length, run.size)
      for (let i = 0; i < found.length; i++) check(found[i], keys[run.order[i]])
    },
  }
}

/** Values that don't compress. They are views of one buffer, so they take almost no memory. */
export function randomValues(count, minBytes, maxBytes) {
  const pool = noise(NOISE_BYTES + maxBytes)
  const random = seededRandom(count)
  return Array.from({ length: count }, () => {
    const start = random(NOISE_BYTES)
    return pool.subarray(start, start + minBytes + random(maxBytes - minBytes + 1))
  })
}

export function checkBytes(found, wanted) {
  if (found === undefined || !wanted.equals(found)) throw new Error('Read other bytes than were written')
}
