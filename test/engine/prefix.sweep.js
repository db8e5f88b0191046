import { expect, test } from 'vitest'
import { range } from '../support/random.js'
import { scanAgainstMap } from './prefix-model.js'

test.each(range(6, (i) => 100 + i))('prefix filters never change what a scan gives, seed %i', async (seed) => {
  expect(await scanAgainstMap(seed, 12, 400)).toBeGreaterThan(100)
})
