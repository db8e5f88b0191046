// What the explorer's tests share: an explorer that stops with its test, and stores to point it at.

import { mkdtempSync, rmSync } from 'node:fs'
import { request } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { BloomLevel } from '../../src/index.ts'
import { startExplorer } from '../../src/lab/explorer/server.ts'

/** `act` gives an action's result, or throws its error with the status. `send` makes any request of this explorer. */
export async function explore(directory) {
  const explorer = await startExplorer({ directory })
  onTestFinished(() => explorer.close())
  const { hostname, port } = new URL(explorer.url)

  function send(path, { method = 'GET', headers = {}, body } = {}) {
    return new Promise((resolve, reject) => {
      const outgoing = request({ hostname, port, path, method, headers, agent: false }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString()
        resolve({ status: response.statusCode, headers: response.headers, text })
      })
      outgoing.on('error', reject).end(body)
    })
  }

  async function act(name, input = {}) {
    const headers = { 'content-type': 'application/json' }
    const { status, text } = await send(`/actions/${name}`, { method: 'POST', headers, body: JSON.stringify(input) })
    if (status !== 200) throw new Error(`${status}: ${JSON.parse(text).error}`)
    return JSON.parse(text)
  }

  return { ...explorer, port, send, act }
}

/** Makes a store with one table for each list of entries, and returns its directory. */
export async function storeOf(tables, options = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'bloom-level-test-'))
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }))
  const db = new BloomLevel(directory, {
    keyEncoding: 'buffer',
    valueEncoding: 'buffer',
    autoCompact: false,
    ...options,
  })
  db.on('warning', () => {})
  await db.open()
  for (const entries of tables) {
    await db.batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
    await db.flush()
  }
  await db.close()
  return directory
}

export const numbered = (count) => Array.from({ length: count }, (_, i) => [`key-${i}`, `value ${i}`])
