// Makes docs/images/explorer.png: the explorer following a false positive. It needs Chromium.
//
//   npx tsx scripts/explorer-image.js, after `npm run build`

import { fileURLToPath } from 'node:url'
import { startExplorer } from '../src/lab/explorer/server.ts'
import { launch, openPage } from '../test/browser/chromium.js'

const IDLE = 'main[aria-busy=false]'

const browser = await launch()
const explorer = await startExplorer({})
try {
  const { page } = await openPage(browser, `${explorer.url}#lookup`, { deviceScaleFactor: 1.125 })
  await page.waitForSelector(IDLE)
  await page.click('#any-false-positive')
  await page.waitForSelector(IDLE)
  await page.screenshot({ path: fileURLToPath(new URL('../docs/images/explorer.png', import.meta.url)) })
} finally {
  await browser.close()
  await explorer.close()
}
