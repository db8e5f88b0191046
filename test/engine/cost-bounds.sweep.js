import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test, vi } from 'vitest'
import { range } from '../support/random.js'
import { checkCostBounds } from './cost-bounds.js'

vi.mock('../../src/host/clock.ts', async (original) =>
  (await import('../support/fake-timer.js')).withFakeTimer(original),
)

test.each(range(30, (i) => i + 5))('the costs stay within their bounds, seed %i', async (seed) => {
  await checkCostBounds(seed, 25)
})

test('they also do in a history that is ten times as long, seed 1', async () => {
  await checkCostBounds(1, 250)
})

async function measure(store, seed) {
  const script = fileURLToPath(new URL('measure-costs.js', import.meta.url))
  return JSON.parse((await promisify(execFile)(process.execPath, [script, store, seed, 12])).stdout)
}

test.runIf(process.platform === 'linux')(
  'at full size, they stay within those set by classic-level, seed 13',
  async () => {
    const [ours, theirs] = await Promise.all(['bloom-level', 'classic-level'].map((store) => measure(store, 13)))
    expect(ours.writtenBytes).toBeLessThan(1.5 * theirs.writtenBytes + 4e6)
    expect(ours.peakBytes).toBeLessThan(1.5 * theirs.peakBytes + 10e6)
    expect(ours.restShare).toBeLessThan(1)
  },
)
