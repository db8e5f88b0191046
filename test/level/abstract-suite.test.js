import { expect, test } from 'vitest'
import { open } from '../support/stores.js'
import { FLUSHING, runSuite } from './run-abstract-suite.js'

test('the store declares every optional feature that the suite can test', async () => {
  expect((await open()).supports).toMatchObject({
    has: true,
    getSync: true,
    createIfMissing: true,
    errorIfExists: true,
    implicitSnapshots: true,
    explicitSnapshots: true,
    signals: { iterators: true },
  })
})

// It spends most of its time waiting for syncs, so the other runs beside it.
test.concurrent("abstract-level's suite passes", async () => {
  await runSuite({})
})

test.concurrent("abstract-level's suite passes with every write flushed, on a disk that flips between quick and slow", async () => {
  const { tables, fetched, direct } = await runSuite({ ...FLUSHING, disk: 'flipping' })
  expect(Math.min(tables, fetched, direct)).toBeGreaterThan(200)
})
