import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { open } from '../support/stores.js'

async function runSuite(options) {
  const script = fileURLToPath(new URL('abstract-suite.js', import.meta.url))
  const run = promisify(execFile)(process.execPath, [script, JSON.stringify(options)], { maxBuffer: 2 ** 26 })
  const { stdout, code = 0 } = await run.catch((error) => error)
  const figure = (name) => Number(new RegExp(`^# ${name} +(\\d+)$`, 'm').exec(stdout)?.[1])
  expect(stdout.match(/^not ok.*(\n .*)*/gm)).toBeNull()
  expect(code).toBe(0)
  expect(figure('pass')).toBe(figure('tests'))
  expect(figure('pass')).toBeGreaterThan(5000)
  return figure('tables')
}

test('the store declares every optional feature that the suite can test', async () => {
  expect((await open()).supports).toMatchObject({
    has: true,
    getSync: true,
    createIfMissing: true,
    errorIfExists: true,
    implicitSnapshots: true,
    explicitSnapshots: true,
    signals: { iterators: true },
  })
})

test("abstract-level's suite passes", async () => {
  await runSuite({})
})

test("abstract-level's suite passes with every write flushed to a table", async () => {
  expect(await runSuite({ writeBufferSize: 1, blockSize: 16, maxFileSize: 64, cacheSize: 256 })).toBeGreaterThan(200)
})
