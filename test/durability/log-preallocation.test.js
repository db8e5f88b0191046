// The zeros that a log preallocates for small sync writes are never taken for data, or for damage.

import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { STAMP_BYTES } from '../../src/bytes/frame.ts'
import { withDump } from '../../src/inspect/dump/dump.ts'
import { MemoryFileSystem, systemError } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { BloomLevel, filesOf, key, open, scratch } from '../support/stores.js'

const KEYS = range(20, key)
const recordsEnd = (db) => STAMP_BYTES + db.stats().writes.logBytes
const logOf = (fs) => `/store/${fs.list('/store').find((name) => name.endsWith('.wal'))}`

async function withRoom(fs) {
  const db = await open({ fs }, fs && '/store')
  for (const k of KEYS) await db.put(k, 'x', { sync: true })
  return db
}

test('few small sync writes make the log longer, and closing cuts it to its records', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  const sizes = new Set()
  for (let i = 0; i < 200; i++) {
    await db.put(key(i), 'x', { sync: true })
    sizes.add(fs.readFile(logOf(fs)).length)
  }
  expect(sizes.size).toBeLessThan(10)
  const end = recordsEnd(db)
  await db.close()
  expect(fs.readFile(logOf(fs))).toHaveLength(end)
  await db.open()
  expect(db.stats().tables).toEqual([])
})

test('plain writes and large sync writes are written once', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  await db.put('plain', 'x')
  await db.put('large', 'x'.repeat(20_000), { sync: true })
  expect(fs.readFile(logOf(fs))).toHaveLength(recordsEnd(db))
})

test('a disk with space for the record but not for preallocation takes the write', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  fs.capacity = fs.usedBytes() + 1100
  await db.put('k', 'x'.repeat(1000), { sync: true })
  expect(await (await open({ fs: fs.afterPowerLoss() }, '/store')).has('k')).toBe(true)
})

test('a sync write needs no descriptor', async () => {
  const fs = new MemoryFileSystem()
  const db = await withRoom(fs)
  fs.onStep = (operation) => {
    if (operation === 'open') throw systemError('EMFILE')
  }
  await db.put('k', 'x', { sync: true })
  expect(await (await open({ fs: fs.afterPowerLoss() }, '/store')).has('k')).toBe(true)
})

test('after a crash, opening, verify, repair and dump find nothing wrong with the preallocated zeros', async () => {
  const db = await withRoom()
  const copy = scratch()
  cpSync(db.location, copy, { recursive: true, filter: (path) => !path.endsWith('.sock') })
  const log = join(copy, filesOf(copy, /wal$/)[0])
  expect(readFileSync(log).length).toBeGreaterThan(recordsEnd(db))
  const parts = []
  await withDump(log, (dump) => parts.push(...dump.parts))
  expect(parts.at(-1)).toMatchObject({ kind: 'room', position: recordsEnd(db), problem: null })
  expect(await BloomLevel.verify(copy)).toEqual({ ok: true, problems: [] })
  const reopened = await open({ readOnly: true }, copy)
  expect([await reopened.keys().all(), reopened.warnings]).toEqual([KEYS, []])

  cpSync(log, join(copy, 'bloom-level.manifest'))
  const { lost } = await BloomLevel.repair(copy)
  expect(lost.map(({ file }) => file)).toEqual([join(copy, 'bloom-level.manifest')])
  expect(await (await open({}, copy)).keys().all()).toEqual(KEYS)
})

test('a reader sees a record that went into preallocated space, and reads only its first bytes while there is none', async () => {
  const fs = new MemoryFileSystem()
  const writer = await withRoom(fs)
  const reader = await open({ fs, readOnly: true }, '/store')
  const size = fs.readFile(logOf(fs)).length
  await writer.put('new', 'x')
  expect(fs.readFile(logOf(fs))).toHaveLength(size)
  await reader.refresh()
  expect(await reader.has('new')).toBe(true)
  fs.delayFetch = () => Promise.reject(new Error('An idle refresh has read the log'))
  await reader.refresh()
})

test('a reader that the writer overtakes again and again sees no gap', async () => {
  const fs = new MemoryFileSystem()
  const writer = await withRoom(fs)
  const reader = await open({ fs, readOnly: true }, '/store')
  const starts = []
  for (let i = 0; i < 5; i++) {
    starts.push(recordsEnd(writer))
    await writer.put(`new ${i}`, 'x', { sync: true })
  }
  // Each read finds the next record's place still empty, and the later ones written.
  const [whole, log] = [fs.readFile(logOf(fs)), fs.open(logOf(fs), 'update')]
  let reads = 0
  fs.delayFetch = () => {
    const seen = Buffer.from(whole)
    if (reads < 3) seen.fill(0, starts[reads], starts[++reads])
    log.write(seen, 0, seen.length, 0)
  }
  await reader.refresh()
  expect([reads, await reader.has('new 4'), reader.warnings]).toEqual([3, true, []])
})
