// The explorer in Chromium, for a check to drive. Each action waits until the page has done what it started.

import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { workspace } from '../lab/command.js'
import { explore } from '../lab/explorer-client.js'
import { launch, openPage } from './chromium.js'

let browser
beforeAll(async () => {
  browser = await launch()
})
afterAll(() => browser.close())

export async function open(directory, options) {
  return drive((await explore(directory)).url, options)
}

/** The page that the command writes, from a file and with the network off. */
export async function openStandalone() {
  const { cwd, run } = workspace()
  expect((await run('explore', '--html', 'explorer.html')).code).toBe(0)
  return drive(pathToFileURL(join(cwd, 'explorer.html')).href, { offline: true })
}

/** Each test ends by checking that the page logged no error and made no outside request. */
async function drive(url, options) {
  const { page, errors, outsideRequests } = await openPage(browser, url, options)
  onTestFinished(async () => {
    await page.close()
    expect({ errors, outsideRequests }).toEqual({ errors: [], outsideRequests: [] })
  })
  const idle = () => page.waitForSelector('main[aria-busy=false]')
  const then = (action) => action.then(idle)
  await idle()
  return {
    page,
    idle,
    text: (selector) => page.innerText(selector),
    click: (selector) => then(page.click(selector)),
    select: (selector, value) => then(page.selectOption(selector, value)),
    view: (name) => then(page.click(`nav a[href="#${name}"]`).then(() => page.waitForSelector(`#${name}-view`))),
  }
}
