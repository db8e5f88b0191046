import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { run } from '../support/child.js'
import { scratch } from '../support/stores.js'
import { raceForLock } from './contenders.js'

test('twenty writers killed at random moments lose no resolved write and split no batch', async () => {
  const script = fileURLToPath(new URL('kill-writers.js', import.meta.url))
  const { stdout } = await promisify(execFile)(process.execPath, [script, '20', '2'])
  expect(stdout).toMatch(/^20 kills, \d{4,} batches, none lost or split/)
})

test('when the holder of the lock dies, exactly one of eight racers wins, three times over', () => raceForLock(8, 3))

test('160 MB are written and read with the default options by a process that may open 64 files', async () => {
  const program = `
    import { randomBytes } from 'node:crypto'
    import { openSync } from 'node:fs'
    const db = new BloomLevel(args[0], { valueEncoding: 'buffer' })
    for (let i = 0; i < 16_000; i++) await db.put(randomBytes(8).toString('hex'), randomBytes(10_000))
    await db.close()
    await db.open()
    let count = 0
    for await (const _ of db.keys()) count++
    for (let i = 0; i < 16; i++) openSync(args[0])
    console.log(count)`
  expect(await run(program, [scratch()], { wrapper: ['sh', '-c', 'ulimit -n 64 && exec "$@"', 'sh'] })).toBe('16000')
})
