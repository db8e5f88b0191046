// Starts the Chromium that is installed here, and opens pages under watch.

import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome']

// Left alone, Chromium calls its maker's servers at every start.
const OFFLINE_FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
]

function findChromium() {
  if (process.env.CHROMIUM) return process.env.CHROMIUM
  const directories = (process.env.PATH ?? '').split(delimiter)
  const found = NAMES.flatMap((name) => directories.map((directory) => join(directory, name))).find(existsSync)
  if (!found) throw new Error('No Chromium on PATH. Install it, or set CHROMIUM to its full path.')
  return found
}

export function launch() {
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', ...OFFLINE_FLAGS] })
}

/**
 * Opens an http: or file: URL. The two lists grow as the page runs: `errors` with console errors, uncaught exceptions
 * and dialogs, and `outsideRequests` with every request that would leave the page's origin (for a file, the file
 * itself). Those requests are stopped. `options` go to Playwright's `newPage`.
 */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options })
  const errors = []
  const outsideRequests = []
  const home = new URL(url)
  const isOutside = (target) =>
    home.protocol === 'file:'
      ? target.protocol !== 'file:' || target.pathname !== home.pathname
      : target.origin !== home.origin

  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
  page.on('pageerror', (error) => errors.push(String(error)))
  page.on('dialog', (dialog) => {
    errors.push(`dialog: ${dialog.message()}`)
    return dialog.dismiss()
  })
  await page.route(isOutside, (route) => {
    outsideRequests.push(route.request().url())
    return route.abort()
  })
  await page.goto(url)
  return { page, errors, outsideRequests }
}

/** What axe-core finds wrong with the page as it stands, of any gravity. */
export async function accessibilityFindings(page) {
  await page.evaluate(axe.source)
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'] }))
  return violations.map(({ id, impact, nodes }) => `${impact} ${id}: ${nodes.slice(0, 3).map(({ target }) => target)}`)
}
