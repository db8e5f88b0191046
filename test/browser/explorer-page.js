// The explorer in Chromium, for a check to drive. Each action waits until the page has done what it started.

import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { explore } from '../lab/explorer-client.js'
import { launch, openPage } from './chromium.js'

let browser
beforeAll(async () => {
  browser = await launch()
})
afterAll(() => browser.close())

/** Each test ends by checking that the page logged no error and made no outside request. */
export async function open(directory, options) {
  const explorer = await explore(directory)
  const { page, errors, outsideRequests } = await openPage(browser, explorer.url, options)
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
    view: (name) => then(page.click(`a[href="#${name}"]`).then(() => page.waitForSelector(`#${name}-view`))),
  }
}
