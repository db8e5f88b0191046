// Walks the explorer steps of docs/workshop.md in order. What must be seen after each is read from the guide itself.

import { expect, test } from 'vitest'
import { EXPLORER_STEPS } from '../lab/guide.js'
import { open, openStandalone } from './explorer-page.js'

test.for([
  ['from the server', open],
  ['in the standalone page', openStandalone],
])('%s, each explorer step of the guide shows what the guide says', async ([, start]) => {
  const { page, idle, text, click, view } = await start()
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
  async function lookUpOtter() {
    await view('lookup')
    await page.fill('#lookup-key', 'otter-0')
    await press('Look up')
  }
  const readsWith = async (filters) => {
    await page.getByLabel(filters, { exact: true }).click().then(idle)
    return Number(await text('#meter-value'))
  }
  const meter = async (name) => Number.parseFloat(await text(`#${name}-meter`))
  const meters = async () => ({ write: await meter('write'), space: await meter('space') })

  const moves = {
    async '2a'() {
      await view('playground')
      await press('1. Add 9', '2. Add 11')
      await click('#number-15')
    },
    '2b': () => press('Test 16'),
    '2c': () => press('Remove 11', 'Test 9'),
    '2d': () => press('Test 35'),
    async '2e'() {
      await view('tree')
      await autoCompact(false)
      await inTree('Put')
      await lookUpOtter()
    },
    async '2f'() {
      await thenLook('Flush')
      expect(await text('.step.found')).toContain('Level 0')
    },
    async '2g'() {
      await thenLook('Delete', 'Flush')
      expect(await text('#steps > :nth-child(2)')).toContain('Deleted')
      expect(await text('#steps > :nth-child(3)')).toContain('Not needed')
    },
    '2h': () => inTree('Compact'),
    async '2i'() {
      await view('lookup')
      expect(await page.locator('.step').count()).toBe(2)
    },
    '2j': () => press('Find a false positive'),
    async '6a'() {
      await press('Start over')
      await view('reads')
      const runs = Number(/up to (\d+) tables/.exec(await text('#filter-facts'))[1])
      expect(await readsWith('Off')).toBeCloseTo(runs, 0)
    },
    async '6b'() {
      const off = Number(await text('#meter-value'))
      const share = (await readsWith('Overfilled')) / off
      expect(share > 0.3 && share < 0.9, `${share} of the reads`).toBe(true)
    },
    '6c': async () => expect(await readsWith('On')).toBeCloseTo(0.01, 2),
    '7a': () => view('merge').then(() => press('Next entry', 'Next entry')),
    '7b': () => press('Next dropped', 'Next dropped'),
    async '7c'() {
      await view('tree')
      await autoCompact(false)
      await press('Flush', 'Delete', 'Flush')
      await view('writes')
      await page.getByRole('link', { name: 'Step through it' }).click()
      await press('Next entry')
    },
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
      expect(await text('#job-card')).toMatch(/Why it ran: (Level 0 had|The newer runs had|These tables)/)
    },
    '8d': () => inTree('Earlier', 'Earlier'),
    '9a': () => press('Put'),
    '9b': () => press('Crash'),
    async '9c'() {
      await lookUpOtter()
      expect(await text('.step.found')).toContain('table #')
    },
  }

  expect(EXPLORER_STEPS.map(({ name }) => name)).toEqual(Object.keys(moves))
  for (const { name, quotes } of EXPLORER_STEPS) {
    await moves[name]()
    expect(quotes, name).not.toEqual([])
    for (const quote of quotes) expect(await text('body'), name).toContain(quote)
  }
})
