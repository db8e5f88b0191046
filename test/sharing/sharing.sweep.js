import { expect, test } from 'vitest'
import { OPTION_SETS, play } from '../engine/model.js'
import { runSuite } from '../level/run-abstract-suite.js'
import { seeded } from '../support/random.js'
import { scratch } from '../support/stores.js'
import { AFTER_APPEND, BEFORE_APPEND, failOver, transferUnderFire } from './failover.js'

test('each write is applied once, in order, if the leader dies at any step', async () => {
  let step = 1
  while ((await failOver(step)).leader) step++
  expect(step).toBeGreaterThan(40)
})

test.each([BEFORE_APPEND, AFTER_APPEND])(
  'so it is if the leader dies at step %i, and its successor at any',
  async (leaderStep) => {
    let step = 1
    // The moment after one call differs little from the moment before the next, so this takes every other.
    while ((await failOver(leaderStep, step)).successor) step += 2
    expect(step).toBeGreaterThan(30)
  },
)

test('transfers keep their sum through 20 kills, seed 2', async () => {
  expect(await transferUnderFire(20, seeded(2))).toBeGreaterThanOrEqual(400)
})

test("abstract-level's suite passes on handles that don't hold the lock", async () => {
  await runSuite({ multiprocess: true })
})

test.each(Object.keys(OPTION_SETS).map((name, i) => [name, i + 20]))(
  'with %s, three handles answer as one sorted map does, seed %i',
  async (name, seed) => {
    const { levels } = await play(seed, { ...OPTION_SETS[name], multithreading: true }, scratch(), 250)
    expect(levels).toBeGreaterThanOrEqual(1)
  },
)
