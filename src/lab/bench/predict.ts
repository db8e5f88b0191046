// What the formulas say that a store's lookups will cost. They are given each table's key range, its number of keys and
// the size of its filter. They never see a filter's bits, or the outcome of a lookup.

import { falsePositiveRate } from '../../filters/index.ts'
import type { BloomLevel } from '../../index.ts'
import { type TableShape, treeShape } from '../../inspect/open-store.ts'
import { covers } from '../measure.ts'
import { mean, sum } from '../sums.ts'
import { blockedRate, bloomRate, scalableRate } from '../theory.ts'

export interface Prediction {
  falsePositiveRate: number
  absentReads: number
  presentReads: number
  /** The rate that the first table's filter would have at another overfill. */
  rateAt: (overfill: number) => number
}

/** How the filters were asked to be sized. Without a capacity, each is sized for its table's keys. */
export interface Sizing {
  bitsPerKey: number
  capacity?: number | undefined
}

/** A table's false-positive rate, as a function of the keys that its filter holds. */
function formulaFor({ filter, keys }: TableShape, { bitsPerKey, capacity = keys }: Sizing): (held: number) => number {
  // Having no filter is having one that always says "maybe".
  if (filter === null) return () => 1
  const { type, bits, hashes, expectedFalsePositiveRate } = filter
  switch (type) {
    case 'bloom':
      return (held) => falsePositiveRate({ bits, hashes, count: held })
    case 'blocked':
      return (held) => blockedRate(bits, hashes, held)
    case 'scalable':
      // Its target is the rate of a large classic filter with as many bits per key.
      return (held) => scalableRate(capacity, bloomRate(Math.ceil(bitsPerKey * 1e6), 1e6), held)
    case 'fuse':
      // This is 2^−f, for fingerprints of f bits.
      return () => expectedFalsePositiveRate
  }
}

/** The absent keys serve as places in the key range, which show how often each table is asked. */
export function predict(db: BloomLevel, sizing: Sizing, absent: readonly string[]): Prediction {
  const shapes = treeShape(db).tables
  const tables = shapes.map((shape) => ({ ...shape, rate: formulaFor(shape, sizing)(shape.keys), asked: 0 }))
  // A path is the tables that cover a key, in the order that a lookup comes to them.
  const points = absent.map((key) => Buffer.from(key))
  const paths = points.map((point) => tables.filter((table) => covers(table, point)))
  for (const table of paths.flat()) table.asked++

  const wasted = (path: typeof tables): number => sum(path, (table) => table.rate)
  const absentReads = mean(paths, wasted)
  // A stored key is in each table of its path with a chance in proportion to that table's density of keys. Its lookup
  // reads one block there, after the false positives of the tables before it.
  const presentReads = mean(paths, (path) => {
    let [before, weighted] = [0, 0]
    for (const { keys, asked, rate } of path) {
      weighted += (keys / asked) * before
      before += rate
    }
    return 1 + weighted / sum(path, ({ keys, asked }) => keys / asked)
  })
  const formula = formulaFor(shapes[0], sizing)
  const capacity = sizing.capacity ?? shapes[0].keys
  return {
    falsePositiveRate: absentReads / mean(paths, (path) => path.length),
    absentReads,
    presentReads,
    rateAt: (overfill) => formula(Math.round(overfill * capacity)),
  }
}
