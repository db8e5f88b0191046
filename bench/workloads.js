// What is measured. `call` makes one timed call, which counts as `operations` operations and checks all that it reads.

import { absentKey, documentAt, largeValueAt, presentKey, textAt, valueAt, zipfian } from './data.js'

export function check(found, wanted) {
  if (found !== wanted) throw new Error(`Read ${String(found).slice(0, 100)} where ${wanted} was expected`)
}

export async function readRange(db, start, length) {
  const entries = await db.range(presentKey(start), length)
  check(entries.length, length)
  for (let i = 0; i < length; i++) {
    check(entries[i][0], presentKey(start + i))
    check(entries[i][1], valueAt(start + i))
  }
}

export async function getMany({ db }, indexes) {
  const values = await db.getMany(indexes.map(presentKey))
  for (let i = 0; i < indexes.length; i++) check(values[i], valueAt(indexes[i]))
}

/** Scans the first `count` entries. */
export async function scan({ db, size }, count) {
  let index = 0
  const visit = (key, value) => {
    check(key, presentKey(index))
    check(value, valueAt(index++))
  }
  await db.scan(visit, count < size ? count : undefined)
  check(index, count)
}

// Writes store the value that the key already has, so that every later read can still be checked.
export const get = async ({ db }, index) => check(await db.get(presentKey(index)), valueAt(index))
export const getAbsent = async ({ db }, index) => check(await db.get(absentKey(index)), undefined)
const put = ({ db }, index) => db.put(presentKey(index), valueAt(index))
const putDurably = ({ db }, index) => db.putDurably(presentKey(index), valueAt(index))
const uniform = (call) => (run) => call(run, run.random(run.size))

/** Reads come first, so that they meet the store as the load left it. */
export const CORE = {
  get: { title: 'awaited get, present', call: uniform(get) },
  'get-absent': {
    title: 'awaited get, absent',
    call: uniform(getAbsent),
  },
  'get-sync': {
    title: 'getSync, present',
    synchronous: true,
    call: uniform(({ db }, index) => check(db.getSync(presentKey(index)), valueAt(index))),
  },
  'get-sync-absent': {
    title: 'getSync, absent',
    synchronous: true,
    call: uniform(({ db }, index) => check(db.getSync(absentKey(index)), undefined)),
  },
  'get-64': { title: '64 gets in flight', inFlight: 64, call: uniform(get) },
  'get-many': {
    title: 'getMany of 100',
    operations: () => 100,
    call: (run) =>
      getMany(
        run,
        Array.from({ length: 100 }, () => run.random(run.size)),
      ),
  },
  scan: {
    title: 'full scan',
    operations: (size) => size,
    call: (run) => scan(run, run.size),
  },
  seek: { title: 'seek and read 10', call: ({ db, random, size }) => readRange(db, random(size - 10), 10) },
  'put-sync': { title: 'sync put', call: uniform(putDurably) },
  'put-sync-64': { title: '64 sync puts in flight', inFlight: 64, call: uniform(putDurably) },
  put: { title: 'awaited put', call: uniform(put) },
  'put-64': { title: '64 puts in flight', inFlight: 64, call: uniform(put) },
}

export const LOAD_TITLE = 'load in batches of 1,000'
export const THIRTEEN = ['load', ...Object.keys(CORE)]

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
  text: {
    title: 'English words',
    share: 1 / 5,
    batchLength: 1000,
    valueAt: textAt,
    call: uniform(async ({ db }, index) => check(await db.get(presentKey(index)), textAt(index))),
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
