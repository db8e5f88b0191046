import { expect, test } from 'vitest'
import { checkFault, checkLostLock, checkStorm, stepsOfWorkload } from './faults.js'

test.each([
  ['EIO', 'once', false],
  ['ENOSPC', 'for a while', true],
])('after %s at any step, %s, no accepted write is lost and writes resume', async (code, _, lasts) => {
  const steps = await stepsOfWorkload()
  let refusals = 0
  for (const step of steps) refusals += await checkFault(step, code, lasts)
  expect(steps.length).toBeGreaterThan(500)
  expect(refusals).toBeGreaterThan(100)
})

test('a handle that loses its lock at any step changes no name from then on, and leaves the store whole', async () => {
  const steps = await stepsOfWorkload()
  for (const step of steps) await checkLostLock(step)
  expect(steps.length).toBeGreaterThan(500)
})

test('a store recovers from many random failures, and nothing hangs or is lost, seeds 10 to 49', async () => {
  let refusals = 0
  for (let seed = 10; seed < 50; seed++) refusals += await checkStorm(seed, 150)
  expect(refusals).toBeGreaterThan(500)
})
