import { expect, test } from 'vitest'
import { scratch } from '../support/stores.js'
import { RECIPES, runRecipe } from './pages.js'

test.each(RECIPES)('the %s recipe prints the same when its store is there already', async (name) => {
  const store = scratch()
  const first = await runRecipe(name, store)
  expect(await runRecipe(name, store)).toBe(first)
})
