// Failures that the sweeps over I/O steps don't reach.

import { expect, onTestFinished, test, vi } from 'vitest'
import { Bytes } from '../../src/bytes/bytes.ts'
import { verify } from '../../src/engine/admin/verify.ts'
import { EmptyRanges } from '../../src/engine/tree/empty-ranges.ts'
import { Directory } from '../../src/host/directory.ts'
import { readManifest, writeManifest } from '../../src/manifest/manifest.ts'
import { Memtable } from '../../src/memtable/memtable.ts'
import { MemoryFileSystem, systemError } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { key, open, puts, reopen, TINY } from '../support/stores.js'

/** Makes the method throw on its `nth` call from now, as it does when memory runs out. */
function failOnCall(prototype, method, nth) {
  const original = prototype[method]
  const spy = vi.spyOn(prototype, method).mockImplementation(function (...call) {
    if (spy.mock.calls.length === nth) throw new RangeError('Array buffer allocation failed')
    return original.apply(this, call)
  })
  onTestFinished(() => spy.mockRestore())
}

test('a batch that memory runs out for in the memtable is never seen in part, and is whole after reopening', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  failOnCall(Memtable.prototype, 'add', 2)
  const results = await Promise.allSettled([db.batch(puts(['a', 'b', 'c'])), db.clear({ gte: 'x' })])
  expect(results.map(({ reason }) => reason.name)).toEqual(['RangeError', 'RangeError'])
  expect(await db.keys().all()).toEqual([])
  await expect(db.put('d', 'x')).rejects.toThrow(RangeError)
  expect(await (await reopen(db, { fs })).keys().all()).toEqual(['a', 'b', 'c'])
})

test('a batch that memory runs out for while it is queued leaves the other writes of its tick whole', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs }, '/store')
  failOnCall(Bytes.prototype, 'appendData', 6)
  const results = await Promise.allSettled([db.put('a', 'x'), db.batch(puts(['b', 'c'])), db.put('d', 'x')])
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled'])
  expect(await (await reopen(db, { fs })).keys().all()).toEqual(['a', 'd'])
})

test('a file system that takes no bytes fails the write, and is not tried for ever', async () => {
  const fs = new MemoryFileSystem()
  const openFile = fs.open.bind(fs)
  let isStuck = false
  fs.open = (...call) => {
    const file = openFile(...call)
    return { ...file, write: (...write) => (isStuck ? 0 : file.write(...write)) }
  }
  const db = await open({ fs }, '/store')
  isStuck = true
  await expect(db.put('a', 'x')).rejects.toThrow('accepts no bytes')
  isStuck = false
  await db.put('b', 'x')
  expect(await db.keys().all()).toEqual(['b'])
})

test('if the last sync of a log fails while unawaited writes keep coming, no later write is taken', async () => {
  const fs = new MemoryFileSystem()
  const openFile = fs.open.bind(fs)
  fs.open = (...call) => ({
    ...openFile(...call),
    syncBlocking() {
      throw systemError('EIO')
    },
  })
  const db = await open({ ...TINY, fs }, '/store')
  const refusals = []
  for (let i = 0; i < 2000 && refusals.length === 0; i++) {
    db.put(key(i), 'x'.repeat(100)).catch((error) => refusals.push(error))
    await null
  }
  expect(refusals[0].message).toMatch(/Could not sync .*wal.*reopen the store/)
  await expect(db.put('later', 'x')).rejects.toBe(refusals[0])
})

test('a scan in which one run fails while another waits for a slow disk reports the failure, and closes', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs, autoCompact: false }, '/store')
  for (const k of ['a', 'b']) await db.put(k, 'x').then(() => db.flush())
  let questions = 0
  fs.slow = () => questions++ === 0
  fs.onStep = (operation) => {
    if (operation === 'read' && questions === 2) throw systemError('EIO')
  }
  await expect(db.keys().all()).rejects.toMatchObject({ cause: { code: 'EIO' } })
  fs.onStep = () => {}
  await db.close()
  expect(fs.openFiles).toBe(0)
})

test('verify reports a manifest whose level has its tables in the wrong order', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ ...TINY, fs }, '/store')
  await db.batch(puts(range(300, key)))
  await db.compactRange()
  await db.close()
  const directory = new Directory(fs, '/store')
  const manifest = await readManifest(directory)
  await directory.whileLocked(() =>
    writeManifest(directory, { ...manifest, levels: [[], manifest.levels[1].toReversed()] }),
  )
  expect((await verify(new Directory(fs, '/store')))[0].message).toBe('the tables of level 1 are out of order')
})

test('the cache of empty ranges forgets the oldest when it is full, and keeps no long keys', () => {
  const ranges = new EmptyRanges()
  const skips = (from) => ranges.skip(Bytes.from(from), 10_000).toBuffer().toString() !== from
  for (let i = 0; i <= 4096; i++) ranges.add(Bytes.from(key(i)), Bytes.from(`${key(i)}+`), i)
  ranges.add(Bytes.from('a'), Bytes.from('b'.repeat(2000)), 5000)
  expect([key(0), key(1), key(4096), 'a'].map(skips)).toEqual([false, true, true, false])
})
