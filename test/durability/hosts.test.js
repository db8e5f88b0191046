// A store in a process that is short of descriptors, fakes its timers, loads agents or has no /proc.

import { spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { run } from '../support/child.js'
import { systemError } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { key, open, openFailure, puts, reopen, scratch } from '../support/stores.js'

const withLimit = (files) => ({ wrapper: ['sh', '-c', `ulimit -n ${files} && exec "$@"`, 'sh'] })
/** Source for `hog()`, which takes every free descriptor and returns a function that frees them and counts them. */
const HOG = `
  import fs from 'node:fs'
  function hog() {
    const taken = []
    try {
      for (;;) taken.push(fs.openSync(process.execPath))
    } catch {}
    return () => taken.map((fd) => fs.closeSync(fd)).length
  }`

describe('descriptors', () => {
  test('writes resume after the application has taken them all, at any moment of a flush or a compaction', async () => {
    const program = `${HOG}
      const db = new BloomLevel(args[0])
      const codes = new Set()
      for (let moment = 0; moment < 24; moment++) {
        await db.put('before ' + moment, 'x')
        const work = (moment % 2 ? db.compactRange() : db.flush()).catch((error) => codes.add(error.cause.code))
        for (let step = 0; step < moment; step++) await fs.promises.stat(args[0])
        // The store gives up some of its own, and these are taken too.
        const frees = [hog()]
        const timer = setInterval(() => frees.push(hog()), 0)
        await work
        clearInterval(timer)
        await db.put('during ' + moment, 'x', { sync: true })
        for (const free of frees) free()
        await db.flush()
      }
      console.log((await db.keys().all()).length, ...codes)`
    expect(await run(program, [scratch()], withLimit(64))).toBe('48 EMFILE')
  })

  test('stores with far more tables than the process may open work, and leave the application some', async () => {
    const program = `${HOG}
      const keys = Array.from({ length: 600 }, (_, i) => String((i * 7919) % 10007))
      const options = { writeBufferSize: 20_000, maxFileSize: 1000, compression: false, cacheSize: 0 }
      const stores = args.map((location) => new BloomLevel(location, options))
      const report = async (dbs) => {
        const found = await Promise.all(dbs.map(async (db) => (await db.hasMany(keys)).filter(Boolean).length))
        const scanned = await Promise.all(dbs.map(async (db) => (await db.keys().all()).length))
        return { counts: [...found, ...scanned], tables: dbs[0].stats().tables.length, free: hog()() }
      }
      for (const db of stores) {
        for (const key of keys) await db.put(key, 'x'.repeat(200))
        await db.compactRange()
      }
      const reports = [await report(stores)]
      for (const db of stores) await db.close().then(() => db.open())
      reports.push(await report(stores))
      for (const db of stores) await db.close()
      reports.push(await report(args.map((location) => new BloomLevel(location, { ...options, readOnly: true }))))
      console.log(JSON.stringify(reports))`
    for (const { counts, tables, free } of JSON.parse(await run(program, [scratch(), scratch()], withLimit(64)))) {
      expect(counts).toEqual([600, 600, 600, 600])
      expect(tables).toBeGreaterThan(64)
      expect(free).toBeGreaterThanOrEqual(16)
    }
  })

  test('a reader holds every table open for as long as descriptors remain, and so outlasts a compaction', async () => {
    const program = `
      const db = new BloomLevel(args[0], { maxFileSize: 1, blockSize: 1, maxOpenFiles: 1 })
      await db.batch(Array.from({ length: 440 }, (_, i) => ({ type: 'put', key: String(i), value: 'x' })))
      await db.compactRange()
      const reader = new BloomLevel(args[0], { readOnly: true })
      await reader.open()
      await db.clear()
      await db.compactRange()
      console.log(reader.stats().tables.length, (await reader.keys().all()).length)`
    expect(await run(program, [scratch()], withLimit(256))).toBe('220 440')
  })

  test("a reader that had to close a table never reads another store's in its place", async () => {
    const program = `
      const keys = Array.from({ length: 60 }, (_, i) => String(i))
      const make = async (letter) => {
        const db = new BloomLevel(args[0], { autoCompact: false, compression: false })
        for (const key of keys) await db.put(key, letter).then(() => db.flush())
        await db.close()
      }
      await make('a')
      const reader = new BloomLevel(args[0], { readOnly: true, cacheSize: 0 })
      await reader.open()
      await BloomLevel.destroy(args[0])
      await make('b')
      const answers = new Set()
      for (const key of keys) answers.add(await reader.get(key).catch((error) => error.code))
      console.log([...answers].sort().join())`
    expect(await run(program, [scratch()], withLimit(64))).toBe('LEVEL_IO_ERROR')
  })
})

test.each([
  ['a subclass', 'globalThis.Promise = class extends Promise {}'],
  ["another realm's", "globalThis.Promise = (await import('node:vm')).runInNewContext('Promise')"],
])('with %s in the place of Promise, every read is right while the store yields to the event loop', async (_, swap) => {
  const program = `${swap}
    const db = new BloomLevel(args[0], { valueEncoding: 'json' })
    await db.put('k', { a: 1 })
    const answers = new Set()
    let turns = 0
    setInterval(() => turns++).unref()
    for (let i = 0; i < 2000 || turns < 5; i++) {
      if (i === 1000) await db.flush()
      const single = [await db.get('k'), await db.get('k', { valueEncoding: 'hex' }), await db.has('x')]
      answers.add(JSON.stringify([single, await db.getMany(['k', 'x']), await db.hasMany(['k', 'x'])]))
    }
    console.log(...answers)`
  expect(await run(program, [scratch()])).toBe('[[{"a":1},"7b2261223a317d",false],[{"a":1},null],[true,false]]')
})

test('a background task that was scheduled under fake timers runs when they have gone', async () => {
  const program = `
    import { mock } from 'node:test'
    import timers from 'node:timers/promises'
    const db = new BloomLevel(args[0], { writeBufferSize: 4000 })
    await db.open()
    mock.timers.enable()
    await db.put('k', 'x'.repeat(2000))
    await db.flush()
    await db.clear()
    mock.timers.reset()
    const isEmpty = () => db.stats().tables.length === 0
    for (let i = 0; i < 1000 && !isEmpty(); i++) await timers.setTimeout(20)
    console.log(isEmpty())`
  expect(await run(program, [scratch()], { flags: ['--no-warnings'] })).toBe('true')
})

test.each([
  ["Node's own", `import { mock } from 'node:test'; mock.timers.enable()`],
  [
    'a library that also stops the clocks',
    `import timers from 'node:timers'; import promises from 'node:timers/promises'; import module from 'node:module'
    for (const name of ['setTimeout', 'setImmediate', 'setInterval']) {
      globalThis[name] = timers[name] = () => ({})
      promises[name] = () => new Promise(() => {})
    }
    module.syncBuiltinESMExports()
    Date.now = performance.now = () => 0
    process.hrtime = Object.assign(() => [0, 0], { bigint: () => 0n })
    globalThis.queueMicrotask = () => {}`,
  ],
])('under fake timers, %s, every call resolves and real timers get their turn', async (_, fake) => {
  const preload = join(scratch(), 'fake.mjs')
  writeFileSync(preload, `globalThis.realSetTimeout = setTimeout\n${fake}`)
  const program = `
    const db = new BloomLevel(args[0], { writeBufferSize: 4000 })
    for (const call of [(i) => db.put(String(i % 100), 'x'.repeat(100)), (i) => db.get(String(i)), () => db.keys().all()]) {
      let hasFired = false
      realSetTimeout(() => (hasFired = true), 1)
      for (let i = 0; i < 100 || !hasFired; i++) await call(i)
    }
    await db.compactRange()
    const second = await new BloomLevel(args[0]).open().catch((error) => error.cause.code)
    console.log((await db.keys().all()).length, second)
    await db.close()`
  expect(await run(program, [scratch()], { flags: ['--no-warnings', '--import', preload] })).toBe('100 LEVEL_LOCKED')
})

test('an agent that the process loads, by a flag or by NODE_OPTIONS, is not loaded again in the worker', async () => {
  const folder = scratch()
  const notes = join(folder, 'notes')
  const [byFlag, byVariable] = ['flag', 'variable'].map((name) => {
    writeFileSync(
      join(folder, `${name}.cjs`),
      `require('node:fs').appendFileSync(${JSON.stringify(notes)}, '${name} ')`,
    )
    return join(folder, `${name}.cjs`)
  })
  const program = `
    process.on('worker', () => console.log('a worker started'))
    const db = new BloomLevel(args[0])
    for (let i = 0; i < 100; i++) await db.put(String(i), 'x'.repeat(10_000))
    await db.flush()
    await db.close()`
  const options = { flags: ['--require', byFlag], wrapper: ['env', `NODE_OPTIONS=--require ${byVariable}`] }
  expect(await run(program, [scratch()], options)).toBe('a worker started')
  expect(readFileSync(notes, 'utf8')).toBe('variable flag ')
})

const WITHOUT_PROC = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh']
test.runIf(spawnSync(WITHOUT_PROC[0], [...WITHOUT_PROC.slice(1), 'true']).status === 0)(
  'without /proc a path of 76 bytes works, and the error for a longer one names the cause',
  async () => {
    const folder = scratch()
    const program = `
      for (const location of args) {
        const db = new BloomLevel(location, { autoCompact: false })
        try {
          await db.open()
          for (let i = 0; i < 12; i++) await db.put(String(i), 'x').then(() => db.flush())
          console.log(db.stats().tables.length)
        } catch (error) {
          console.log(error.cause.message)
        }
      }`
    const paths = [76, 77].map((bytes) => `${folder}/`.padEnd(bytes, 'x'))
    expect(await run(program, paths, { wrapper: WITHOUT_PROC })).toMatch(/^12\n.*without \/proc.*Use a shorter path/)
  },
)

test('on a file system that holds no sockets, the error says what the lock needs', async () => {
  const listen = vi.spyOn(net.Server.prototype, 'listen').mockImplementation(function () {
    this.emit('error', systemError('EPERM'))
  })
  onTestFinished(() => listen.mockRestore())
  expect((await openFailure(scratch())).message).toMatch(/EPERM.*The lock is a socket file/)
})

test.each([100, 5000])('approximateSize counts the %i entries that were written before a reopening', async (count) => {
  const random = seeded(1)
  const db = await open()
  await db.batch(puts(range(count, key), () => random.bytes(30).toString('base64')))
  const size = await (await reopen(db)).approximateSize('0', '9')
  expect(size / count).toBeGreaterThan(35)
  expect(size / count).toBeLessThan(60)
})
