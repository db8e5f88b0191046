// Values whose classes come from another realm, as under Jest or `node:vm`, are stored as those of this one are.

import { runInNewContext, runInThisContext } from 'node:vm'
import { expect, test } from 'vitest'
import { open } from '../support/stores.js'

const VALUES = `({
  map: new Map([['a', new Set([new Date(5)])]]),
  others: [/a/g, new RangeError('b'), Uint8Array.of(1), Float32Array.of(2), Uint8Array.of(3).buffer],
  view: new DataView(Uint8Array.of(4, 5).buffer, 1),
})`

test.each([
  ['msgpack', VALUES],
  ['msgpack-standard', VALUES],
  ['view', 'Uint8Array.of(1, 2, 3).subarray(1)'],
  ['buffer', 'Uint8Array.of(1, 2, 3).subarray(1)'],
])('%s stores the same bytes for a value from another realm', async (valueEncoding, source) => {
  const db = await open({ valueEncoding })
  await db.put('own', runInThisContext(source))
  await db.put('foreign', runInNewContext(source))
  const [own, foreign] = await db.getMany(['own', 'foreign'], { valueEncoding: 'hex' })
  expect(foreign).toBe(own)
})
