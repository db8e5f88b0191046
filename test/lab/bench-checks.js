// What the tests of `bench` share.

import { expect } from 'vitest'
import { runBench } from '../../src/lab/bench/run.ts'

/** Measures a grid. Times are not asserted, so they get as little time as there can be. */
export function bench(grid, options) {
  const defaults = { bitsPerKey: [10], overfill: [1], filter: ['bloom'] }
  return runBench({ grid: { ...defaults, ...grid }, valueSize: 20, seed: 1, timeMs: 1, ...options })
}

/** The rows without their times. */
export function countsOf({ cells }) {
  return JSON.parse(
    JSON.stringify(
      cells.map(({ row }) => row),
      (name, value) => (name === 'microseconds' ? undefined : value),
    ),
  )
}

export function expectNear(value, wanted, share) {
  expect(Math.abs(value / wanted - 1), `${value} against ${wanted}`).toBeLessThanOrEqual(share)
}
