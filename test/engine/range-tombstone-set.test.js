import { expect, test } from 'vitest'
import { Bytes } from '../../src/bytes/bytes.ts'
import { RangeTombstoneSet } from '../../src/engine/tree/range-tombstone-set.ts'
import { range, seeded } from '../support/random.js'
import { key } from '../support/stores.js'

const bytes = (number) => Bytes.from(key(number))
const tombstone = (from, to, sequence) => ({ lower: bytes(from), upper: to === null ? null : bytes(to), sequence })

test.each([1, 2, 3])('every set finds the newest tombstone that it was given for a key, seed %i', (seed) => {
  const random = seeded(seed)
  const sets = [{ set: RangeTombstoneSet.EMPTY, newest: range(60, () => undefined) }]
  for (let sequence = 1; sequence <= 100; sequence++) {
    const { set, newest } = sets.at(-1)
    const from = random(50)
    const to = random(20) === 0 ? null : from + 1 + random(random(4) ? 4 : 30)
    const covered = newest.map((old, k) => (k >= from && k < (to ?? 60) ? sequence : old))
    sets.push({ set: set.with([tombstone(from, to, sequence)]), newest: covered })
  }
  for (const { set, newest } of sets) {
    // The manifest stores a set in this order.
    for (const same of [set, RangeTombstoneSet.EMPTY.with(set.oldestFirst())]) {
      expect(range(60, (k) => same.covering(bytes(k), 0)?.sequence)).toEqual(newest)
    }
    expect(newest.map((sequence, k) => set.covering(bytes(k), sequence ?? 0))).toEqual(newest.map(() => undefined))
  }
})

test('a search among 4,096 tombstones looks at no more than 16 of them', () => {
  const { fragments } = RangeTombstoneSet.EMPTY.with(range(4096, (i) => tombstone(i * 2, i * 2 + 1, i + 1)))
  const seen = new Set()
  const get = (list, name) => (name === 'length' || seen.add(name)) && list[name]
  expect(new RangeTombstoneSet(new Proxy(fragments, { get })).covering(bytes(5000), 0).sequence).toBe(2501)
  expect(seen.size).toBeLessThanOrEqual(16)
})
