import { expect, test } from 'vitest'
import { open } from '../support/stores.js'
import { runSuite } from './run-abstract-suite.js'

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

test("abstract-level's suite passes on a disk in memory", async () => {
  await runSuite({ disk: 'quick' })
})
