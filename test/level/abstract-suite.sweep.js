import { expect, test } from 'vitest'
import { FLUSHING, runSuite } from './run-abstract-suite.js'

test("abstract-level's suite passes on real files", async () => {
  await runSuite({})
})

test("abstract-level's suite passes with every write flushed to a real file", async () => {
  expect((await runSuite(FLUSHING)).tables).toBeGreaterThan(200)
})

test("abstract-level's suite passes with every write flushed, on a slow disk", async () => {
  const { fetched, direct } = await runSuite({ ...FLUSHING, disk: 'slow' })
  expect(fetched).toBeGreaterThan(10_000)
  expect(direct).toBe(0)
})

test("abstract-level's suite passes with every write flushed, on a disk that flips between quick and slow", async () => {
  const { tables, fetched, direct } = await runSuite({ ...FLUSHING, disk: 'flipping' })
  expect(Math.min(tables, fetched, direct)).toBeGreaterThan(200)
})
