// Jest's fake timers replace `queueMicrotask`, from which abstract-level opens a database.

import { expect, onTestFinished, test, vi } from 'vitest'
import { create, open, scratch } from '../support/stores.js'

/** Runs `make` as under fake timers. The result's `release` runs what it queued. */
function holding(make) {
  const held = []
  vi.stubGlobal('queueMicrotask', (task) => held.push(task))
  const made = make()
  vi.unstubAllGlobals()
  return { made, release: () => held.map((task) => task()) }
}

function countingOpenings(db) {
  db.openings = 0
  onTestFinished(() => db.close())
  return db.on('opening', () => db.openings++)
}

test('a store and its sublevels open by themselves, once, while queueMicrotask stands still', async () => {
  const { made, release } = holding(() => countingOpenings(create(scratch())).sublevel('a').sublevel('b'))
  await made.put('k', 'v')
  expect(await made.db.keys().all()).toEqual(['!a!!b!k'])
  await made.db.close()
  release()
  expect(made.db).toMatchObject({ status: 'closed', openings: 1 })
})

test('a store that is closed at once stays closed', async () => {
  const { made } = holding(() => countingOpenings(create(scratch())))
  await made.close()
  expect(made).toMatchObject({ status: 'closed', openings: 0 })
})

test('with real microtasks, an opening that fails is not tried again', async () => {
  const second = countingOpenings(create((await open()).location))
  await expect(second.get('a')).rejects.toMatchObject({ code: 'LEVEL_DATABASE_NOT_OPEN' })
  await second.close()
  expect(second.openings).toBe(1)
})
