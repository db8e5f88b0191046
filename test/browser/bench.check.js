// The page of `bench`, made by the built command from a file whose name is markup, in Chromium.

import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { MAIN } from '../cli/command.js'
import { accessibilityFindings, launch, openPage } from './chromium.js'

const MARKUP = '<img src=x onerror=alert(1)>'
const cwd = mkdtempSync(join(tmpdir(), 'bloom-level-test-'))
let browser
let opened

beforeAll(async () => {
  writeFileSync(join(cwd, MARKUP), Array.from({ length: 4000 }, (_, i) => MARKUP + i).join('\n'))
  const grid = '--tables 1,4,auto --bits-per-key 0,10 --overfill 1,4'.split(' ')
  execFileSync(process.execPath, [MAIN, 'bench', '--keys', MARKUP, ...grid, '--html', 'page.html'], {
    cwd,
    stdio: 'ignore',
  })
  browser = await launch()
  opened = await openPage(browser, pathToFileURL(join(cwd, 'page.html')).href)
})

afterAll(async () => {
  await browser?.close()
  rmSync(cwd, { recursive: true, force: true })
})

test('the page draws reads against tables and rate against overfill, and markup stays text', async () => {
  const { page, errors, outsideRequests } = opened
  const labels = await page.locator('.slide [data-mark="x-axis label"]').allTextContents()
  expect(labels).toEqual([
    ...Array(3).fill('Overlapping tables'),
    'Block reads for one absent key',
    'Keys held, as a multiple of capacity',
  ])
  expect(await page.locator('main').innerHTML()).not.toContain('NaN')
  expect(await page.locator('code').textContent()).toContain(MARKUP)
  expect([...errors, ...outsideRequests]).toEqual([])
})

test('a filter has the same colour and shape in every chart', async () => {
  const entries = await opened.page
    .locator('figcaption .series')
    .evaluateAll((spans) => spans.map((span) => `${span.textContent} ${getComputedStyle(span).color}`))
  const names = entries.map((entry) => entry.slice(2).replace(/ rgb.*/, ''))
  expect(names.length).toBeGreaterThan(new Set(names).size)
  expect(new Set(entries).size).toBe(new Set(names).size)
})

test.for(['light', 'dark'])(
  'in the %s scheme, axe-core finds nothing, and a saved chart is dark on white',
  async (colorScheme) => {
    const { page } = opened
    await page.emulateMedia({ colorScheme })
    expect(await accessibilityFindings(page)).toEqual([])
    const save = async (format) => {
      const [download] = await Promise.all([page.waitForEvent('download'), page.click(`button[value=${format}]`)])
      return readFileSync(await download.path())
    }
    const picture = String(await save('svg'))
    for (const part of ['Reads for an absent key', '● no filter', 'fill="rgb(255, 255, 255)"'])
      expect(picture).toContain(part)
    expect(picture).not.toContain('var(')
    expect((await save('png')).toString('latin1', 1, 4)).toBe('PNG')
  },
)

test.for([375, 800, 1280])('the page does not scroll sideways at a width of %i', async (width) => {
  await opened.page.setViewportSize({ width, height: 720 })
  await opened.page.evaluate(() => new Promise(requestAnimationFrame))
  expect(await opened.page.evaluate(() => document.documentElement.scrollWidth)).toBe(width)
})
