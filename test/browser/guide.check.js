// Walks the explorer steps of docs/workshop.md in order. What must be seen after each is read from the guide itself.

import { expect, test } from 'vitest'
import { EXPLORER_STEPS } from '../lab/guide.js'
import { open } from './explorer-page.js'

test('each explorer step of the guide shows what the guide says', async () => {
  const { page, idle, text, click, view } = await open()
  // Controls are found by the words that the guide calls them.
  const press = async (...names) => {
    for (const name of names)
      await page
        .getByRole('button', { name: new RegExp(`^(\\d\\. )?${name}$`) })
        .click()
        .then(idle)
  }
  const autoCompact = (on) => page.getByLabel('Compact automatically').setChecked(on).then(idle)
  const inTree = async (...names) => {
    await view('tree')
    await press(...names)
  }
  const thenLook = (...names) => inTree(...names).then(() => view('lookup'))
  const meter = async (name) => Number.parseFloat(await text(`#${name}-meter`))
  const meters = async () => ({ write: await meter('write'), space: await meter('space') })

  const moves = {
    async '2a'() {
      await view('playground')
      await press('Add 9', 'Add 11')
      await click('#number-15')
    },
    '2b': () => press('Test 16'),
    '2c': () => press('Remove 11', 'Test 9'),
    async '2d'() {
      await view('tree')
      await autoCompact(false)
      await thenLook('Put')
      await page.fill('#lookup-key', 'otter-0')
      await press('Look up')
    },
    async '2e'() {
      await thenLook('Flush')
      expect(await text('.step.found')).toContain('Level 0')
    },
    async '2f'() {
      await thenLook('Delete', 'Flush')
      expect(await text('#steps > :nth-child(2)')).toContain('Deleted')
      expect(await text('#steps > :nth-child(3)')).toContain('Not needed')
    },
    '2g': () => inTree('Compact'),
    async '2h'() {
      await view('lookup')
      expect(await page.locator('.step').count()).toBe(2)
    },
    '2i': () => press('Find a false positive'),
    async '8a'() {
      await view('writes')
      const before = await meters()
      await press('Overwrite', 'Overwrite', 'Overwrite')
      const after = await meters()
      expect(after.space).toBeGreaterThan(before.space + 0.3)
      expect(after.write).toBeLessThan(before.write)
    },
    async '8b'() {
      const before = await meters()
      await press('Compact')
      const after = await meters()
      expect(after.space).toBeLessThan(1.05)
      expect(after.write).toBeGreaterThan(before.write + 0.4)
    },
    async '8c'() {
      await autoCompact(true)
      await press('Load')
      await click('.job.compaction >> nth=0')
    },
  }

  expect(EXPLORER_STEPS.map(({ name }) => name)).toEqual(Object.keys(moves))
  for (const { name, quotes } of EXPLORER_STEPS) {
    await moves[name]()
    expect(quotes, name).not.toEqual([])
    for (const quote of quotes) expect(await text('body'), name).toContain(quote)
  }
})
