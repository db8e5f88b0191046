import { test, vi } from 'vitest'
import { checkCostBounds } from './cost-bounds.js'

vi.mock('../../src/host/clock.ts', async (original) =>
  (await import('../support/fake-timer.js')).withFakeTimer(original),
)

test.each([1, 2, 3, 4])('bytes written, disk space and sorted runs stay within their bounds, seed %i', async (seed) => {
  await checkCostBounds(seed, 25)
})
