// What is measured. `call` makes one timed call, which counts as `operations` operations and checks all that it reads.
// `target` is the least ratio to classic-level that the project aims for.

import { absentKey, documentAt, largeValueAt, presentKey, valueAt, zipfian } from './data.js'

function check(found, wanted) {
  if (found !== wanted) throw new Error(`Read ${String(found).slice(0, 100)} where ${wanted} was expected`)
}

async function readRange(db, start, length) {
  const entries = await db.range(presentKey(start), length)
  check(entries.length, length)
  for (let i = 0; i < length; i++) {
    check(entries[i][0], presentKey(start + i))
    check(entries[i][1], valueAt(start + i))
  }
}

// Writes store the value that the key already has, so that every later read can still be checked.
const get = async ({ db }, index) => check(await db.get(presentKey(index)), valueAt(index))
const put = ({ db }, index) => db.put(presentKey(index), valueAt(index))
const putDurably = ({ db }, index) => db.putDurably(presentKey(index), valueAt(index))
const uniform = (call) => (run) => call(run, run.random(run.size))

/** Reads come first, so that they meet the store as the load left it. */
export const CORE = {
  get: { title: 'awaited get, present', target: 3, call: uniform(get) },
  'get-absent': {
    title: 'awaited get, absent',
    target: 10,
    call: uniform(async ({ db }, index) => check(await db.get(absentKey(index)), undefined)),
  },
  'get-sync': {
    title: 'getSync, present',
    target: 1,
    synchronous: true,
    call: uniform(({ db }, index) => check(db.getSync(presentKey(index)), valueAt(index))),
  },
  'get-sync-absent': {
    title: 'getSync, absent',
    target: 4,
    synchronous: true,
    call: uniform(({ db }, index) => check(db.getSync(absentKey(index)), undefined)),
  },
  'get-64': { title: '64 gets in flight', target: 1.3, inFlight: 64, call: uniform(get) },
  'get-many': {
    title: 'getMany of 100',
    target: 1.3,
    operations: () => 100,
    async call({ db, random, size }) {
      const indexes = Array.from({ length: 100 }, () => random(size))
      const values = await db.getMany(indexes.map(presentKey))
      for (let i = 0; i < 100; i++) check(values[i], valueAt(indexes[i]))
    },
  },
  scan: {
    title: 'full scan',
    target: 1.5,
    operations: (size) => size,
    async call({ db, size }) {
      let index = 0
      await db.scan((key, value) => {
        check(key, presentKey(index))
        check(value, valueAt(index++))
      })
      check(index, size)
    },
  },
  seek: { title: 'seek and read 10', target: 3, call: ({ db, random, size }) => readRange(db, random(size - 10), 10) },
  'put-sync': { title: 'sync put', target: 0.9, call: uniform(putDurably) },
  'put-sync-64': { title: '64 sync puts in flight', target: 2, inFlight: 64, call: uniform(putDurably) },
  put: { title: 'awaited put', target: 4, call: uniform(put) },
  'put-64': { title: '64 puts in flight', target: 2, inFlight: 64, call: uniform(put) },
}

export const LOAD = { title: 'load in batches of 1,000', target: 1.2 }

const hotIndex = (run) => {
  run.zipfian ??= zipfian(run.size, run.random)
  return run.zipfian()
}

export const MIXES = {
  'ycsb-c': { title: 'YCSB C: reads', call: (run) => get(run, hotIndex(run)) },
  'ycsb-a': { title: 'YCSB A: half updates', call: (run) => (run.random(2) ? get : put)(run, hotIndex(run)) },
  'ycsb-e': {
    title: 'YCSB E: short scans',
    call(run) {
      run.inserted ??= 0
      if (run.random(20) === 0) return put(run, run.size + run.inserted++)
      return readRange(run.db, Math.min(hotIndex(run), run.size - 100), 1 + run.random(100))
    },
  },
}

/** These load a store of their own, with `share` as many entries. */
export const DATA_SETS = {
  msgpack: {
    title: 'msgpack documents',
    share: 1 / 5,
    batchLength: 1000,
    documents: true,
    valueAt: documentAt,
    call: uniform(async ({ db }, index) => {
      const { id, name, joined, tags, bio } = await db.get(presentKey(index))
      check(id === index && name === `user-${index}` && tags.join('') === 'abc', true)
      check(joined.getTime(), 1.6e12 + index * 1000)
      check(bio, valueAt(index))
    }),
  },
  large: {
    title: '100 KB values',
    share: 1 / 500,
    batchLength: 10,
    valueAt: largeValueAt,
    call: uniform(async ({ db }, index) => check(await db.get(presentKey(index)), largeValueAt(index))),
  },
}

/** Event-loop delay is watched in runs of its own, since watching it slows the store a little. */
export const DELAYS = {
  'delay-reads': { title: 'a tight loop of awaited gets', call: uniform(get) },
  'delay-puts': { title: 'awaited puts, with compaction', call: uniform(put) },
  'delay-batches': {
    title: 'batches of 1,000, with compaction',
    operations: () => 1000,
    call: ({ db, random, size }) =>
      db.batch(
        Array.from({ length: 1000 }, () => {
          const index = random(size)
          return { type: 'put', key: presentKey(index), value: valueAt(index) }
        }),
      ),
  },
}
