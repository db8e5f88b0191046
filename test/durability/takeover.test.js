// Only the lock's holder changes the store: not a thread that outlives it, nor a handle that it was taken from.

import { cpSync, mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, onTestFinished, test } from 'vitest'
import { run, start } from '../support/child.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { BloomLevel, contentsOf, filesOf, key, open, openFailure, puts, scratch } from '../support/stores.js'

const LOST = { code: 'LEVEL_IO_ERROR', message: expect.stringMatching(/lost its lock.*removed, moved or replaced/) }
/** Enough for a flush or a compaction to go to the worker. */
const BULK = { entries: 100, valueBytes: 4000, options: { compression: false, autoCompact: false } }
const removeAll = (path) => rmSync(path, { recursive: true })

function removeLock(directory) {
  for (const name of filesOf(directory, /sock$/)) rmSync(join(directory, name))
}

/** Another spelling of a path, which leaves an earlier handle in this thread to find out by itself. */
function aliasOf(path) {
  const alias = join(scratch(), 'alias')
  symlinkSync(dirname(path), alias)
  return join(alias, 'store')
}

// The first handle opens `link`/store, where `link` points at the parent of `real`.
const TAKEOVERS = {
  'directory is removed': ({ real }) => removeAll(real),
  'directory is emptied': ({ real }) => filesOf(real).map((name) => rmSync(join(real, name))),
  'directory is renamed': ({ real }) => renameSync(real, `${real}.old`),
  'directory is replaced by a copy': ({ real }) => {
    cpSync(real, `${real}.copy`, { recursive: true, filter: (path) => !path.endsWith('.sock') })
    removeAll(real)
    renameSync(`${real}.copy`, real)
  },
  'path leads elsewhere by a changed link': ({ link }) => {
    rmSync(link)
    symlinkSync(scratch(), link)
  },
  'lock file is removed': ({ real }) => removeLock(real),
}

const OVERWRITTEN = { ...LOST, message: expect.stringMatching(/lost its lock.*manifest was replaced/) }
const refuses = (call) => (db, error) => expect(call(db)).rejects.toMatchObject(error)
const SEQUELS = {
  closing: (db) => db.close(),
  'a sync write': refuses((db) => db.put('stale', 'x', { sync: true })),
  'a clear of nothing': refuses((db) => db.clear({ gt: 'z', sync: true })),
  'a flush': refuses((db) => db.flush()),
  'a compaction': refuses((db) => db.compactRange()),
  'plain writes': refuses(async (db) => {
    for (let i = 0; i < 100; i++) await db.put('stale', 'x').then(() => sleep(40))
  }),
}

test.each(Object.entries(TAKEOVERS))(
  'a handle whose %s harms no store that comes to lie there',
  async (_, takeOver) => {
    const trials = Object.entries(SEQUELS).map(async ([sequel, carryOn]) => {
      const root = scratch()
      const [real, link] = [join(root, 'parent', 'store'), join(root, 'link')]
      mkdirSync(dirname(real))
      symlinkSync(dirname(real), link)
      const stale = await open({}, join(link, 'store'))
      await stale.put('first', 'x')

      takeOver({ real, link })
      const heir = await open({}, aliasOf(stale.location))
      await heir.put('second', 'x', { sync: true })
      await heir.close()
      const before = contentsOf(heir.location)
      await carryOn(stale, LOST)
      await stale.close()
      expect(contentsOf(heir.location), sequel).toEqual(before)
      await heir.open()
      expect(await heir.hasMany(['second', 'stale']), sequel).toEqual([true, false])
    })
    await Promise.all(trials)
  },
)

test.each([
  ['copied', cpSync],
  ['moved', renameSync],
])('a handle harms no store whose files are %s in beside its lock', async (_, bring) => {
  const trials = Object.entries(SEQUELS).map(async ([sequel, carryOn]) => {
    const [stale, other] = [await open(), await open()]
    await stale.put('first', 'x')
    await other.put('second', 'x').then(() => other.flush())
    await other.close()
    for (const name of filesOf(other.location)) bring(join(other.location, name), join(stale.location, name))
    const before = contentsOf(stale.location)
    await carryOn(stale, OVERWRITTEN)
    await stale.close()
    // The handle's own log is no part of that store.
    expect({ ...contentsOf(stale.location), 'log-000001.wal': 0 }, sequel).toEqual({ ...before, 'log-000001.wal': 0 })
    await stale.open()
    expect(await stale.keys().all(), sequel).toEqual(['second'])
  })
  await Promise.all(trials)
})

test('a handle carries on when its manifest is only touched, or is removed', async () => {
  const db = await open()
  const manifest = join(db.location, 'bloom-level.manifest')
  await db.put('first', 'x')
  utimesSync(manifest, 1, 1)
  await db.put('second', 'x', { sync: true })
  rmSync(manifest)
  await db.put('third', 'x', { sync: true })
  await db.close()
  await db.open()
  expect(await db.keys().all()).toEqual(['first', 'second', 'third'])
})

test('a handle refuses its very next write once another in its thread has opened the same path', async () => {
  const fs = new MemoryFileSystem()
  const stale = await open({ fs }, '/store')
  await stale.put('first', 'x')
  fs.breakLock('/store')
  await open({ fs }, '/store')
  await expect(stale.put('stale', 'x')).rejects.toMatchObject(LOST)
})

test.each([false, true])(
  'the first record of a log waits for a check of the lock (after a refusal: %s)',
  async (failed) => {
    const fs = new MemoryFileSystem()
    const db = await open({ fs }, '/store')
    if (failed) {
      fs.capacity = 0
      await expect(db.put('refused', 'x')).rejects.toThrow('ENOSPC')
      fs.capacity = Number.POSITIVE_INFINITY
    }
    // The log looks closed, so the next holder of the lock would append to it.
    fs.breakLock('/store')
    await expect(db.put('stale', 'x')).rejects.toMatchObject(LOST)
  },
)

test('a compaction on the worker leaves alone a store that is swapped in under it', async () => {
  const [stale, other] = [await open(BULK.options), await open(BULK.options)]
  for (const db of [stale, stale, other, other]) {
    await db.batch(puts(range(BULK.entries, key), () => 'x'.repeat(BULK.valueBytes)))
    await db.flush()
  }
  await other.close()
  const before = contentsOf(other.location)
  const compaction = stale.compactRange()
  // The job is on its way, and its answer can't come before the event loop turns.
  for (let tick = 0; tick < 100; tick++) await null
  renameSync(stale.location, join(scratch(), 'old'))
  renameSync(other.location, stale.location)
  await expect(compaction).rejects.toMatchObject(LOST)
  await stale.close()
  expect(contentsOf(stale.location)).toEqual(before)
})

test('a plain write notices a log that was replaced by a copy while the store was idle', async () => {
  const db = await open()
  const log = join(db.location, filesOf(db.location, /wal$/)[0])
  cpSync(log, `${log}.copy`)
  renameSync(`${log}.copy`, log)
  await expect(db.put('k', 'x')).rejects.toThrow('was removed, moved or replaced')
})

test.each([
  ['removed', (log) => rmSync(log)],
  ['moved', (log) => renameSync(log, `${log}.old`)],
  [
    'replaced by a copy',
    (log) => {
      cpSync(log, `${log}.copy`)
      renameSync(`${log}.copy`, log)
    },
  ],
])('no sync write is acknowledged once the log has been %s', async (_, takeAway) => {
  const db = await open()
  await db.put('first', 'x')
  takeAway(join(db.location, filesOf(db.location, /wal$/)[0]))
  await expect(db.put('second', 'x', { sync: true })).rejects.toThrow(/wal was removed, moved or replaced/)
})

test('a store with a relative path stays where it is when the working directory changes', async () => {
  const [here, there, home] = [scratch(), scratch(), process.cwd()]
  onTestFinished(() => process.chdir(home))
  process.chdir(here)
  const opening = open({}, 'store')
  process.chdir(there)
  const [first, second] = [await opening, await open({}, 'store')]
  for (const [name, db] of Object.entries({ first, second })) {
    await db.put(name, 'x')
    await db.compactRange()
    await db.close()
  }
  await first.open()
  expect(await first.keys().all()).toEqual(['first'])
  expect(await (await open({}, join(there, 'store'))).keys().all()).toEqual(['second'])
})

test('a new file never overwrites one that is there', async () => {
  const db = await open()
  await db.put('k', 'v')
  const taken = range(20, (i) => `table-${String(i + 1).padStart(6, '0')}.sst`)
  for (const name of taken) writeFileSync(join(db.location, name), 'not yours')
  await expect(db.flush()).rejects.toMatchObject({ cause: { code: 'EEXIST' } })
  expect(await db.get('k')).toBe('v')
})

describe("a reader's refresh fails, and doesn't go on with old files, when a copy of the store is put in its place", () => {
  /** The store and its copy part ways after one table. */
  async function swapped(carryOn) {
    const db = await open({ autoCompact: false })
    await db.put('shared', 'x').then(() => db.flush())
    await db.close()
    const copy = join(scratch(), 'copy')
    cpSync(db.location, copy, { recursive: true })
    await db.open()
    await carryOn(db, 'first')
    await db.close()
    const reader = await open({ readOnly: true }, db.location)
    removeAll(db.location)
    renameSync(copy, db.location)
    await db.open()
    await carryOn(db, 'other')
    return { db, reader }
  }

  test('and only its log grows', async () => {
    const { db, reader } = await swapped(() => {})
    await db.put('later', 'x')
    await expect(reader.refresh()).rejects.toThrow('was replaced or repaired')
  })

  test('and has other tables of the same names and sizes', async () => {
    const { db, reader } = await swapped((writer, name) => writer.put(name, 'x').then(() => writer.flush()))
    await db.put('later', 'x').then(() => db.flush())
    await expect(reader.refresh()).rejects.toThrow('was replaced or repaired')
  })
})

describe('during process.exit()', () => {
  test('the lock stays for as long as the worker may write', async () => {
    const [location, signal] = [scratch(), join(scratch(), 'go on')]
    const leaver = start(
      `import { existsSync, writeSync } from 'node:fs'
      const [location, signal, { entries, valueBytes, options }] = args
      const db = new BloomLevel(location, options)
      for (let round = 0; round < 2; round++) {
        for (let i = 0; i < entries; i++) await db.put(String(i), 'x'.repeat(valueBytes))
        await db.flush()
      }
      db.compactRange()
      for (let tick = 0; tick < 100; tick++) await null
      process.on('exit', () => {
        writeSync(1, 'exiting')
        while (!existsSync(signal)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10)
      })
      process.exit()`,
      [location, signal, BULK],
    )
    onTestFinished(() => leaver.kill('SIGKILL'))
    await leaver.prints(/exiting/)
    expect((await openFailure(location)).code).toBe('LEVEL_LOCKED')
    writeFileSync(signal, '')
    await leaver.finished

    const db = await open({}, location)
    await db.put('newcomer', 'x', { sync: true })
    await db.flush()
    expect(await db.keys().all()).toHaveLength(BULK.entries + 1)
    expect(await BloomLevel.verify(location)).toEqual({ ok: true, problems: [] })
  })

  test('a later listener can still read a table that has to be opened', async () => {
    const program = `const db = new BloomLevel(args[0], { maxOpenFiles: 1, autoCompact: false })
      for (const key of 'ab') await db.put(key, key).then(() => db.flush())
      process.on('exit', () => console.log(db.getSync('a'), db.getSync('b')))
      process.exit()`
    expect(await run(program, [scratch()])).toBe('a b')
  })

  test('an idle store leaves no socket behind', async () => {
    const location = scratch()
    await run(`await new BloomLevel(args[0]).put('k', 'x'); process.exit()`, [location])
    expect(filesOf(location, /sock$/)).toEqual([])
  })
})

test.each([
  ['process.exit()', 'process.exit()'],
  ['an uncaught error', `throw new Error('unexpected')`],
  ['the end of its work', ''],
])('a process that ends by %s stores every write that was called, in an exit listener too', async (_, end) => {
  const location = scratch()
  const program = `
    process.on('exit', () => db.put('listener added before opening', 'x'))
    const db = new BloomLevel(args[0])
    const sublevel = db.sublevel('a')
    await sublevel.batch(['1', '2'].map((key) => ({ type: 'put', key, value: 'x' })))
    process.on('exit', () => {
      db.put('listener added after opening', 'x', { sync: true })
      db.batch().put('chained batch', 'x').write()
      sublevel.clear({ limit: 1 })
    })
    setImmediate(() => {
      db.put('last tick', 'x')
      ${end}
    })`
  await start(program, [location]).finished
  expect(await (await open({}, location)).keys().all()).toEqual([
    '!a!2',
    'chained batch',
    'last tick',
    'listener added after opening',
    'listener added before opening',
  ])
})
