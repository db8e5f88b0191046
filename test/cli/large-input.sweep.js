import fc from 'fast-check'
import { expect, it } from 'vitest'
import { roundTrip, test } from './command.js'
import { read } from './readers.js'

it.for(['id,a\n1,"', '{"id":"'])('an endless row that starts with %j is refused at 16 MiB', async (start) => {
  await expect(read(start + 'x'.repeat(17 << 20))).rejects.toThrow(/line \d: .*over 16 MiB/)
})

test('export and import restore values that they must handle in pieces', async ({ here }) => {
  const mixed = fc.sample(fc.constantFrom(...'\\"\0\nu𝕕é', '\\ud83d'), { seed: 3, numRuns: 1009 }).join('')
  const entries = [
    ['text', mixed.repeat(4000)],
    ['bytes', Buffer.alloc(6_000_001, Buffer.of(0xff, 1, 2, 3, 4))],
    ['then a short one', 'x'],
  ]
  expect(await roundTrip(here, entries)).toMatchObject({ stderr: '', same: true })
})
