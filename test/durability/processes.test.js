import { execFile, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { cp } from 'node:fs/promises'
import { join, relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { Worker } from 'node:worker_threads'
import { describe, expect, onTestFinished, test } from 'vitest'
import { PACKAGE_URL, run, start } from '../support/child.js'
import { range } from '../support/random.js'
import {
  BloomLevel,
  contentsOf,
  create,
  filesOf,
  key,
  open,
  openFailure,
  puts,
  scratch,
  TINY,
} from '../support/stores.js'
import { raceForLock, TRY_TO_OPEN } from './contenders.js'

const node = (...args) => promisify(execFile)(process.execPath, args)
const tryFromProcess = (location, options) => run(`${TRY_TO_OPEN}; console.log(outcome)`, [location], options)

test('writers killed at random moments lose no resolved write and split no batch', async () => {
  const { stdout } = await node(fileURLToPath(new URL('kill-writers.js', import.meta.url)), '2')
  expect(stdout).toMatch(/^2 kills, \d{3,} batches, none lost or split/)
})

describe('a second writer is locked out', () => {
  test('in the same process by any spelling of the path, and after that in another process', async () => {
    const db = await open()
    const link = join(scratch(), 'link')
    symlinkSync(db.location, link)
    for (const spelling of [db.location, `${db.location}/./`, relative('.', db.location), link]) {
      expect(await openFailure(spelling)).toMatchObject({
        code: 'LEVEL_LOCKED',
        message: expect.stringContaining('readOnly'),
      })
    }
    expect(await tryFromProcess(db.location)).toBe('LEVEL_LOCKED')
    for (const method of ['destroy', 'repair'])
      await expect(BloomLevel[method](db.location)).rejects.toMatchObject({ code: 'LEVEL_LOCKED' })
    await db.close()
    cpSync(db.location, scratch(), { recursive: true })
    expect(await tryFromProcess(db.location)).toBe('open')
  })

  test('with advice on hot reloading only if the holder is in the same thread, through any copy of the package', async () => {
    const [db, unrelated] = [await open(), scratch()]
    const link = join(scratch(), 'link')
    symlinkSync(db.location, link)
    // These tests import src/, so the build is a second copy, like one that a bundler has loaded again.
    const { BloomLevel: Reloaded } = await import(PACKAGE_URL)
    for (const Class of [BloomLevel, Reloaded]) {
      for (const spelling of [db.location, link]) {
        const { cause } = await new Class(spelling).open().catch((error) => error)
        expect(cause.code).toBe('LEVEL_LOCKED')
        expect(cause.message).toMatch(/already open in this process.* hot reloading.* globalThis/)
      }
    }
    const fromProcess = await run(
      `await new BloomLevel(args[1]).open()
      await new BloomLevel(args[0]).open().catch(({ cause }) => console.log(cause.message))`,
      [db.location, unrelated],
    )
    expect(fromProcess).toMatch(
      /locked by another writer, such as another process.* readOnly: true.* multiprocess: true/,
    )
    expect(fromProcess).not.toMatch(/hot reloading/)
    for (const method of ['destroy', 'repair'])
      await expect(BloomLevel[method](db.location)).rejects.toThrow(/Close the store, then try again\.$/)
  })

  test('under a path too long for a socket, while a store beside it is not', async () => {
    const parent = join(scratch(), 'long-é-'.repeat(25))
    const db = await open({}, join(parent, 'a'))
    expect(await tryFromProcess(db.location)).toBe('LEVEL_LOCKED')
    expect(await tryFromProcess(join(parent, 'b'))).toBe('open')
    await db.close()
    expect([...filesOf(db.location, /sock/), ...filesOf(join(parent, 'b'), /sock/)]).toEqual([])
  })

  test('by a worker thread, until that is terminated', async () => {
    const location = scratch()
    const source = `import('${PACKAGE_URL}').then(async ({ BloomLevel }) => {
      await new BloomLevel(${JSON.stringify(location)}).open()
      require('node:worker_threads').parentPort.on('message', () => {}).postMessage('open') })`
    const worker = new Worker(source, { eval: true })
    await once(worker, 'message')
    expect((await openFailure(location)).code).toBe('LEVEL_LOCKED')
    await worker.terminate()
    await open({}, location)
  })

  test('among the workers of a cluster', async () => {
    const script = join(scratch(), 'cluster.mjs')
    writeFileSync(
      script,
      `import cluster from 'node:cluster'; import { once } from 'node:events'; import { BloomLevel } from '${PACKAGE_URL}'
      const args = process.argv.slice(2)
      if (cluster.isPrimary) {
        const workers = [cluster.fork(), cluster.fork()]
        console.log((await Promise.all(workers.map((worker) => once(worker, 'message')))).map(([m]) => m).sort().join())
        for (const worker of workers) worker.process.kill('SIGKILL')
        await Promise.all(workers.map((worker) => once(worker, 'exit')))
      }
      ${TRY_TO_OPEN}
      cluster.isPrimary ? console.log(outcome) : process.send(outcome)`,
    )
    expect((await node(script, scratch())).stdout).toBe('LEVEL_LOCKED,open\nopen\n')
  })

  const CONTAINER = ['unshare', '--net', '--pid', '--fork']
  test.runIf(spawnSync(CONTAINER[0], [...CONTAINER.slice(1), 'true']).status === 0)(
    'from other namespaces',
    async () => {
      expect(await tryFromProcess((await open()).location, { wrapper: CONTAINER })).toBe('LEVEL_LOCKED')
    },
  )

  test('while the holder is paused, and when it dies exactly one of three racers wins', () => raceForLock(3, 1))
})

describe.each([{}, { multiprocess: true }])('after Ctrl-C has ended a writer with the options %j', (options) => {
  async function interrupted(setUp = '') {
    const location = scratch()
    const program = `${setUp}
      await new BloomLevel(args[0], args[1]).put('k', 'v')
      console.log('stored')
      setInterval(() => {}, 1000)`
    const writer = start(program, [location, options])
    await writer.prints(/stored/)
    writer.kill('SIGINT')
    await writer.finished
    return location
  }

  async function expectWholeCopy(location, filter = () => true) {
    const copy = scratch()
    await cp(location, copy, { recursive: true, filter })
    expect(await (await open({}, copy)).iterator().all()).toEqual([['k', 'v']])
  }

  test('a copy that leaves out the sockets is whole', async () => {
    await expectWholeCopy(await interrupted(), (path) => !path.endsWith('.sock'))
  })

  test('the next writer removes every stale socket, even if it does not share the store', async () => {
    const location = await interrupted()
    expect(filesOf(location, /\.sock$/)).toHaveLength(options.multiprocess ? 2 : 1)
    await (await open({}, location)).close()
    await expectWholeCopy(location)
  })

  test('no socket is left if the application exits from a signal handler', async () => {
    await expectWholeCopy(await interrupted(`process.once('SIGINT', () => process.exit(130))`))
  })
})

describe('a read-only store', () => {
  test('refuses every write and changes no file, even where a crash calls for recovery', async () => {
    const location = scratch()
    await run(`await new BloomLevel(args[0]).put('k', 'v'); process.exit()`, [location])
    writeFileSync(join(location, 'table-000099.sst'), 'half written')
    const before = contentsOf(location)
    const db = await open({ readOnly: true }, location)
    expect(await db.get('k')).toBe('v')
    const writes = [db.put('a', 'b'), db.del('k'), db.batch(puts(['a'])), db.batch().del('k').write(), db.clear()]
    for (const { reason } of await Promise.allSettled([
      ...writes,
      db.flush(),
      db.compactRange(),
      db.rebuildFilters(),
    ])) {
      expect(reason.code).toBe('LEVEL_READONLY')
    }
    await db.close()
    expect(contentsOf(location)).toEqual(before)
  })

  test('is consistent beside a writer that is compacting, as are verify and checkpoint', async () => {
    const location = scratch()
    // Every batch gives 20 keys, spread over the store, the same new value.
    const writer = start(
      `const db = new BloomLevel(args[0], { writeBufferSize: 8000, maxFileSize: 4000 })
      for (let n = 0; ; n++) {
        await db.batch(Array.from({ length: 20 }, (_, part) => ({ type: 'put', key: part + ' ' + (n % 300), value: String(n) })))
        if (n === 300) console.log('full')
      }`,
      [location],
    )
    onTestFinished(() => writer.kill('SIGKILL') && writer.finished)
    await writer.prints(/full/)
    const newest = async (db) => {
      const values = (await db.values().all()).map(Number).sort((a, b) => a - b)
      expect(values).toEqual(range(6000, (i) => values[0] + Math.floor(i / 20)))
      return values.at(-1)
    }
    const early = await open({ readOnly: true, cacheSize: 0, maxOpenFiles: 1 }, location)
    const first = await newest(early)
    let last = first
    for (let opening = 0; opening < 5 || last < first + 300; opening++) {
      const db = create(location, { readOnly: true })
      const seen = await newest(db)
      await db.close()
      expect(seen).toBeGreaterThanOrEqual(last)
      last = seen
      expect(await BloomLevel.verify(location)).toEqual({ ok: true, problems: [] })
    }
    expect(await newest(early)).toBe(first)
    const copy = scratch()
    await early.checkpoint(copy)
    expect(await newest(await open({}, copy))).toBe(first)
  })
})

test('a checkpoint holds every write called before it and none after, and refuses to overwrite a store', async () => {
  const db = await open(TINY)
  for (let i = 0; i < 300; i += 10) await db.batch(puts(range(10, (j) => key(i + j))))
  const target = join(scratch(), 'new', 'copy')
  const calls = [db.put('before', 'x'), db.checkpoint(target), db.put('after', 'x'), db.clear(), db.compactRange()]
  await Promise.all(calls)
  expect(await BloomLevel.verify(target)).toEqual({ ok: true, problems: [] })
  await expect(db.checkpoint(target)).rejects.toThrow('already exists')
  await expect(db.checkpoint(db.location)).rejects.toThrow('already exists')
  const copy = await open({}, target)
  await copy.put(key(0), 'newer')
  expect(await copy.keys().all()).toEqual([...range(300, key), 'before'])
  expect(await copy.get(key(0))).toBe('newer')
})

test("destroy removes the store's files and no others", async () => {
  const db = await open(TINY)
  await db.batch(puts(range(100, key)))
  const others = ['000001.log', 'MANIFEST', 'notes.txt', 'table-1.sst', 'table-000001.sst.bak']
  for (const name of others) writeFileSync(join(db.location, name), 'mine')
  mkdirSync(join(db.location, 'folder'))
  await db.close()
  await db.open()
  await db.close()
  await BloomLevel.destroy(db.location)
  expect(filesOf(db.location).sort()).toEqual([...others, 'folder'].sort())
})

test('destroy empties a store that it reaches by a symbolic link', async () => {
  const db = await open()
  await db.close()
  const link = join(scratch(), 'link')
  symlinkSync(db.location, link)
  await BloomLevel.destroy(link)
  expect(filesOf(db.location)).toEqual([])
})
