import { expect, test } from 'vitest'
import { OPTION_SETS, play } from '../engine/model.js'
import { runSuite } from '../level/run-abstract-suite.js'
import { seeded } from '../support/random.js'
import { scratch } from '../support/stores.js'
import { AFTER_APPEND, BEFORE_APPEND, failOver, transferUnderFire } from './failover.js'

test('each write is applied once, in order, if the leader dies at any step', async () => {
  let step = 1
  while ((await failOver(step)).leader) step++
  expect(step).toBeGreaterThan(20)
})

test.each([BEFORE_APPEND, AFTER_APPEND])(
  'so it is if the leader dies at step %i, and its successor at any',
  async (leaderStep) => {
    let step = 1
    while ((await failOver(leaderStep, step)).successor) step++
    expect(step).toBeGreaterThan(15)
  },
)

test('transfers keep their sum through 8 kills, seed 2', async () => {
  expect(await transferUnderFire(8, seeded(2))).toBeGreaterThanOrEqual(220)
})

test("abstract-level's suite passes on handles that don't hold the lock", async () => {
  await runSuite({ multiprocess: true })
})

test.each(Object.keys(OPTION_SETS).map((name, i) => [name, i + 20]))(
  'with %s, three handles answer as one sorted map does, seed %i',
  async (name, seed) => {
    const { levels } = await play(seed, { ...OPTION_SETS[name], multithreading: true }, scratch(), 120)
    expect(levels).toBeGreaterThanOrEqual(1)
  },
)
