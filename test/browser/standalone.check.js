// The page that `explore --html` writes, opened from a file with the network off. guide.check.js walks the guide in it.

import { expect, test } from 'vitest'
import { explore } from '../lab/explorer-client.js'
import { tour } from '../lab/explorer-tour.js'
import { accessibilityFindings } from './chromium.js'
import { openStandalone } from './explorer-page.js'

/** Starts a second worker from the page's own engine, so that its store has seen none of the page's requests. */
function startEngine() {
  const url = URL.createObjectURL(new Blob([document.getElementById('engine').textContent]))
  const worker = new Worker(trustedTypes.createPolicy('check', { createScriptURL: () => url }).createScriptURL(url))
  window.act = (name, input) =>
    new Promise((resolve) => {
      worker.onmessage = ({ data }) => resolve(data)
      worker.postMessage({ id: 1, name, input })
    })
}

test('the same actions give the same trees, lookups and measurements as under Node', async () => {
  const { page } = await openStandalone()
  await page.evaluate(startEngine)
  async function inPage(name, input) {
    const { ok, body } = await page.evaluate((request) => window.act(...request), [name, JSON.stringify(input)])
    if (!ok) throw new Error(JSON.parse(body).error)
    return JSON.parse(body)
  }
  async function longTour(act) {
    const { results, step } = await tour(act, 5000)
    for (const type of ['blocked', 'scalable', 'fuse']) {
      await step('configure', { type })
      await step('measure')
    }
    await step('reset')
    // The last bit of a power or a logarithm differs between JavaScript engines.
    return JSON.parse(JSON.stringify(results), (_, value) => (value % 1 ? Number(value.toPrecision(10)) : value))
  }
  const results = await longTour(inPage)
  expect(results.filter(([, result]) => typeof result === 'string')).toEqual([['configure', expect.any(String)]])
  expect(results).toEqual(await longTour((await explore()).act))
})

test('the page answers while a load runs in its worker, and keys stay text', async () => {
  const { page, idle, text, click, select, view } = await openStandalone()
  expect(page.workers()).toHaveLength(1)
  await select('#load-count', '10000')
  // All in the page, so that the outcome doesn't depend on how fast this process is.
  const duringLoad = await page.evaluate(async () => {
    const byId = (id) => document.getElementById(id)
    byId('load').click()
    while (!byId('status').textContent.includes(' of 10,000')) await new Promise((wake) => setTimeout(wake))
    byId('example-0').click()
    return [document.querySelector('main').ariaBusy, byId('play-story').textContent]
  })
  expect(duringLoad).toEqual(['true', expect.stringContaining('Adding 9')])
  await idle()
  expect(await text('#status')).toContain('Loaded 10,000 keys.')

  await click('#flush')
  await page.fill('#write-key', '<img src=x>')
  await click('#write [type=submit]')
  expect(await text('.log')).toContain('put <img src=x>')
  await click('#auto-compact')
  await page.fill('#write-key', '<img src=y>')
  await click('#delete')
  await click('#flush')
  await view('writes')
  await click('#step-through')
  await click('#merge-next')
  expect(await text('#merge-verdict')).toContain('a value of <img src=x> is kept')
  expect(await page.locator('img').count()).toBe(0)
  expect(await accessibilityFindings(page)).toEqual([])
})
