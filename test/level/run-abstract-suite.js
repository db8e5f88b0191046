import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect } from 'vitest'
import { FROM_SOURCE } from '../support/child.js'

/** Every write is flushed to a table, and hardly a block stays in the cache. */
export const FLUSHING = { writeBufferSize: 1, blockSize: 16, maxFileSize: 64, cacheSize: 256 }

export async function runSuite(options) {
  const script = fileURLToPath(new URL('abstract-suite.js', import.meta.url))
  const args = [...FROM_SOURCE, script, JSON.stringify(options)]
  const run = promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 26 })
  const { stdout, code = 0 } = await run.catch((error) => error)
  const figure = (name) => Number(new RegExp(`^# ${name} +(\\d+)$`, 'm').exec(stdout)?.[1])
  expect(stdout.match(/^not ok.*(\n .*)*/gm)).toBeNull()
  expect(code).toBe(0)
  expect(figure('pass')).toBe(figure('tests'))
  expect(figure('pass')).toBeGreaterThan(5000)
  return { tables: figure('tables'), fetched: figure('fetched'), direct: figure('direct') }
}
