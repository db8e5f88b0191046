// Every argument counts as of the call. Each test spoils what it has passed, as soon as the call has returned.

import { describe, expect, onTestFinished, test } from 'vitest'
import { WatchedDisk } from '../support/disks.js'
import { range } from '../support/random.js'
import { BloomLevel, create, key, open, puts, scratch } from '../support/stores.js'

const KEYS = range(3000, key)
const OPTIONS = { keyEncoding: 'buffer', cacheSize: 0, blockSize: 1024, maxFileSize: 4096 }
const bytes = (n) => Buffer.from(key(n))

function spoil(argument) {
  if (Buffer.isBuffer(argument)) argument.fill('9')
  else if (Array.isArray(argument)) for (const item of argument.splice(0)) spoil(item)
  else if (argument?.constructor === Object) {
    for (const [name, value] of Object.entries(argument)) {
      spoil(value)
      delete argument[name]
    }
  }
}

function call(target, method, ...args) {
  const result = target[method](...args)
  spoil(args)
  return result
}

async function loaded() {
  const fs = new WatchedDisk()
  const db = await open({ ...OPTIONS, fs }, '/store')
  await db.batch(puts(KEYS))
  await db.compactRange()
  return { db, fs }
}

const textKeys = (db, options) => db.keys({ ...options, keyEncoding: 'utf8' }).all()

const STATES = {
  'at once': () => {},
  'on a slow disk': (_db, fs) => {
    fs.slow = () => true
  },
  'behind other work': (db) =>
    Promise.all([db.put('z', 'x', { sync: true }), db.clear({ gte: key(1800), limit: 1100 }), db.flush()]),
}

describe.each(Object.entries(STATES))('arguments count as of a call that runs %s', (_, enter) => {
  test('in reads', async () => {
    const { db, fs } = await loaded()
    const entered = enter(db, fs)
    const iterator = call(db, 'iterator', { gte: bytes(10), lte: bytes(900), limit: 2, keys: false })
    call(iterator, 'seek', bytes(500))
    const results = await Promise.all([
      call(db, 'get', bytes(1), { valueEncoding: 'buffer' }),
      call(db, 'has', bytes(1)),
      call(db, 'getMany', range(1500, bytes)),
      call(db, 'hasMany', [bytes(1), Buffer.from('none')]),
      iterator.all(),
      call(db, 'keys', { lt: bytes(2), reverse: true }).all(),
      call(db, 'values', { gt: bytes(2), lt: bytes(4) }).all(),
    ])
    expect(results).toEqual([
      Buffer.from(`value of ${key(1)}`),
      true,
      KEYS.slice(0, 1500).map((k) => `value of ${k}`),
      [true, false],
      [500, 501].map((n) => [undefined, `value of ${key(n)}`]),
      [bytes(1), bytes(0)],
      [`value of ${key(3)}`],
    ])
    await entered
  })

  test('in writes and clears', async () => {
    const { db, fs } = await loaded()
    const snapshot = db.snapshot()
    const chained = db.batch()
    call(chained, 'del', bytes(3))
    await Promise.all([
      enter(db, fs),
      call(db, 'put', bytes(0), Buffer.from('put'), { valueEncoding: 'buffer', sync: true }),
      call(db, 'del', bytes(1)),
      call(db, 'batch', [{ type: 'del', key: bytes(2) }]),
      chained.write(),
      call(db, 'clear', { gte: bytes(5), lt: bytes(10) }),
      call(db, 'clear', { gt: bytes(10), lte: bytes(1100) }),
      call(db, 'clear', { gte: bytes(1102), limit: 300 }),
      call(db, 'clear', { gte: bytes(1403), lt: bytes(1799), snapshot }),
    ])
    expect(await textKeys(db, { lt: key(1800) })).toEqual([0, 4, 10, 1101, 1402, 1799].map(key))
    expect(await db.get(bytes(0))).toBe('put')
  })
})

test.each([{}, { limit: 1400 }])('two large clears with %j can share the buffers for their bounds', async (options) => {
  const db = await open({ keyEncoding: 'buffer' })
  await db.batch(puts(KEYS))
  const [gte, lt] = [bytes(0), bytes(1400)]
  const first = db.clear({ gte, lt, ...options })
  gte.write(key(1500))
  lt.write(key(2900))
  await Promise.all([first, call(db, 'clear', { gte, lt, ...options })])
  expect(await textKeys(db)).toEqual([...KEYS.slice(1400, 1500), ...KEYS.slice(2900)])
})

test.each(['open', 'opening'])("the store's own methods count theirs as of the call while it is %s", async (status) => {
  const { db: first, fs } = await loaded()
  await first.sublevel('s').put('k', 'v')
  await first.flush()
  const ids = (db) => db.stats().tables.map((table) => table.id)
  const [before, size] = [ids(first), await first.approximateSize(bytes(0), bytes(1500))]
  await first.close()
  const db = create('/store', { ...OPTIONS, fs })
  onTestFinished(() => db.close())
  const sublevel = db.sublevel('s', { keyEncoding: 'buffer' })
  if (status === 'open') await sublevel.open()
  fs.slow = () => true
  const results = await Promise.all([
    call(db, 'explain', key(1), { keyEncoding: 'utf8' }),
    call(db, 'explain', bytes(1)),
    call(sublevel, 'explain', Buffer.from('k')),
    call(db, 'explainScan', { gte: bytes(1), lte: bytes(1) }),
    call(sublevel, 'explainScan', { gte: Buffer.from('k'), lte: Buffer.from('k') }),
    call(db, 'approximateSize', bytes(0), bytes(1500)),
    call(db, 'compactRange', bytes(5), bytes(6)),
  ])
  for (const { steps } of results.slice(0, 5)) expect(steps.at(-1).outcome).toBe('found')
  expect(results[5]).toBe(size)
  expect(before.filter((id) => !ids(db).includes(id))).toHaveLength(1)
})

test('the options of the constructor and of open() count as of the call', async () => {
  const options = () => ({ autoCompact: false, filter: { type: 'blocked', prefixSeparator: Buffer.from(':') } })
  const given = options()
  const early = new BloomLevel(scratch(), given)
  spoil(given)
  const late = new BloomLevel(scratch())
  await call(late, 'open', options())
  for (const db of [early, late]) {
    await db.batch(puts(['a:1', 'z:1']))
    await db.flush()
    expect(db.stats().tables).toMatchObject([{ level: 0, filter: { type: 'blocked' } }])
    expect((await db.explainScan({ gte: 'm:', lt: 'm;' })).prefix).toBe('m:')
    await db.close()
  }
})
