import { describe, expect, test } from 'vitest'
import { WatchedDisk } from '../support/disks.js'
import { range, seeded } from '../support/random.js'
import { BloomLevel, key, open, puts, TINY } from '../support/stores.js'

const large = () => 'x'.repeat(5000)

describe('in a store of large values', () => {
  const keys = range(200, key)
  test.each([
    ['keys()', (db) => db.keys().all(), keys],
    ['keys() in reverse', (db) => db.keys({ reverse: true }).all(), keys.toReversed()],
    ['keys() of a range', (db) => db.keys({ gt: key(10), lte: key(12) }).all(), [key(11), key(12)]],
    ['an iterator without values', (db) => db.iterator({ values: false }).all(), keys.map((k) => [k, undefined])],
  ])('%s reads no block', async (_, read, expected) => {
    const fs = new WatchedDisk()
    const db = await open({ fs, compression: false }, '/store')
    await db.batch(puts(keys, large))
    await db.flush()
    expect((await fs.during(async () => expect(await read(db)).toEqual(expected))).reads).toBe(0)
  })
})

test('keys() reads only the small values that lie among large ones', async () => {
  const fs = new WatchedDisk()
  const db = await open({ fs, compression: false }, '/store')
  await db.batch(puts(range(200, key), (k) => (k % 2 ? large() : 'small')))
  await db.flush()
  const { bytes } = await fs.during(async () => expect(await db.keys().all()).toEqual(range(200, key)))
  expect(bytes).toBeLessThan(100 * 50)
})

test.each(range(6))('keys() agrees with a model whatever the sizes of the values: seed %i', async (seed) => {
  const random = seeded(seed)
  const db = await open(TINY)
  const model = new Set()
  const views = []
  for (let step = 0; step < 400; step++) {
    const [at, kind] = [random(60), random(40)]
    if (kind === 0) views.push([[...model].sort(), db.snapshot()])
    else if (kind === 1) {
      const doomed = [...model].sort().filter((k) => k >= key(at))
      for (const k of doomed.slice(0, 5)) model.delete(k)
      await db.clear({ gte: key(at), limit: 5 })
    } else if (kind < 10) {
      model.delete(key(at))
      await db.del(key(at))
    } else {
      model.add(key(at))
      await db.put(key(at), 'x'.repeat(random.pick([0, 20, 256, 257, 700])))
    }
  }
  await db.flush()
  for (const [expected, snapshot] of [...views, [[...model].sort(), undefined]]) {
    const [gte, lt] = [key(random(30)), key(30 + random(30))]
    const within = expected.filter((k) => k >= gte && k < lt)
    expect(await db.keys({ snapshot }).all()).toEqual(expected)
    expect(await db.keys({ snapshot, gte, lt }).all()).toEqual(within)
    expect(await db.keys({ snapshot, gte, lt, reverse: true }).all()).toEqual(within.toReversed())
    const iterator = db.keys({ snapshot })
    for (const target of range(10, () => key(random(60)))) {
      iterator.seek(target)
      expect(await iterator.next()).toBe(expected.find((k) => k >= target))
    }
  }
  await db.close()
  expect(await BloomLevel.verify(db.location)).toEqual({ ok: true, problems: [] })
})
