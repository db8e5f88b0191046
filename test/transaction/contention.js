// Transactions that compete. The same tests run on a plain store and across handles that share one.

import { setImmediate, setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { range, seeded } from '../support/random.js'
import { TINY } from '../support/stores.js'
import { gate, turns } from '../support/waiting.js'

const JSON_VALUES = { valueEncoding: 'json' }

const increment = (db, key, during = () => {}) =>
  db.transaction(async (tx) => {
    const count = (await tx.get(key)) ?? 0
    await during()
    tx.put(key, count + 1)
  })

/** `openHandles(options)` resolves to one or more handles of one store. */
export function contentionTests(openHandles) {
  test('1,000 concurrent increments of one key all succeed, in at most 3,000 runs', async () => {
    const handles = await openHandles(JSON_VALUES)
    let runs = 0
    await Promise.all(range(1000, (i) => increment(handles[i % handles.length], 'n', () => runs++)))
    expect(await handles[0].get('n')).toBe(1000)
    expect(runs).toBeLessThanOrEqual(3000)
  })

  test.each([
    ['quick transactions', (db) => increment(db, 'n')],
    ['awaited plain writes', (db, i) => db.put('n', -i)],
  ])('a slow transaction commits amid a stream of %s on its key', async (_, compete) => {
    const handles = await openHandles(JSON_VALUES)
    let [isDone, writes, runs] = [false, 0, 0]
    const streams = handles.map(async (db) => {
      while (!isDone) await compete(db, ++writes)
    })
    await increment(handles.at(-1), 'n', () => ++runs && setTimeout(10)).finally(() => (isDone = true))
    await Promise.all(streams)
    expect(runs).toBeGreaterThan(1)
    expect(runs).toBeLessThan(40)
  })

  test('a function that hangs in its turn blocks no write, and no transaction on any key', async () => {
    const handles = await openHandles(JSON_VALUES)
    const [db, other] = [handles.at(-1), handles[0]]
    const [hanging, released] = [gate(), gate()]
    let runs = 0
    const slow = increment(db, 'n', () => {
      if (++runs === 1) return other.put('n', 10)
      hanging.open()
      return released.passed
    })
    await hanging.passed
    await Promise.all([db.put('x', 1), increment(db, 'y'), increment(other, 'n')])
    released.open()
    await slow
    expect(await db.getMany(['x', 'y', 'n'])).toEqual([1, 1, 12])
  })

  test('of two doctors who each go off call if the other is on, one stays: there is no write skew', async () => {
    const handles = await openHandles(JSON_VALUES)
    await handles[0].batch(['ada', 'bob'].map((key) => ({ type: 'put', key, value: true })))
    const leave = (db, me, other) =>
      db.transaction(async (tx) => {
        const isCovered = await tx.get(other)
        await turns()
        if (isCovered) tx.put(me, false)
      })
    await Promise.all([leave(handles[0], 'ada', 'bob'), leave(handles.at(-1), 'bob', 'ada')])
    expect((await handles[0].values().all()).toSorted()).toEqual([false, true])
  })

  test.each([1, 2])('random transactions are equivalent to a serial order, seed %i', async (seed) => {
    const handles = await openHandles({ ...JSON_VALUES, ...TINY })
    const random = seeded(seed)
    const keys = range(6, (i) => `k${i}`)
    const history = []
    // Each write appends its transaction's id to the list that it read, so the final lists give the order of writes.
    const transact = (db, id, reads, writes, pauses) =>
      db.transaction(async (tx) => {
        const seen = {}
        for (const key of new Set([...reads, ...writes])) {
          seen[key] = (await tx.get(key)) ?? []
          if (pauses) await setImmediate()
        }
        for (const key of writes) tx.put(key, [...seen[key], id])
        return { id, seen, writes }
      })
    const some = (count) => [...new Set(range(count, () => random.pick(keys)))]
    const plans = range(8, (task) => range(20, (i) => [task * 20 + i, some(2), some(random(3)), random(2)]))
    const work = async (plan, task) => {
      for (const step of plan) history.push(await transact(handles[task % handles.length], ...step))
    }
    await Promise.all(plans.map(work))

    // A serial order exists if a model can always run some transaction that sees just what it saw, and that overwrites
    // nothing which another has yet to read.
    const model = Object.fromEntries(keys.map((key) => [key, []]))
    const sees = ({ seen }, key) => seen[key]?.join() === model[key].join()
    const canRun = (one) =>
      Object.keys(one.seen).every((key) => sees(one, key)) &&
      one.writes.every((key) => !history.some((other) => other !== one && sees(other, key)))
    for (let next = history.find(canRun); next !== undefined; next = history.find(canRun)) {
      history.splice(history.indexOf(next), 1)
      for (const key of next.writes) model[key].push(next.id)
    }
    expect(history).toEqual([])
    expect(await handles[0].getMany(keys)).toEqual(Object.values(model))
  })
}
