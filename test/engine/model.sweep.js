import { describe, expect, test } from 'vitest'
import { scratch } from '../support/stores.js'
import { OPTION_SETS, play, playInMemory } from './model.js'

/** MODEL_SEED=n plays other histories. */
const FIRST_SEED = Number(process.env.MODEL_SEED ?? 100)

describe.each(['quick', 'slow', 'flipping'].map((disk, i) => [disk, FIRST_SEED + i * 10]))(
  'on a %s disk',
  (disk, first) => {
    test.each(Object.keys(OPTION_SETS).map((name, i) => [name, first + i]))(
      'with %s, the store answers as a sorted map does, seed %i',
      async (name, seed) => {
        const { levels, rangeClears } = await playInMemory(seed, OPTION_SETS[name], disk, 1000)
        expect(levels).toBeGreaterThanOrEqual(2)
        expect(rangeClears).toBeGreaterThan(0)
      },
    )
  },
)

test(`the store answers as a sorted map does on real files, seed ${FIRST_SEED}`, async () => {
  expect((await play(FIRST_SEED, {}, scratch(), 1000)).levels).toBeGreaterThanOrEqual(3)
})
