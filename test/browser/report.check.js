// The report of all the labs, made by the built command from keys and a file name that are markup, in Chromium.

import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { launch, openPage } from './chromium.js'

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

test('every experiment has its sentence, its table, and a chart with labelled axes and points', async () => {
  expect(labs).toHaveLength(7)
  for (const lab of labs) {
    for (const { name, finding, rows } of lab.experiments) {
      const card = opened.page.locator(`#${lab.name}-${name}`)
      expect(await card.locator('.finding').textContent()).toBe(finding)
      expect(await card.locator('tbody tr').count()).toBe(rows.length)
      expect(await card.locator('[aria-label="x-axis label"]').textContent()).not.toBe('')
      expect(await card.locator('[aria-label="y-axis tick label"] text').count()).toBeGreaterThan(1)
      expect(await card.locator('[aria-label="dot"] > *').count()).toBeGreaterThanOrEqual(rows.length)
      expect(await card.locator('svg').innerHTML()).not.toContain('NaN')
    }
  }
})

test('every lab draws theory as a line, and gives the command and seed that repeat it', async () => {
  for (const { name } of labs) {
    const section = opened.page.locator(`#${name}`)
    expect(await section.locator('[aria-label="line"] path').count()).toBeGreaterThan(0)
    expect(await section.locator('[aria-label="y-axis label"]').first().textContent()).not.toBe('')
    expect(await section.locator('code').textContent()).toBe(`bloom-level lab ${name} --seed 5 --keys '${MARKUP}'`)
  }
})

test('markup stays text', async () => {
  expect(await opened.page.locator('img').count()).toBe(0)
  expect(await opened.page.locator('script').count()).toBe(1)
})

test.for([800, 1024, 1280, 1920])('nothing scrolls sideways at a width of %i', async (width) => {
  await opened.page.setViewportSize({ width, height: 720 })
  const overflowing = await opened.page
    .locator('html, .numbers')
    .evaluateAll((all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.parentNode.id))
  expect(overflowing).toEqual([])
})
