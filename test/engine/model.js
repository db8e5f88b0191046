// Random histories, played against a store, a reader that follows it, and a plain map. Keys and values are hex.
// Reads are checked later, so on a slow disk they are overtaken by writes, flushes and compactions.

import assert from 'node:assert/strict'
import { diskThatIs } from '../support/disks.js'
import { range, seeded } from '../support/random.js'
import { select } from '../support/sorted-map.js'
import { BloomLevel, levelsOf, open } from '../support/stores.js'

const SMALL = { writeBufferSize: 300, maxFileSize: 700, blockSize: 100, keyEncoding: 'hex', valueEncoding: 'hex' }
export const OPTION_SETS = {
  'default filters': {},
  'no filters, cache or compression': { filter: false, cacheSize: 0, compression: false },
  'fuse filters and a cache that thrashes': { filter: { type: 'fuse' }, cacheSize: 900, blockRestartInterval: 1 },
  'overfilled blocked filters and one entry a block': { filter: { type: 'blocked', capacity: 1 }, blockSize: 1 },
  'scalable filters and two open files': { filter: { type: 'scalable', capacity: 2 }, maxOpenFiles: 2, blockSize: 600 },
  'prefix filters and a large memtable': { filter: { prefixSeparator: 'a' }, writeBufferSize: 3000, levelRatio: 2 },
}

class History {
  model = new Map()
  /** Each is a store, the map that it must show, and perhaps a snapshot. */
  snapshots = []
  iterators = []
  checks = []
  risen = 0
  seen = { levels: 0, rangeClears: 0 }

  /** With `multithreading`, each action goes through another of these, which is then `db`. */
  handles = []

  constructor(seed, options, location) {
    Object.assign(this, { random: seeded(seed), options, location })
  }

  async open() {
    this.handles = this.handles.filter(({ status }) => status === 'open')
    while (this.handles.length < (this.options.multithreading ? 3 : 1)) {
      this.db = await open(this.options, this.location)
      this.handles.push(this.db)
    }
    this.follower ??= { db: await open({ ...this.options, readOnly: true }, this.location), map: new Map() }
  }

  /** Few distinct bytes make shared prefixes, keys that are prefixes of others, and the empty key. */
  anyKey = () => range(this.random(6), () => this.random.pick(['00', '61', '62', 'ff'])).join('')

  anyRange() {
    const { random } = this
    const bounds = ['gt', 'gte', 'lt', 'lte'].filter(() => random(3) === 0).map((name) => [name, this.anyKey()])
    const start = this.anyKey().slice(0, 4)
    const chosen = random(4) ? Object.fromEntries(bounds) : { gte: `${start}61`, lt: `${start}62` }
    return { ...chosen, reverse: random(2) === 0, fillCache: random(2) === 0 }
  }

  put(key, value) {
    this.model.set(key, value)
    return { type: 'put', key, value }
  }

  del(key) {
    this.model.delete(key)
    return { type: 'del', key }
  }

  anyOperation = () => {
    const { random } = this
    if (random(4) === 0) return this.del(this.anyKey())
    return this.put(this.anyKey(), random(4) ? random.bytes(random(40)).toString('hex') : 'ff'.repeat(random(200)))
  }

  anyView() {
    const { random, snapshots } = this
    if (snapshots.length > 0 && random(3) === 0) return random.pick(snapshots)
    return random(4) ? { db: this.db, map: this.model } : this.follower
  }

  write = () => {
    const { type, key, value } = this.anyOperation()
    return type === 'put' ? this.db.put(key, value) : this.db.del(key)
  }

  clear(bounds, view) {
    for (const [key] of select(view?.map ?? this.model, bounds).entries) this.model.delete(key)
    return this.db.clear({ ...bounds, snapshot: view?.snapshot })
  }

  later(read, expected) {
    this.checks.push(read.then((result) => assert.deepEqual(result, expected)))
    this.checks.at(-1).catch(() => {})
  }

  settle() {
    return Promise.all(this.checks.splice(0))
  }
}

async function gather(iterator) {
  const entries = []
  for await (const entry of iterator) entries.push(entry)
  return entries
}

/** Each with its weight. */
const ACTIONS = [
  [40, (h) => h.write()],
  [40, (h) => h.db.batch(range(h.random(30), h.anyOperation))],
  [6, (h) => Promise.all(range(20, h.write))],
  [
    6,
    function chainedBatch(h) {
      const batch = h.db.batch()
      for (const { type, key, value } of range(h.random(10), h.anyOperation))
        batch[type](key, ...(value === undefined ? [] : [value]))
      return batch.write({ sync: true })
    },
  ],
  [
    1,
    async function fillAndClear(h) {
      // More keys than a clear deletes one by one, or than a limited one takes in a batch.
      const start = h.anyKey()
      await h.db.batch(range(1100, (i) => h.put(`${start}${(4096 + i).toString(16)}`, '')))
      if (h.random(2)) await h.db.flush()
      const limited = range(h.random(3), () => {
        const cleared = h.clear({ gte: start, limit: 1 + h.random(1200), reverse: h.random(4) === 0 })
        return Promise.all([cleared, ...range(5, h.write)])
      })
      await Promise.all(limited)
      const [keys, logBytes] = [h.model.size, h.db.stats().writes.logBytes]
      const cleared = h.clear({ gt: h.random(2) ? start : h.anyKey().slice(0, 2), lt: `${start}61` })
      // A follower's iterator is sure to see its own writes only when they have resolved.
      if (h.options.multithreading) await cleared
      h.later(h.db.iterator().all(), select(h.model).entries)
      if (keys - h.model.size > h.db.stats().writes.logBytes - logBytes) h.seen.rangeClears++
      await Promise.all([cleared, h.clear({ gt: start, lt: `${start}61` })])
    },
  ],
  [1, (h) => h.db.batch([h.put(h.anyKey(), h.random.bytes(997).toString('hex').repeat(70))])],
  [2, (h) => Promise.all([h.write(), h.clear({ ...h.anyRange(), gte: h.anyKey(), lte: h.anyKey() }), h.write()])],
  [
    2,
    function clearSome(h) {
      const view = h.snapshots.find(({ db }) => db === h.db && h.random(2))
      return h.clear({ ...h.anyRange(), limit: h.random(40) }, view)
    },
  ],
  [
    3,
    async function takeFromTheFront(h) {
      await h.db.batch(select(h.model, { limit: 40 }).entries.map(([key]) => h.del(key)))
      for (let i = 0; i < 3; i++) {
        h.later(h.db.iterator({ limit: 2 }).all(), select(h.model, { limit: 2 }).entries)
        await h.write()
      }
    },
  ],
  [
    3,
    async function appendInOrder(h) {
      // Such flushes may overlap nothing, and their merges leave tables alone that lie between the streams.
      if (h.random(3) === 0) await h.db.compactRange()
      const streams = range(1 + h.random(3), () => h.random.pick(['30', '6130', '6230', '70', 'ffffffffffff']))
      const next = () => h.put(`${h.random.pick(streams)}${(0x100000 + h.risen++).toString(16)}`, 'ab'.repeat(40))
      for (let flushes = h.random(25); flushes > 0; flushes--) {
        await h.db.batch(range(5, next))
        if (h.random(10) === 0) streams[0] = h.random.pick(['31', '6131', '71'])
      }
    },
  ],
  [
    24,
    function lookUp(h) {
      const { db, map, snapshot } = h.anyView()
      const keys = range(8, h.anyKey)
      const values = keys.map((key) => map.get(key))
      assert.equal(db.getSync(keys[0], { snapshot }), values[0])
      h.later(db.getMany(keys, { snapshot }), values)
      h.later(db.get(keys[1], { snapshot }), values[1])
      h.later(db.hasMany(keys.slice(2, 3), { snapshot }), [map.has(keys[2])])
      const found = db.explain(keys[3], { snapshot }).then((explanation) => explanation.found)
      h.later(found, map.has(keys[3]))
    },
  ],
  [
    10,
    function scan(h) {
      const { db, map, snapshot } = h.anyView()
      const bounds = { ...h.anyRange(), limit: h.random(2) ? -1 : h.random(50) }
      h.later(gather(db.iterator({ ...bounds, snapshot })), select(map, bounds).entries)
    },
  ],
  [
    6,
    async function openIterator(h) {
      if (h.iterators.length > 3) await h.iterators.shift().iterator.close()
      const { db, map } = h.random(3) ? { db: h.db, map: h.model } : h.follower
      const bounds = h.anyRange()
      const { entries, from } = select(map, bounds)
      h.iterators.push({ db, iterator: db.iterator(bounds), from, left: [...entries] })
    },
  ],
  [
    20,
    async function moveIterator(h) {
      if (h.iterators.length === 0) return
      const chosen = h.random.pick(h.iterators)
      if (h.random(2)) {
        const target = h.anyKey()
        chosen.iterator.seek(target)
        chosen.left = chosen.from(target)
      }
      assert.deepEqual(await chosen.iterator.next(), chosen.left.shift())
      const some = await chosen.iterator.nextv(1 + h.random(8))
      assert.deepEqual(some, chosen.left.splice(0, Math.max(some.length, 1)))
    },
  ],
  [
    6,
    async function openOrCloseSnapshot(h) {
      if (h.snapshots.length > h.random(3)) {
        await h.settle()
        return h.snapshots.splice(h.random(h.snapshots.length), 1)[0].snapshot.close()
      }
      const { db, map } = h.random(4) ? { db: h.db, map: h.model } : h.follower
      h.snapshots.push({ db, snapshot: db.snapshot(), map: new Map(map) })
    },
  ],
  [
    6,
    async function refresh(h) {
      await h.follower.db.refresh()
      h.follower.map = new Map(h.model)
    },
  ],
  [4, (h) => h.db.flush()],
  [2, (h) => (h.random(4) ? h.db.compactRange(h.anyKey(), h.anyKey()) : h.db.rebuildFilters())],
  [
    2,
    async function reopen(h) {
      await h.settle()
      await h.db.close()
      h.snapshots = h.snapshots.filter(({ db }) => db !== h.db)
      h.iterators = h.iterators.filter(({ db }) => db !== h.db)
      await h.open()
    },
  ],
].flatMap(([weight, action]) => range(weight, () => action))

/** Without `options.fs` it plays on real files. Resolves to how deep the tree got, and how many clears were ranges. */
export async function play(seed, options, location, steps) {
  const history = new History(seed, { ...SMALL, ...options }, location)
  await history.open()
  for (let step = 0; step < steps; step++) {
    if (options.multithreading) history.db = history.random.pick(history.handles)
    await history.random.pick(ACTIONS)(history)
    if (step % 10 === 0) history.seen.levels = Math.max(history.seen.levels, levelsOf(history.db).length)
    if (history.checks.length > 30) await history.settle()
  }
  await history.settle()
  await history.follower.db.refresh()
  for (const db of [...history.handles, history.follower.db]) {
    assert.deepEqual(await db.iterator().all(), select(history.model).entries)
    await db.close()
  }
  if (options.fs === undefined) assert.deepEqual(await BloomLevel.verify(location), { ok: true, problems: [] })
  else assert.equal(options.fs.openFiles, 0)
  return history.seen
}

export const playInMemory = (seed, options, disk, steps) =>
  play(seed, { ...options, fs: diskThatIs(disk, seed) }, '/store', steps)
