// test/fixtures/format-1 is a store as the first release wrote it. Every later release must open it whole.
// It is never written again: a new format version gets a fixture of its own beside it.

import { createHash } from 'node:crypto'
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { range } from '../support/random.js'
import { BloomLevel, open, scratch } from '../support/stores.js'

const FIXTURE = fileURLToPath(new URL('../fixtures/format-1', import.meta.url))
const key = (i) => `key ${String(i).padStart(4, '0')}`

/** Six rounds each wrote or deleted every so many keys. The last round is only in the log. */
function expectedValue(i) {
  const round = [1, 109, 61, 67, 71, 73].findLastIndex((step) => i % step === 0)
  return round > 0 && i % 5 === round % 5 ? undefined : `round ${round} of ${key(i)}`
}

async function expectWhole(db) {
  const expected = range(1200, (i) => [key(i), expectedValue(i)])
  expect(await db.getMany(range(1200, key))).toEqual(expected.map(([, value]) => value))
  expect(await db.iterator({ gt: '"' }).all()).toEqual(expected.filter(([, value]) => value !== undefined))
  expect(await db.iterator({ lt: '!' }).all()).toEqual([['', '']])
  const document = {
    when: new Date(1e12),
    tags: new Set(['a']),
    map: new Map([[1, 2n ** 70n]]),
    bytes: Buffer.from([1, 2]),
  }
  for (const round of [3, 5]) {
    const sublevel = db.sublevel(`round${round}`, { keyEncoding: 'buffer', valueEncoding: 'msgpack' })
    expect(await sublevel.iterator().all()).toEqual([[Buffer.from([0, 255, round]), document]])
  }
}

test('the stored files are the ones that were released', () => {
  const hash = createHash('sha256')
  for (const name of readdirSync(FIXTURE).sort()) hash.update(readFileSync(join(FIXTURE, name)))
  expect(hash.digest('hex')).toBe('572bf715d8ae74f839e72692685c461c40d257b9d2b9197277688cef995559e0')
})

test('a store of format 1 opens whole, verifies, and takes writes and compaction', async () => {
  const location = scratch()
  cpSync(FIXTURE, location, { recursive: true })
  expect(await BloomLevel.verify(location)).toEqual({ ok: true, problems: [] })
  const db = await open({ autoCompact: false }, location)
  const kinds = new Set(db.stats().tables.map(({ level, filter }) => `${level} ${filter?.type ?? 'none'}`))
  expect([...kinds]).toEqual(['0 bloom', '0 none', '0 fuse', '0 scalable', '1 blocked', '2 bloom'])
  await expectWhole(db)
  await db.put('!later', 'x')
  await db.compactRange()
  await expectWhole(db)
  expect(db.warnings).toEqual([])
})
