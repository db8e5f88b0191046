// getSync and put in one tick are an atomic update: counters that many tasks raise lose no step.

import { setImmediate } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { diskThatIs } from '../support/disks.js'
import { systemError } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { key, open, puts, reopen, TINY } from '../support/stores.js'

const raise = (db, k, options) => db.put(k, String(Number(db.getSync(k) ?? 0) + 1), options)

/** What else goes on, before an update. */
const STATES = {
  'memtables fill and writers are stalled': (db, n) => db.batch(puts(range(30, (i) => key(i * 100 + n)))),
  'logs are replaced': (db) => db.flush(),
  'sync writes are under way': (db, n) => db.put(key(n), 'x', { sync: true }),
  'other ranges are cleared': (db, n) =>
    n % 20 === 0 && Promise.all([db.batch(puts(range(1100, key))), db.clear({ lt: 'a', limit: n % 40 ? -1 : 1050 })]),
}

test.each(Object.keys(STATES))('no update is lost while %s', async (state) => {
  const options = { ...TINY, fs: diskThatIs('flipping', 1) }
  const db = await open(options, '/store')
  const random = seeded(1)
  const others = []
  const task = async (first) => {
    for (let n = first; n < 80; n += 4) {
      const other = STATES[state](db, n)
      await raise(db, `counter ${n % 2}`, { sync: random(4) === 0 })
      if (random(2)) await (random(2) ? other : setImmediate())
      others.push(other)
    }
  }
  await Promise.all(range(4, task))
  await Promise.all(others)
  if (state.includes('stalled')) expect(db.stats().writes.stalls).toBeGreaterThan(0)
  expect(await (await reopen(db, options)).getMany(['counter 0', 'counter 1'])).toEqual(['40', '40'])
})

test.each([
  ['a few keys', 10, () => ({})],
  ['many keys', 3000, () => ({})],
  ['a few keys, with a limit', 10, () => ({ limit: 10 })],
  ['a few keys, with a snapshot', 10, (db) => ({ snapshot: db.snapshot() })],
])('an update right after a clear of %s starts from nothing', async (_, count, optionsFor) => {
  const db = await open({ fs: diskThatIs('slow', 1) }, '/store')
  await db.batch(puts(range(count, key), () => '41'))
  await db.flush()
  const last = key(count - 1)
  await Promise.all([db.clear(optionsFor(db)), raise(db, last), raise(db, last)])
  expect(await db.iterator().all()).toEqual([[last, '2']])
})

test('while flushes fail, the counter holds just the updates that resolved', async () => {
  const fs = diskThatIs('quick', 1)
  const db = await open({ ...TINY, fs }, '/store')
  fs.onStep = (operation, path) => {
    if (operation === 'create' && path.endsWith('.sst')) throw systemError('ENOSPC')
  }
  const results = []
  for (let round = 0; round < 100; round++) {
    if (round === 80) fs.onStep = () => {}
    results.push(...(await Promise.allSettled(range(3, () => raise(db, 'counter')))))
  }
  const resolved = results.filter(({ status }) => status === 'fulfilled').length
  expect(resolved).toBeLessThan(280)
  expect(results.at(-1).status).toBe('fulfilled')
  expect(await db.get('counter')).toBe(String(resolved))
})
