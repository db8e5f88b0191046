// Makes the README's two charts: runs their labs, opens the report in Chromium and photographs two of its cards.
// The pictures keep their white ground, so they read the same on a light page and a dark one.
//
//   npx tsx scripts/chart-images.js, after `npm run build`

import { mkdirSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { LABS, runLabs } from '../src/lab/catalog.ts'
import { reportPage } from '../src/lab/report/page.ts'
import { launch } from '../test/browser/chromium.js'

const PICTURES = {
  'read-amplification': { experiment: 'absent-keys', title: 'Bloom filters save nearly every wasted read' },
  overfill: { experiment: 'load', title: 'A filter sized for 1%, filled past its capacity' },
}
const CHART_ONLY = `
  body { background: white }
  article.card { width: 600px; border: 0; border-radius: 0; font-size: 16px }
  .answer { display: block }
  h3 { margin-bottom: 14px; font-size: 20px }
  nav, article > p, summary, .finding, .numbers { display: none }`

const directory = fileURLToPath(new URL('../docs/images/', import.meta.url))
mkdirSync(directory, { recursive: true })
const run = await runLabs(LABS.filter(({ name }) => name in PICTURES))

const browser = await launch()
try {
  const page = await browser.newPage({ colorScheme: 'light', deviceScaleFactor: 2 })
  await page.setContent(reportPage(run, () => ''))
  await page.addStyleTag({ content: CHART_ONLY })
  for (const [lab, { experiment, title }] of Object.entries(PICTURES)) {
    const card = page.locator(`#${lab}-${experiment}`)
    await card.locator('h3').evaluate((heading, text) => heading.replaceChildren(text), title)
    // A chart is drawn once its answer is opened.
    await card.locator('details').evaluate((answer) => answer.toggleAttribute('open', true))
    await card.locator('figure svg').waitFor()
    await card.screenshot({ path: `${directory}${lab}.png` })
    console.log(`Wrote docs/images/${lab}.png`)
  }
} finally {
  await browser.close()
}
