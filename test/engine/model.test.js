// Random histories, played against the store and against a plain map. Keys are hex in the map, which sorts as bytes do.

import { describe, expect, test } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { levelsOf, open, scratch } from '../support/stores.js'

const SMALL = { writeBufferSize: 300, maxFileSize: 700, blockSize: 100, keyEncoding: 'hex', valueEncoding: 'hex' }
const OPTION_SETS = {
  'default filters': {},
  'no filters, cache or compression': { filter: false, cacheSize: 0, compression: false },
  'fuse filters and a cache that thrashes': { filter: { type: 'fuse' }, cacheSize: 900, blockRestartInterval: 1 },
  'overfilled blocked filters and one entry a block': { filter: { type: 'blocked', capacity: 1 }, blockSize: 1 },
  'scalable filters and two open files': { filter: { type: 'scalable', capacity: 2 }, maxOpenFiles: 2, blockSize: 600 },
}

function select(map, { gt, gte, lt, lte, reverse, limit = -1 }) {
  const above = (key) => (gte !== undefined ? key >= gte : gt === undefined || key > gt)
  const below = (key) => (lte !== undefined ? key <= lte : lt === undefined || key < lt)
  const entries = [...map].filter(([key]) => above(key) && below(key)).sort(([a], [b]) => (a < b ? -1 : 1))
  if (reverse) entries.reverse()
  return { entries: limit < 0 ? entries : entries.slice(0, limit), inRange: (key) => above(key) && below(key) }
}

async function play(seed, options, location, steps) {
  const random = seeded(seed)
  // Few distinct bytes make shared prefixes, keys that are prefixes of others, and the empty key.
  const anyKey = () => range(random(6), () => random.pick(['00', '61', '62', 'ff'])).join('')
  const anyValue = () => (random(4) ? random.bytes(random(40)).toString('hex') : 'ff'.repeat(random(200)))
  const anyRange = () => {
    const bounds = ['gt', 'gte', 'lt', 'lte'].filter(() => random(3) === 0).map((name) => [name, anyKey()])
    return { ...Object.fromEntries(bounds), reverse: random(2) === 0, fillCache: random(2) === 0 }
  }
  let db = await open(options, location)
  const model = new Map()
  let snapshots = []
  let iterators = []
  let mostLevels = 0

  const anyOperation = () => {
    const operation = random(4) ? { type: 'put', key: anyKey(), value: anyValue() } : { type: 'del', key: anyKey() }
    if (operation.type === 'put') model.set(operation.key, operation.value)
    else model.delete(operation.key)
    return operation
  }
  const anyView = () => (snapshots.length > 0 && random(2) ? random.pick(snapshots) : { map: model })

  const write = () => {
    const { type, key, value } = anyOperation()
    return type === 'put' ? db.put(key, value) : db.del(key)
  }
  const actions = [
    [20, write],
    [20, () => db.batch(range(random(30), anyOperation))],
    [3, () => Promise.all(range(20, write))],
    [
      3,
      () => {
        const batch = db.batch()
        for (const { type, key, value } of range(random(10), anyOperation))
          type === 'put' ? batch.put(key, value) : batch.del(key)
        return batch.write({ sync: true })
      },
    ],
    [
      1,
      () => {
        const { map, snapshot } = anyView()
        const bounds = { ...anyRange(), limit: random(40) }
        for (const [key] of select(map, bounds).entries) model.delete(key)
        return db.clear({ ...bounds, snapshot })
      },
    ],
    [
      15,
      async () => {
        const { map, snapshot } = anyView()
        const keys = range(10, anyKey)
        expect(await db.getMany(keys, { snapshot })).toEqual(keys.map((key) => map.get(key)))
        expect(await db.hasMany(keys, { snapshot })).toEqual(keys.map((key) => map.has(key)))
        expect(db.getSync(keys[0], { snapshot })).toBe(map.get(keys[0]))
        expect((await db.explain(keys[1], { snapshot })).found).toBe(map.has(keys[1]))
      },
    ],
    [
      5,
      async () => {
        const { map, snapshot } = anyView()
        const bounds = { ...anyRange(), limit: random(2) ? -1 : random(50) }
        const found = []
        for await (const entry of db.iterator({ ...bounds, snapshot })) found.push(entry)
        expect(found).toEqual(select(map, bounds).entries)
      },
    ],
    [
      3,
      async () => {
        if (iterators.length > 3) await iterators.shift().iterator.close()
        const bounds = anyRange()
        const { entries, inRange } = select(model, bounds)
        iterators.push({ iterator: db.iterator(bounds), reverse: bounds.reverse, entries, inRange, left: [...entries] })
      },
    ],
    [
      12,
      async () => {
        if (iterators.length === 0) return
        const open = random.pick(iterators)
        if (random(2)) {
          const target = anyKey()
          open.iterator.seek(target)
          open.left = open.entries.filter(
            ([key]) => open.inRange(target) && (open.reverse ? key <= target : key >= target),
          )
        }
        expect(await open.iterator.next()).toEqual(open.left.shift())
        const count = 1 + random(8)
        expect(await open.iterator.nextv(count)).toEqual(open.left.splice(0, count))
      },
    ],
    [
      3,
      async () => {
        if (snapshots.length > 2) await snapshots.splice(random(3), 1)[0].snapshot.close()
        else snapshots.push({ snapshot: db.snapshot(), map: new Map(model) })
      },
    ],
    [2, () => db.flush()],
    [1, () => (random(4) ? db.compactRange(anyKey(), anyKey()) : db.rebuildFilters())],
    [
      1,
      async () => {
        await db.close()
        snapshots = []
        iterators = []
        db = await open(options, location)
      },
    ],
  ].flatMap(([weight, action]) => range(weight, () => action))

  for (let step = 0; step < steps; step++) {
    await random.pick(actions)()
    mostLevels = Math.max(mostLevels, levelsOf(db).length)
  }
  expect(await db.iterator().all()).toEqual(select(model, {}).entries)
  expect(mostLevels).toBeGreaterThanOrEqual(3)
  await db.close()
}

describe.each(Object.entries(OPTION_SETS))('with %s', (_, options) => {
  test.each([1, 2, 3])('the store answers as a sorted map does, seed %i', async (seed) => {
    const fs = new MemoryFileSystem()
    await play(seed, { ...SMALL, ...options, fs }, '/store', 1200)
    expect(fs.openFiles).toBe(0)
  })
})

test('the store answers as a sorted map does on real files, seed 4', () => play(4, SMALL, scratch(), 1200))

test('the store answers as a sorted map does when reads and writes move 7 bytes at a time, seed 5', () => {
  const fs = Object.assign(new MemoryFileSystem(), { maxTransfer: 7 })
  return play(5, { ...SMALL, fs }, '/store', 600)
})
