import { createHash } from 'node:crypto'
import { cpSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { range } from '../support/random.js'
import { BloomLevel, contentsOf, filesOf, open, puts, reopen, scratch } from '../support/stores.js'
import { crashUpgrade, filesOfFixture, fixture, versionOf } from './formats.js'

const key = (i) => `key ${String(i).padStart(4, '0')}`

/** Six rounds each wrote or deleted every so many keys. The last round is only in the log. */
function expectedValue(i) {
  const round = [1, 109, 61, 67, 71, 73].findLastIndex((step) => i % step === 0)
  return round > 0 && i % 5 === round % 5 ? undefined : `round ${round} of ${key(i)}`
}

async function expectFormat1(db) {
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

/** Its writer died during a flush: there are two logs, a stray table and a new manifest, and batch 171 is torn. */
async function expectCrashedFormat1(db) {
  const expected = new Map([['count', '170']])
  for (let batch = 1; batch <= 170; batch++) {
    expected.set(key((batch * 7) % 101), `batch ${batch}`)
    expected.delete(key((batch * 11) % 101))
  }
  expect(new Map(await db.iterator({ gt: '"' }).all())).toEqual(expected)
  expect(await db.getMany(range(101, key))).toEqual(range(101, (i) => expected.get(key(i))))
}

/** Six rounds again. A range was cleared before the fifth, and another before the last, which is only in the log. */
async function expectFormat2(db) {
  const userKey = (i) => `user:${String(Math.floor(i / 10)).padStart(3, '0')}:${i % 10}`
  const expected = range(3000, (i) => {
    const round = [1, 61, 67, 71, 73, 79].findLastIndex((step) => i % step === 0)
    const isCleared = (round < 4 && i >= 200 && i < 1500) || (round < 5 && i >= 1800)
    return [userKey(i), isCleared || (round > 0 && i % 5 === round % 5) ? undefined : `round ${round} of ${userKey(i)}`]
  })
  const present = expected.filter(([, value]) => value !== undefined)
  expect(await db.getMany(range(3000, userKey))).toEqual(expected.map(([, value]) => value))
  expect(await db.iterator({ gt: 'i', reverse: true }).all()).toEqual(present.toReversed())
  const byPrefix = range(300, (i) => userKey(i * 10).slice(0, 8)).map((user) => ({ gte: `${user}:`, lt: `${user};` }))
  expect((await Promise.all(byPrefix.map((bounds) => db.iterator(bounds).all()))).flat()).toEqual(present)
  expect(await db.keys({ gte: 'h', lt: 'i' }).all()).toEqual(['huge'])
  expect(await db.get('huge')).toBe('large '.repeat(30_000))
}

function copyOf(name) {
  const location = scratch()
  cpSync(fixture(name), location, { recursive: true })
  return location
}

const versionsOf = (location, pattern) =>
  new Set(filesOf(location, pattern).map((name) => versionOf(name, readFileSync(join(location, name)))))

describe.each([
  ['format-1', expectFormat1, '572bf715d8ae74f839e72692685c461c40d257b9d2b9197277688cef995559e0'],
  ['format-1-crashed', expectCrashedFormat1, 'a98011318222cb0b0d69a04d5b05df1374ac4f0ed4b3308d6532f176acf56864'],
  ['format-2', expectFormat2, '1dc9240554279c8171d147718aa9360c754df6f0d32d6885f0c3408809df2b6f'],
])('the store in fixtures/%s', (name, expectWhole, sha256) => {
  test('is the one that was released', () => {
    const hash = createHash('sha256')
    for (const [, bytes] of filesOfFixture(name)) hash.update(bytes)
    expect(hash.digest('hex')).toBe(sha256)
  })

  test('is not changed by reading, verifying or copying it', async () => {
    const [location, copy] = [copyOf(name), scratch()]
    const db = await open({ readOnly: true }, location)
    await expectWhole(db)
    await db.checkpoint(copy)
    await db.close()
    expect(await BloomLevel.verify(location)).toEqual({ ok: true, problems: [] })
    expect(contentsOf(location)).toEqual(contentsOf(fixture(name)))
    await expectWhole(await open({}, copy))
  })

  test('opens whole, and takes writes and compaction while a reader follows', async () => {
    const location = copyOf(name)
    const reader = await open({ readOnly: true }, location)
    let db = await open({ autoCompact: false }, location)
    await db.batch(puts(['!later']))
    await db.flush()
    db = await reopen(db, { autoCompact: false })
    expect(versionsOf(location, /sst$/)).toEqual(new Set([name === 'format-2' ? 2 : 1, 2]))
    await expectWhole(db)
    await db.compactRange()
    await expectWhole(db)
    expect(versionsOf(location, /sst$/)).toEqual(new Set([2]))
    await reader.refresh()
    expect(await reader.has('!later')).toBe(true)
    await expectWhole(reader)
    expect([...db.warnings, ...reader.warnings]).toEqual([])
  })

  test('is repaired whole if its manifest is lost', async () => {
    const location = copyOf(name)
    rmSync(join(location, 'bloom-level.manifest'))
    await BloomLevel.repair(location)
    await expectWhole(await open({}, location))
  })
})

test.each([
  ['format-1', ['0 none', '0 fuse', '0 scalable', '1 blocked', '2 bloom']],
  ['format-2', ['0 fuse', '0 none', '0 scalable', '0 blocked', '1 bloom']],
])('every kind of filter in fixtures/%s is read', async (name, kinds) => {
  const { tables } = (await open({ readOnly: true }, fixture(name))).stats()
  expect([...new Set(tables.map(({ level, filter }) => `${level} ${filter?.type ?? 'none'}`))]).toEqual(kinds)
})

test('the prefix filters of format 2 keep a scan from the tables that lack its prefix', async () => {
  const db = await open({ readOnly: true }, fixture('format-2'))
  const { prefix } = await db.explainScan({ gte: 'user:001x:', lt: 'user:001x;' })
  expect(prefix).toBe('user:001x:')
  expect(db.stats().scans.filterRejections).toBe(3)
})

test('a writable opening alone gives a store the stamp that makes the first release refuse it', async () => {
  const location = copyOf('format-1')
  await (await open({}, location)).close()
  // That release reads the manifest before it changes anything, and takes an intact stamp above 1 for a newer one's.
  const stamp = readFileSync(join(location, 'bloom-level.manifest')).subarray(0, 12)
  expect(stamp.toString('latin1', 0, 8)).toBe('BMan\x02\0\0\0')
  expect(stamp.readUInt32LE(8)).toBe(crc32(stamp.subarray(0, 8)))
  // Its repair does without a manifest, but not if it finds any newer file.
  expect(versionsOf(location, /wal$/)).toEqual(new Set([2]))
})

test('a crash at any step of the upgrade from format 1 loses nothing', async () => {
  expect(await crashUpgrade('format-1-crashed')).toBeGreaterThan(25)
})
