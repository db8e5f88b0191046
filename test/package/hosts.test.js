import { expect, test } from 'vitest'
import { start } from '../support/child.js'
import { MemoryFileSystem, systemError } from '../support/memory-file-system.js'
import { contentsOf, open, scratch } from '../support/stores.js'

test.each([
  ['manifest', false],
  ['sst', false],
  ['wal', false],
  ['manifest', true],
  ['sst', true],
  ['wal', true],
])('opening waits for a .%s file that another program holds, with readOnly: %s', async (ending, readOnly) => {
  const fs = new MemoryFileSystem()
  const first = await open({ fs }, '/store')
  await first.put('in a table', '1')
  await first.flush()
  await first.put('in the log', '2')
  await first.close()

  // The third try is a writer's second opening of its log, to append to it.
  let tries = 0
  fs.onStep = (step, path) => {
    if (step === 'open' && path.endsWith(ending) && [1, 3].includes(++tries)) throw systemError('EBUSY')
  }
  const db = await open({ fs, readOnly }, '/store')
  expect(tries).toBeGreaterThan(1)
  expect(await db.values().all()).toEqual(['1', '2'])
  await db.close()
  expect(fs.openFiles).toBe(0)
})

test("under Node's permission model a store can be read, and a writer that may not sync is refused at once", async () => {
  const location = scratch()
  const db = await open({}, location)
  await db.put('a', 'b')
  await db.close()
  const before = contentsOf(location)

  const code = `const reader = new BloomLevel(args[0], { readOnly: true })
    const writer = new BloomLevel(args[0])
    const refusal = await writer.open().then(() => writer.flush(), (error) => error.cause.message)
    const fs = await import('node:fs')
    const maySync = await Promise.resolve().then(() => fs.fsyncSync(fs.openSync(args[0]))).then(() => true, () => false)
    console.log(JSON.stringify({ value: await reader.get('a'), refusal, maySync }))`
  const model = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission'
  const flags = [model, '--allow-fs-read=*', `--allow-fs-write=${location}`]
  const { value, refusal, maySync } = JSON.parse((await start(code, [location], { flags }).finished).stdout)
  expect(value).toBe('b')
  // Early versions of the model allow syncing.
  if (maySync) return expect(refusal).toBe(undefined)
  expect(refusal).toMatch(/permission model.*readOnly/)
  expect(contentsOf(location)).toEqual(before)
})
