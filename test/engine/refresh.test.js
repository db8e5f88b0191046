// A read-only store beside its writer. The model test follows a writer through random histories too.

import { cpSync, rmSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { start } from '../support/child.js'
import { WatchedDisk } from '../support/disks.js'
import { systemError } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { contentsOf, dels, key, open, puts, readsDuring, scratch } from '../support/stores.js'
import { gate, isHeldUp, turns } from '../support/waiting.js'

const KEYS = range(700, key)

async function pair(options) {
  const fs = new WatchedDisk()
  const writer = await open({ fs, ...options }, '/store')
  await writer.batch(puts(KEYS))
  await writer.flush()
  const reader = await open({ fs, readOnly: true, cacheSize: 1 << 20 }, '/store')
  return { fs, writer, reader }
}

/** The bytes that `work` reads from each kind of file, and the operations that it takes. */
async function costOf(fs, work) {
  const cost = { wal: 0, sst: 0, steps: [] }
  fs.onStep = (operation) => cost.steps.push(operation)
  const before = { wal: fs.logBytes, sst: fs.bytes }
  await work()
  fs.onStep = () => {}
  return { ...cost, wal: fs.logBytes - before.wal, sst: fs.bytes - before.sst }
}

test('a reader sees nothing new until it refreshes, and then all that the writer had resolved', async () => {
  const { writer, reader } = await pair()
  const steps = [
    () => writer.put('new', 'x'),
    () => writer.del(key(1)),
    () => writer.clear({ gte: key(500), lt: key(600) }),
    () => writer.batch(puts(range(1100, (i) => `bulk${i}`))).then(() => writer.clear({ gte: 'bulk', lt: 'bulk99' })),
    () => writer.put('flushed', 'x').then(() => writer.flush()),
    () => writer.put('compacted', 'x').then(() => writer.compactRange()),
    () =>
      writer
        .close()
        .then(() => writer.open())
        .then(() => writer.put('reopened', 'x')),
    () => writer.clear().then(() => writer.compactRange()),
  ]
  for (const step of steps) {
    const before = await writer.keys().all()
    await step()
    expect((await reader.keys().all()).join()).toBe(before.join())
    await reader.refresh()
    expect((await reader.keys().all()).join()).toBe((await writer.keys().all()).join())
  }
})

test('on a writable store it does nothing, and on a closed one it fails', async () => {
  const { fs, writer } = await pair()
  expect((await costOf(fs, () => writer.refresh())).steps).toEqual([])
  await writer.close()
  await expect(writer.refresh()).rejects.toMatchObject({ code: 'LEVEL_DATABASE_NOT_OPEN' })
})

test('it costs in proportion to what has changed, and keeps the cache', async () => {
  const { fs, writer, reader } = await pair()
  await writer.batch(puts(range(1000, (i) => `log${i}`)))
  await reader.refresh()
  await reader.hasMany(KEYS)
  const refresh = () => costOf(fs, () => reader.refresh())
  expect(await refresh()).toEqual({ wal: 0, sst: 0, steps: ['identify', 'open', 'read', 'size'] })

  await writer.put('one', 'more')
  const one = await refresh()
  expect(one.wal).toBeLessThan(100)
  expect(one.sst).toBe(0)

  await writer.flush()
  const flushed = await refresh()
  expect(flushed.wal).toBeLessThan(100)
  expect(flushed.sst).toBeLessThan(writer.stats().tables.at(-1).bytes / 2)
  expect((await readsDuring(reader, () => reader.hasMany(KEYS))).blockReads).toBe(0)
})

test('iterators and snapshots keep their view, and the files close when the last of them does', async () => {
  const { fs, writer, reader } = await pair()
  await writer.put(key(0), 'in the log')
  await reader.refresh()
  const [iterator, snapshot, filesAtRest] = [reader.values(), reader.snapshot(), fs.openFiles]
  await writer.batch(puts(KEYS, () => 'second'))
  await reader.refresh()
  await writer.compactRange()
  await reader.refresh()
  expect(await reader.getMany([key(0), key(9)])).toEqual(['second', 'second'])
  expect(await reader.getMany([key(0), key(9)], { snapshot })).toEqual(['in the log', `value of ${key(9)}`])
  expect(await iterator.all()).toEqual(['in the log', ...KEYS.slice(1).map((k) => `value of ${k}`)])
  expect(fs.openFiles).toBe(filesAtRest + 1)
  await snapshot.close()
  expect(fs.openFiles).toBe(filesAtRest)
})

test('a record that the writer is in the middle of is left out until it is whole', async () => {
  const { fs, writer, reader } = await pair()
  await writer.put('first', 'x')
  const path = `/store/${fs.list('/store').find((name) => name.endsWith('.wal'))}`
  const start = fs.readFile(path).length
  await writer.batch(puts(['pair 1', 'pair 2']))
  const record = fs.readFile(path).subarray(start)
  const log = fs.open(path, 'update')
  log.truncate(start)
  for (let i = 0; i < record.length; i++) {
    await reader.refresh()
    expect(await reader.keys({ gte: 'a' }).all()).toEqual(['first'])
    log.write(record, i, 1, start + i)
  }
  await reader.refresh()
  expect(await reader.keys({ gte: 'a' }).all()).toEqual(['first', 'pair 1', 'pair 2'])
  expect(reader.warnings).toEqual([])
})

test('a refresh that fails at any step leaves the old view usable, and the next one catches up', async () => {
  const { fs, writer, reader } = await pair({ autoCompact: false })
  let failures = 0
  for (const reshape of [() => {}, () => writer.flush(), () => writer.compactRange()]) {
    for (let failAt = 0; ; failAt++) {
      const before = await reader.getMany([key(1), key(2)])
      await writer.put(key(1), `one ${failures} ${failAt}`)
      await reshape()
      await writer.put(key(2), `two ${failures} ${failAt}`)
      await turns(2)
      let step = 0
      fs.onStep = () => {
        if (step++ === failAt) throw systemError('EIO')
      }
      const failure = await reader.refresh().catch((error) => error)
      fs.onStep = () => {}
      if (failure !== undefined) {
        failures++
        expect(failure.code).toBe('LEVEL_IO_ERROR')
        expect(await reader.getMany([key(1), key(2)])).toEqual(before)
      }
      await reader.refresh()
      expect(await reader.getMany([key(1), key(2)])).toEqual(await writer.getMany([key(1), key(2)]))
      if (step <= failAt) break
    }
  }
  expect(failures).toBeGreaterThan(5)
  await Promise.all([reader.close(), writer.close()])
  expect(fs.openFiles).toBe(0)
})

test('calls that overlap each catch up with the writes before them, and close() waits for them', async () => {
  const { fs, writer, reader } = await pair()
  const { passed, open: resume } = gate()
  await writer.put('k', 'first')
  fs.delayFetch = () => passed
  const first = reader.refresh()
  await writer.put('k', 'second')
  const later = range(3, () => reader.refresh().then(() => reader.getSync('k')))
  expect(reader.getSync('k')).toBeUndefined()
  resume()
  expect(await Promise.all([first, ...later])).toEqual([undefined, 'second', 'second', 'second'])

  const second = gate()
  await writer.put('k', 'third')
  fs.delayFetch = () => second.passed
  const all = Promise.all([reader.refresh(), reader.refresh()])
  const closed = reader.close()
  expect(await isHeldUp(closed)).toBe(true)
  second.open()
  await Promise.all([all, closed, writer.close()])
  expect(fs.openFiles).toBe(0)
})

test.each([false, true])('a scan sees all of a new view from its first moment, with a flush: %s', async (flush) => {
  const { writer, reader } = await pair({ autoCompact: false })
  await writer.batch(dels(KEYS.slice(0, 100)))
  await reader.refresh()
  // The reader now remembers that its first keys are deleted.
  await reader.keys({ limit: 1 }).all()
  await writer.batch(puts([key(5), 'marker']))
  if (flush) await writer.flush()
  const refreshed = reader.refresh()
  for (let tick = 1; reader.getSync('marker') === undefined; tick++) await (tick % 500 === 0 ? turns(1) : undefined)
  // Unlike an iterator, this never pauses before it seeks.
  const { steps } = await reader.explainScan({ lt: key(50) })
  expect(steps.map((step) => step.outcome)).toContain('found')
  await refreshed
})

test('it starts over if the writer replaces a file under it', async () => {
  const { fs, writer, reader } = await pair()
  await writer.put(key(1), 'flushed')
  await writer.flush()
  const { passed, open: resume } = gate()
  fs.delayFetch = () => passed
  const refreshed = reader.refresh()
  await turns()
  fs.delayFetch = () => {}
  await writer.put(key(2), 'compacted')
  await writer.compactRange()
  resume()
  await refreshed
  expect(await reader.getMany([key(1), key(2)])).toEqual(['flushed', 'compacted'])
})

describe('on real files', () => {
  test.each([
    [
      'another store',
      async (other) => void (await open({}, other).then((db) => db.put('k', 'other').then(() => db.close()))),
    ],
    [
      'a backup of this one that has since been written to',
      async (other, writer) => {
        await writer.checkpoint(other)
        const db = await open({}, other)
        for (let i = 0; i < 6; i++) await db.put('k', 'other').then(() => db.flush())
        await db.close()
      },
    ],
  ])('it refuses %s at the same path, and keeps its view', async (_, make) => {
    const [writer, other] = [await open(), scratch()]
    await make(other, writer)
    await writer.put('k', 'first')
    await writer.flush()
    await writer.close()
    const reader = await open({ readOnly: true }, writer.location)
    rmSync(writer.location, { recursive: true })
    await expect(reader.refresh()).rejects.toThrow(`A store does not exist at ${writer.location}`)
    cpSync(other, writer.location, { recursive: true })
    await expect(reader.refresh()).rejects.toMatchObject({
      code: 'LEVEL_IO_ERROR',
      message: expect.stringContaining('Open it again'),
    })
    expect(await reader.get('k')).toBe('first')
  })

  test('it follows a process that compacts, clears, is killed and restarts, through whole batches only', async () => {
    const program = `
      const db = new BloomLevel(args[0], { writeBufferSize: 20000, maxFileSize: 20000 })
      for (let n = Number((await db.get('count')) ?? 0) + 1; ; n++) {
        const puts = (keys) => keys.map((key) => ({ type: 'put', key, value: String(n) }))
        await db.batch(puts(['count', ...Array.from({ length: 20 }, (_, i) => 'all ' + i)]))
        if (n % 25 === 0) await db.batch(puts(Array.from({ length: 1100 }, (_, i) => 'bulk ' + i)))
        if (n % 25 === 9) await db.clear({ gte: 'bulk ', lt: 'bulk!' })
        if (n % 30 === 0) await db.compactRange()
        console.log(n)
        await new Promise((resolve) => setTimeout(resolve))
      }`
    const location = scratch()
    let reader
    let seen = 0
    for (let life = 1; life <= 2; life++) {
      const writer = start(program, [location])
      onTestFinished(() => writer.kill('SIGKILL'))
      const resolved = async () => Number((await writer.prints(/\d\n/)).match(/(\d+)\n[^\n]*$/)[1])
      await resolved()
      reader ??= await open({ readOnly: true }, location)
      const check = async () => {
        const atLeast = Math.max(seen, await resolved())
        await reader.refresh()
        seen = Number(await reader.get('count'))
        expect(seen).toBeGreaterThanOrEqual(atLeast)
        expect(await reader.values({ gte: 'all', lt: 'b' }).all()).toEqual(range(20, () => String(seen)))
        expect([0, 1100]).toContain((await reader.keys({ gte: 'b', lt: 'c' }).all()).length)
      }
      while (seen < life * 40) await setTimeout(5).then(check)
      writer.kill('SIGKILL')
      await writer.finished
      const files = contentsOf(location)
      await check()
      expect(contentsOf(location)).toEqual(files)
    }
  })
})
