// Measures the filters of a real store by the reads that they let through.

import { expect } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { key, open, puts, readsDuring, sum } from '../support/stores.js'

export const present = (i) => key(i * 2)

/** Reads per lookup of a key that lies between two present ones. */
export async function wastedReads(db, keys, probes) {
  const { blockReads } = await readsDuring(db, () => {
    for (let i = 0; i < probes; i++) if (db.getSync(`${present(i % (keys - 1))}+${i}`) !== undefined) expect.fail()
  })
  return blockReads / probes
}

export const expectWithin = (value, expected, share) =>
  expect(Math.abs(value / expected - 1), `${value}`).toBeLessThanOrEqual(share)

/** A store that random writes have grown. `keys` must end them just before level 0 is merged. */
export async function grown(filter, keys, { keysPerFlush, ...sizes }, probes) {
  const db = await open({ filter, cacheSize: 0, blockSize: 1024, ...sizes, fs: new MemoryFileSystem() }, '/store')
  const order = seeded(1).shuffle(range(keys))
  // Flushing at fixed points gives every filter the same tree.
  for (let i = 0; i < keys; i += keysPerFlush) {
    await db.batch(puts(order.slice(i, i + keysPerFlush).map(present), () => ''))
    await db.flush()
  }
  const runs = new Map()
  const { tables } = db.stats()
  for (const { id, level, entries } of tables) runs.set(level || -id, (runs.get(level || -id) ?? 0) + entries / keys)
  expect(runs.size).toBeGreaterThanOrEqual(4)
  const entropy = sum([...runs.values()].map((share) => -share * Math.log(share)))
  const bitsPerKey = sum(tables.map((table) => table.filter.bits)) / keys
  return { entropy, bitsPerKey, wasted: await wastedReads(db, keys, probes) }
}

/** They take the same memory as uniform bits, waste half the reads, and come near the optimum. */
export async function expectPerLevelBitsToPay(keys, sizes, probes) {
  const uniform = await grown({ allocation: 'uniform' }, keys, sizes, probes)
  const perLevel = await grown({}, keys, sizes, probes)
  expect(perLevel.wasted).toBeLessThanOrEqual(uniform.wasted / 2)
  expect(perLevel.wasted).toBeLessThanOrEqual(0.00819 * Math.exp(perLevel.entropy) * 1.2)
  expectWithin(perLevel.bitsPerKey, uniform.bitsPerKey, 0.05)
}
