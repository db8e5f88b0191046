import { expect, test } from 'vitest'
import { murmur3 } from '../../src/filters/index.ts'
import { BloomLevel } from '../../src/index.ts'
import { numbered, storeOf } from '../lab/explorer-client.js'
import { accessibilityFindings } from './chromium.js'
import { open } from './explorer-page.js'

const VIEWS = ['tree', 'lookup', 'writes', 'merge', 'reads', 'playground']
const MARKUP = '<img src=x onerror=alert(1)>'
const VIEWPORTS = [
  { width: 1280, height: 720 },
  { width: 1366, height: 768 },
  { width: 1920, height: 1080 },
]

test('the tree changes with puts, flushes, loads and compaction', async () => {
  const { page, text, click, select } = await open()
  expect(await text('#level-rows')).toMatch(/Memtable.*Level 0\s+2 tables.*Level 1\s+2 tables.*Level 2\s+9 tables/s)
  expect(await text('#table-card')).toMatch(/Bloom, 10\.0 bits per key, 7 hashes.*predicted, [\d.]+% observed/s)
  await click('#flush')
  expect(await text('#status')).toBe('Flushed the memtable. Tables: 1 new, 0 removed.')
  expect(await page.locator('.box.fresh').count()).toBe(1)
  await select('#load-count', '100')
  await click('#load')
  expect(await text('#level-rows tr')).toMatch(/full.*\b100\b/s)
  await click('#compact')
  expect(await text('#level-rows')).toMatch(/Level 0\s+empty\s+Level 1\s+11 tables(?!.*Level 2)/s)
  await click('#reset')
  expect(await page.locator('.box').count()).toBe(13)
})

test('the timeline goes back through a crash and over earlier shapes, and a change returns to the present', async () => {
  const { page, idle, text, click } = await open()
  await click('#crash')
  expect(await text('#status')).toBe('Crashed, and recovered 30 writes from the log. Tables: 1 new, 0 removed.')
  const stages = []
  for (let i = 0; i < 3; i++) {
    await click('#timeline-back')
    const entries = await text('#level-rows tr:first-child td:nth-child(3)')
    stages.push([(await text('#timeline-name')).replace(/^\d+\. /, ''), entries, await page.locator('.box').count()])
  }
  expect(stages).toEqual([
    ['Flush', '0', 14],
    ['Replay', '30', 13],
    ['Crash', '0', 13],
  ])
  expect(await accessibilityFindings(page)).toEqual([])
  await page.press('#timeline-at', 'Home').then(idle)
  expect([await text('#timeline-name'), await page.locator('.box').count()]).toEqual(['1. Flush', 1])
  await click('#write [type=submit]')
  expect([await text('#timeline-name'), await page.locator('.box').count()]).toEqual(['Now', 14])
})

test('a false positive is followed to its bits, the keys that set them, and the block', async () => {
  const { page, text, click, view } = await open()
  await view('lookup')
  await click('#any-false-positive')
  expect(await text('#verdict')).toMatch(/is not there\s+1 block read, 1 wasted\. Filters saved 3 reads\./)
  expect(await text('.step:has(:checked)')).toContain('False positive')
  const probes = await page.locator('.probes .setters').allInnerTexts()
  expect(probes).toHaveLength(7)
  for (const probe of probes) expect(probe).toMatch(/^set by [a-z]+-\d+/)
  expect(await page.locator('#step-card .ring').count()).toBe(probes.length)
  expect(await text('#step-card')).toMatch(/Read block \d+ of \d+.*it would be here/s)

  await click('#filters-off')
  expect(await text('#verdict')).toContain('4 blocks read, 4 wasted.')
  expect(await text('#step-card')).toContain('No filter')
})

test('reads per lookup move with the filters, and every kind of filter can be looked into', async () => {
  const { page, text, click, select, view } = await open()
  await view('reads')
  await click('#compare')
  const label = await page.getAttribute('#chart svg', 'aria-label')
  const [opened, off, overfilled, on] = label.match(/[\d.]+(?= absent)/g).map(Number)
  expect([opened < 0.02, off > 3.8, overfilled > 1.5, on < 0.02]).toEqual([true, true, true, true])
  await select('#design-allocation', 'uniform')
  const dots = await page.locator('#chart circle').evaluateAll((all) => all.map((dot) => dot.cx.baseVal.value))
  expect(dots[4] - dots[3], 'the pixels between per-level and uniform bits').toBeGreaterThan(50)
  await click('#filters-overfilled')
  expect(await text('#warnings')).toContain('times its capacity of 100')

  const reasons = {
    scalable: 'Other keys had set all',
    fuse: 'XOR of its four slots',
    blocked: 'Other keys had set all',
  }
  for (const [type, reason] of Object.entries(reasons)) {
    await select('#design-type', type)
    await view('lookup')
    await click('#any-false-positive')
    expect(await text('#step-card')).toContain(reason)
    await view('reads')
  }
  expect(await text('#warnings')).toBe('')
})

test('the small filter changes its hashes only when told to, and has a formula only for real ones', async () => {
  const { page, text, click, select, view } = await open(await storeOf([]))
  const bits = async () => (await page.locator('#wiring .digit').allTextContents()).join(' ')
  await view('playground')
  await click('#example-1')
  await page.fill('#play-key', '<b>otter</b>')
  await click('#play-test')
  expect(await text('#play-story')).toContain('take only whole numbers')
  expect(await bits()).toBe('1 1 0 0 1')
  expect(await text('#play-facts')).not.toContain('1/m')

  await select('#play-hashes', '1')
  expect(await text('#play-story')).toContain('a new filter with the keys added again')
  expect(await text('#play-facts')).toMatch(/1\/m.* = 36\.0%/)
  await click('#play [type=submit]')
  expect(await text('#play-story')).toContain('Adding <b>otter</b> sets')
  const [hash, bit] = await page.locator('#wiring .hash text').allTextContents()
  const expected = murmur3('<b>otter</b>')
  expect([hash, bit]).toEqual([`h₁ = ${expected.toLocaleString('en')}`, `mod 5 = ${expected % 5}`])
  await click('#play-clear')
  expect(await bits()).toBe('0 0 0 0 0')
})

test('markup in a key or a value stays text', async () => {
  const { page, text, click, view } = await open()
  await page.fill('#write-key', MARKUP)
  await page.fill('#write-value', MARKUP)
  await click('#write [type=submit]')
  expect(await text('#status')).toContain(MARKUP)
  await click('#compact')
  expect(await page.getAttribute('.axis code', 'title')).toBe(MARKUP)
  await view('lookup')
  await page.fill('#lookup-key', MARKUP)
  await click('#look-up button')
  expect(await page.locator('#verdict code').allInnerTexts()).toEqual([MARKUP, MARKUP])
  expect(await page.locator('img').count()).toBe(0)
})

test("a user's store offers no write, shows binary keys escaped, and pages through a large filter", async () => {
  const { page, text, click, view } = await open(await storeOf([[...numbered(20_000), [Buffer.of(0, 0xff), 'low']]]))
  expect(
    await page
      .locator('#write, #flush, #crash, #timeline, #reset, #filters-overfilled')
      .filter({ visible: true })
      .count(),
  ).toBe(0)
  expect(await text('#table-card')).toMatch(/\\x00\\xff to key-9999.*Bits 0 to 12,287 of 200,010/s)
  await view('lookup')
  await click('#any-false-positive')
  await click('.probes button')
  expect(await page.locator('#step-card .ring').allTextContents()).toContain('1')
  await click('#refresh')
  expect(await text('#status')).toBe('The page now shows the current state of the store.')
})

test('the keyboard alone reaches a table, a step and the filter switch, and keeps its place', async () => {
  const { page, idle, text } = await open()
  const focusIs = (selector) => page.evaluate((wanted) => document.activeElement.matches(wanted), selector)
  const press = (key) => page.keyboard.press(key).then(idle)
  async function tabTo(selector, key = 'Tab') {
    for (let stops = 0; stops < 26 && !(await focusIs(selector)); stops++) await press(key)
    expect(await focusIs(selector)).toBe(true)
  }
  await tabTo('#flush')
  await press('Enter')
  await tabTo('[name=table]')
  const before = await text('#table-card h2')
  await press('ArrowRight')
  expect(await text('#table-card h2')).not.toBe(before)
  await tabTo('a[href="#lookup"]', 'Shift+Tab')
  await press('Enter')
  await page.waitForSelector('.step')
  await tabTo('#any-absent')
  await press('Space')
  await tabTo('[name=step]')
  await press('ArrowDown')
  expect(await text('#step-card h2')).toBe('Is it in the memtable? No')
  await tabTo('#filters-on')
  await press('ArrowRight')
  expect(await focusIs('#filters-off:checked')).toBe(true)
  expect(Number(await text('#meter-value'))).toBeGreaterThan(4)
})

test('no view needs scrolling on a projector or a laptop', async () => {
  const { page, click, view } = await open()
  const overflowing = (elements) =>
    elements
      .filter((one) => one.scrollHeight > one.clientHeight + 1 || one.scrollWidth > one.clientWidth + 1)
      .map((one) => one.id || one.tagName)
  for (const name of VIEWS) {
    await view(name)
    if (name === 'lookup') await click('#any-false-positive')
    for (const viewport of VIEWPORTS) {
      await page.setViewportSize(viewport)
      await page.evaluate(() => new Promise(requestAnimationFrame))
      const found = await page.$$eval('html, main, .card, #steps, .probes', overflowing)
      expect(found, `${name} at ${viewport.width}`).toEqual([])
    }
  }
})

test("a user's store is followed as it is written, until following is switched off", async () => {
  const directory = await storeOf([numbered(3000)])
  const writer = new BloomLevel(directory, { autoCompact: false })
  await writer.open()
  const { page, text, click, view } = await open(directory)
  await view('lookup')
  await page.fill('#lookup-key', 'late')
  await click('#look-up button')
  await writer.put('late', 'news')
  await expect.poll(() => text('#verdict')).toContain('news')
  await click('#follow')
  await writer.put('late', 'olds')
  await writer.compactRange()
  await click('#look-up button')
  expect(await text('#verdict')).toContain('news')
  await click('#refresh')
  expect(await text('#verdict')).toContain('olds')
  await writer.clear()
  await click('#refresh')
  expect(await text('#step-card')).toContain('Yes, but deleted')
  await writer.close()
})

test.for([
  ['light', { colorScheme: 'light' }],
  ['dark', { colorScheme: 'dark' }],
  ['on a phone', { viewport: { width: 360, height: 740 } }],
])('%s, no view is wider than the window, and axe-core finds nothing', async ([, options]) => {
  const { page, click, view } = await open(undefined, options)
  const moves = {
    tree: '#side-parts',
    lookup: '#any-false-positive',
    writes: '#compact',
    merge: '#merge-dropped',
    reads: '#filters-overfilled',
    playground: '#example-4',
  }
  const tooWide = (all) =>
    all.filter((one) => one.scrollWidth > one.clientWidth + 1).map((one) => one.id || one.tagName)
  for (const name of VIEWS) {
    await view(name)
    if (name === 'tree') expect(await accessibilityFindings(page)).toEqual([])
    await click(moves[name])
    expect(await accessibilityFindings(page), name).toEqual([])
    expect(await page.$$eval('html, main, .card', tooWide), name).toEqual([])
  }
  const ground = await page.evaluate(() => getComputedStyle(document.body).backgroundColor)
  expect(Number(ground.match(/\d+/)) < 50).toBe(options.colorScheme === 'dark')
})
