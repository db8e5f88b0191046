// Sizes that take too long for the quick tests.

import { expect, test } from 'vitest'
import { MergingCursor } from '../../src/engine/read/merging-cursor.ts'
import { falsePositiveRate } from '../../src/filters/index.ts'
import { run } from '../support/child.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { dels, diskBytes, key, open, puts, readsDuring, reopen, scratch } from '../support/stores.js'
import { expectPerLevelBitsToPay, expectWithin, grown } from './filter-measures.js'

test('as a queue of a million keys, 1,000 alive, it stays small and finds the first key in a few steps', async () => {
  const db = await open()
  const next = MergingCursor.prototype.next
  let steps = 0
  MergingCursor.prototype.next = function () {
    steps++
    next.call(this)
  }
  let mostBytes = 0
  let searchSteps = 0
  try {
    await db.batch(puts(range(1000, key)))
    for (let head = 0; head < 1e6; head += 100) {
      await db.batch([...puts(range(100, (i) => key(head + 1000 + i))), ...dels(range(100, (i) => key(head + i)))])
      const iterator = db.keys()
      const before = steps
      const first = iterator.next()
      searchSteps += steps - before
      if ((await first) !== key(head + 100)) expect.fail(`${await first} is not the head of the queue`)
      await iterator.close()
      if (head % 10_000 === 0) mostBytes = Math.max(mostBytes, diskBytes(db.location))
    }
  } finally {
    MergingCursor.prototype.next = next
  }
  // Two logs, and a few small tables of tombstones.
  expect(mostBytes).toBeLessThan(12 << 20)
  // Each search passes the 100 keys deleted since the last, in two versions at most.
  expect(searchSteps / 10_000).toBeLessThan(220)
  await db.put(key(5), 'put back')
  expect(await db.keys({ limit: 1 }).all()).toEqual([key(5)])
})

test('a million entries load, reopen and read back in a heap of 128 MB', async () => {
  const program = `
    const key = (i) => String(i).padStart(16, '0')
    const value = (i) => (i * 2654435761).toString(36).padEnd(100, key(i))
    const db = new BloomLevel(args[0])
    for (let i = 0; i < 1e6; i += 1000) {
      const numbers = Array.from({ length: 1000 }, (_, j) => ((i + j) * 611953) % 1e6)
      await db.batch(numbers.map((n) => ({ type: 'put', key: key(n), value: value(n) })))
    }
    await db.close()
    await db.open()
    let [scanned, found] = [0, 0]
    for await (const [k, v] of db.iterator()) if (k === key(scanned) && v === value(scanned)) scanned++
    for (let i = 0; i < 1e6; i++) if (db.getSync(key(i)) === value(i)) found++
    await db.close()
    console.log(scanned, found)`
  expect(await run(program, [scratch()], { flags: ['--max-old-space-size=128'] })).toBe('1000000 1000000')
})

test('one batch of 500,000 operations is stored whole', async () => {
  let db = await open()
  await db.batch(puts(range(500_000, key), (k) => k))
  db = await reopen(db)
  let count = 0
  for await (const [k, v] of db.iterator()) if (k === key(count) && v === k) count++
  expect(count).toBe(500_000)
})

test('a key of 1 MiB and a value of 256 MiB are stored', async () => {
  let db = await open({ keyEncoding: 'buffer', valueEncoding: 'buffer' })
  const keys = [Buffer.alloc(64 << 10, 'k'), Buffer.alloc(1 << 20, 'k')]
  const value = Buffer.alloc(256 << 20, 'a value that repeats ')
  await db.put(keys[0], value)
  await db.put(keys[1], 'small')
  await db.compactRange()
  db = await reopen(db, { keyEncoding: 'buffer', valueEncoding: 'buffer' })
  expect((await db.get(keys[0])).equals(value)).toBe(true)
  expect(String(await db.get(keys[1]))).toBe('small')
})

test('with 208,000 keys, per-level bits waste half the reads of uniform ones', () =>
  expectPerLevelBitsToPay(208_000, { keysPerFlush: 2000, writeBufferSize: 24_000, maxFileSize: 64_000 }, 500_000))

test('in a store of four sorted runs or more, fuse filters waste at most 0.005 reads at a mean of 10 bits', async () => {
  const sizes = { keysPerFlush: 4000, writeBufferSize: 48_000, maxFileSize: 256_000 }
  const fuse = await grown({ type: 'fuse' }, 416_000, sizes, 500_000)
  expect(fuse.wasted).toBeLessThanOrEqual(0.005)
  expectWithin(fuse.bitsPerKey, 10, 0.05)
})

test('in a store of four sorted runs or more, per-level bits waste half the reads of uniform ones', () =>
  expectPerLevelBitsToPay(76_000, { keysPerFlush: 1000, writeBufferSize: 16_000, maxFileSize: 32_000 }, 500_000))

test('a filter of 10 bits and 2 hashes that holds 2 keys is wrong about as often as the formula says', async () => {
  const db = await open(
    { filter: { bitsPerKey: 3.3, capacity: 3 }, autoCompact: false, fs: new MemoryFileSystem() },
    '/store',
  )
  for (let table = 0; table < 400; table++) {
    await db.batch(puts([`a${table}`, `z${table}`]))
    await db.flush()
  }
  expect(db.stats().tables[0].filter).toMatchObject({ bits: 10, hashes: 2 })
  const { falsePositives, filterChecks } = await readsDuring(db, () => db.hasMany(range(1000, (i) => `m${i}`)))
  // In so small a filter the bits are far from independent, which the formula assumes.
  expectWithin(falsePositives / filterChecks, falsePositiveRate({ bits: 10, hashes: 2, count: 2 }), 0.1)
})
