import { expect, test } from 'vitest'
import { crashUpgrade } from './formats.js'
import { EVERY_STEP, simulate } from './simulator.js'

test.each([
  { seed: 3, rising: false },
  { seed: 4, rising: false },
  { seed: 5, rising: true },
])('a kill or a loss of power at every step leaves a prefix of whole writes, seed $seed', async (options) => {
  const steps = await simulate({ ...options, rounds: 56 })
  expect(steps).toEqual(expect.arrayContaining(EVERY_STEP))
  expect(steps.length).toBeGreaterThan(1000)
})

test('a crash at any step of the upgrade of a closed store of format 1 loses nothing', async () => {
  expect(await crashUpgrade('format-1')).toBeGreaterThan(25)
})
