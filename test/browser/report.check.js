// The report of all the labs, made by the built command from keys and a file name that are markup, in Chromium.

import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { accessibilityFindings, launch, openPage } from './chromium.js'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const MARKUP = '<img src=x onerror=alert(1)>'

let cwd
let browser
let labs
let opened

beforeAll(async () => {
  cwd = mkdtempSync(join(tmpdir(), 'bloom-level-test-'))
  writeFileSync(join(cwd, MARKUP), `${MARKUP}\n</script><script>alert(2)</script>\n`)
  const args = [MAIN, 'lab', 'all', '--keys', MARKUP, '--seed', '5', '--html', 'report.html', '--json']
  labs = JSON.parse((await promisify(execFile)(process.execPath, args, { cwd })).stdout).labs
  browser = await launch()
  opened = await openPage(browser, pathToFileURL(join(cwd, 'report.html')).href)
})

afterAll(async () => {
  await browser?.close()
  rmSync(cwd, { recursive: true, force: true })
})

test('the page loads with no error and no outside request', () => {
  expect(opened.errors).toEqual([])
  expect(opened.outsideRequests).toEqual([])
})

test('findings and measurements stay hidden until they are asked for', async () => {
  const { page } = opened
  const shown = () => page.locator('.finding, table, figure svg').filter({ visible: true }).count()
  expect(await shown()).toBe(0)
  expect(await page.locator('article .predict').filter({ visible: true }).count()).toBe(
    await page.locator('article').count(),
  )
  expect(await accessibilityFindings(page)).toEqual([])
  await page.click('summary')
  await expect.poll(shown).toBe(3)
  await page.click('#reveal')
  await expect.poll(shown).toBe(3 * labs.flatMap((lab) => lab.experiments).length)
})

test('the small filter works in the page', async () => {
  await opened.page.click('#example-2')
  expect(await opened.page.innerText('#play-story')).toContain('a false positive')
})

test('in the chart of double hashing, the failing case has the longest bar', async () => {
  const bars = opened.page.locator('#hashing-double-hashing [data-mark=bar] rect')
  const widths = await bars.evaluateAll((all) => all.map((bar) => bar.width.baseVal.value))
  expect(widths.map((width) => width > 2 * widths[0])).toEqual([false, false, false, false, true, false])
})

test.for(['light', 'dark'])('axe-core finds nothing in the %s scheme', async (colorScheme) => {
  await opened.page.emulateMedia({ colorScheme })
  expect(await accessibilityFindings(opened.page)).toEqual([])
})

test('every experiment has its sentence, its table, and a chart with labelled axes and points', async () => {
  expect(labs).toHaveLength(10)
  for (const lab of labs) {
    for (const { name, finding, rows } of lab.experiments) {
      const card = opened.page.locator(`#${lab.name}-${name}`)
      expect(await card.locator('.finding').textContent()).toBe(finding)
      expect(await card.locator('tbody tr').count()).toBe(rows.length)
      expect(await card.locator('[data-mark="x-axis label"]').textContent()).not.toBe('')
      expect(await card.locator('[data-mark="x-axis tick label"] text').count()).toBeGreaterThan(1)
      expect(await card.locator('[data-mark="dot"] > *').count()).toBeGreaterThanOrEqual(rows.length)
      expect(await card.locator('svg').innerHTML()).not.toContain('NaN')
    }
  }
})

test('every lab draws theory as a line, and gives the command and seed that repeat it', async () => {
  for (const { name } of labs) {
    const section = opened.page.locator(`#${name}`)
    expect(await section.locator('[data-mark=line] path, [data-mark=tick] line').count()).toBeGreaterThan(0)
    expect(await section.locator('code').textContent()).toBe(`bloom-level lab ${name} --seed 5 --keys '${MARKUP}'`)
  }
})

test('markup stays text', async () => {
  expect(await opened.page.locator('img').count()).toBe(0)
  expect(await opened.page.locator('script').count()).toBe(1)
})

test.for([375, 800, 1024, 1280, 1920])('nothing scrolls sideways at a width of %i', async (width) => {
  await opened.page.setViewportSize({ width, height: 720 })
  await opened.page.evaluate(() => new Promise(requestAnimationFrame))
  const overflowing = await opened.page
    // On a phone, a wide table scrolls in its own box.
    .locator(width < 800 ? 'html' : 'html, .numbers')
    .evaluateAll((all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.parentNode.id))
  expect(overflowing).toEqual([])
  expect(opened.errors).toEqual([])
})
