import { closeSync, existsSync, openSync, rmSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { nodeFileSystem } from '../../src/host/node-file-system.ts'
import { play } from '../engine/model.js'
import { systemError } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { BloomLevel, key, open, openFailure, puts, scratch, TINY } from '../support/stores.js'
import { gate, isHeldUp } from '../support/waiting.js'
import { contentionTests } from '../transaction/contention.js'
import { isLeader, openHandles, SHARED, startLeader } from './handles.js'

/** Real files, with some methods of each file whose name matches replaced. */
const filesWith = (pattern, replace) => ({
  ...nodeFileSystem,
  open(path, mode) {
    const file = nodeFileSystem.open(path, mode)
    return pattern.test(path) ? { ...file, ...replace(file) } : file
  },
})

test('getSync and new iterators see every resolved write of another handle, across flushes and compactions', async () => {
  const handles = await openHandles(3, TINY)
  for (let i = 0; i < 90; i++) {
    await handles[i % 3].batch(puts([key(i), 'last'], () => key(i).repeat(20)))
    const other = handles[(i + 1 + (i % 2)) % 3]
    if (i % 5) expect(other.getSync('last')).toBe(key(i).repeat(20))
    else expect(await other.keys().all()).toHaveLength(i + 2)
  }
  expect(handles[2].stats().tables.length).toBeGreaterThan(1)
})

test("a follower's get waits for its own earlier write of that key, and its writes keep their order", async () => {
  const [, db] = await openHandles(2)
  const calls = [db.put('a', '1'), db.clear(), db.put('b', '1'), db.put('b', '2'), db.getMany(['a', 'b']), db.get('b')]
  expect((await Promise.all(calls)).slice(4)).toEqual([[undefined, '2'], '2'])
})

test("a follower's snapshot and iterator outlast its promotion and a compaction, and the snapshot still drives a clear", async () => {
  const [leader, db] = await openHandles(2, TINY)
  const entries = range(200, (i) => [key(i), 'old'])
  await leader.batch(puts(range(200, key), () => 'old'))
  await leader.flush()
  const [snapshot, iterator] = [db.snapshot(), db.iterator()]
  await db.batch(puts(range(201, key), () => 'new'))
  await db.clear({ snapshot, limit: 50, reverse: true })
  await leader.close()
  await db.compactRange()
  expect(isLeader(db)).toBe(true)
  expect([await iterator.all(), await db.iterator({ snapshot }).all()]).toEqual([entries, entries])
  await db.clear({ snapshot })
  expect(await db.keys().all()).toEqual([key(200)])
})

test('handles that close while all are writing cause no error, and lose nothing', async () => {
  const handles = await openHandles(4, TINY)
  const write = async (db, n) => {
    for (let i = 0; i < 20 * (n + 1); i++) await db.put(`${n} ${i}`, '', { sync: i % 7 === 0 })
    await Promise.all([db.put(`${n} unawaited`, ''), db.close()])
  }
  await Promise.all(handles.map(write))
  expect(await (await open({}, handles[0].location)).keys().all()).toHaveLength(204)
  expect(handles.flatMap((db) => db.warnings)).toEqual([])
})

test('of handles that open a new store at once, exactly one leads, at a long path too', async () => {
  const location = join(scratch(), 'long'.repeat(30))
  const handles = await Promise.all(range(5, () => open(SHARED, location)))
  await Promise.all(handles.map((db, i) => db.put(key(i), '')))
  expect(handles.filter(isLeader)).toHaveLength(1)
  expect(await handles[0].keys().all()).toHaveLength(5)
  await Promise.all(handles.map((db) => db.close()))
  await BloomLevel.destroy(location)
  expect(existsSync(location)).toBe(false)
})

test("a follower's sync write resolves only when the leader has synced the log", async () => {
  let sync = null
  const fs = filesWith(/wal$/, (file) => ({ sync: () => sync?.() ?? file.sync() }))
  const [leader] = await openHandles(1, { fs })
  const [db] = await openHandles(1, {}, leader.location)
  const [reached, finished] = [gate(), gate()]
  sync = () => reached.open() ?? finished.passed
  const written = db.put('a', '1', { sync: true })
  await reached.passed
  await db.put('b', '1')
  expect(await isHeldUp(written)).toBe(true)
  finished.open()
  await written
})

test.each([/wal$/, /sharing$/])(
  'if the leader fails to write %s, the follower gets the error, and writes resume',
  async (pattern) => {
    let isFull = false
    const write =
      (file) =>
      (...call) => {
        if (isFull) throw systemError('ENOSPC')
        return file.write(...call)
      }
    const [leader] = await openHandles(1, { fs: filesWith(pattern, (file) => ({ write: write(file) })) })
    const [db] = await openHandles(1, {}, leader.location)
    isFull = true
    await expect(db.put('a', '1')).rejects.toMatchObject({ code: 'LEVEL_IO_ERROR', cause: { code: 'ENOSPC' } })
    isFull = false
    await db.put('b', '1')
    expect(await db.keys().all()).toEqual(['b'])
  },
)

test("encodings, hooks and events are each handle's own, and engine options are the leader's", async () => {
  const [leader] = await openHandles(1, { filter: { type: 'fuse' } })
  const [db] = await openHandles(1, { filter: false, valueEncoding: 'json' }, leader.location)
  const seen = [vi.fn(), vi.fn()]
  for (const [i, handle] of [leader, db].entries()) handle.on('write', seen[i]).hooks.prewrite.add(seen[i])
  await Promise.all([db.put('a', [1]), db.flush()])
  expect([await leader.get('a'), ...seen.map(({ mock }) => mock.calls.length)]).toEqual(['[1]', 0, 2])
  expect(leader.stats().tables).toMatchObject([{ filter: { type: 'fuse' } }])
})

test('a follower neither revives nor writes to a store that was removed under it', async () => {
  const [leader, db] = await openHandles(2)
  await db.put('a', '1')
  rmSync(db.location, { recursive: true })
  await leader.close()
  await expect(db.put('b', '1')).rejects.toMatchObject({ code: 'LEVEL_IO_ERROR' })
  expect(existsSync(db.location)).toBe(false)
})

test('every opener must ask to share, in the same way, with the same protocol', async () => {
  const refusal = async (holder, opener) => openFailure((await open(holder)).location, opener)
  const otherProcess = async (options, prepare = () => {}) => {
    const location = scratch()
    await startLeader(location)
    prepare(location)
    return openFailure(location, options)
  }
  const raiseProtocol = (location) => {
    const fd = openSync(join(location, 'bloom-level.sharing'), 'r+')
    writeSync(fd, Buffer.of(2), 0, 1, 4)
    closeSync(fd)
  }
  const errors = await Promise.all([
    refusal({}, SHARED),
    refusal({}, { multithreading: true }),
    refusal(SHARED, {}),
    refusal({ multithreading: true }, SHARED),
    refusal(SHARED, { ...SHARED, errorIfExists: true }),
    otherProcess({ multithreading: true }),
    otherProcess(SHARED, raiseProtocol),
  ])
  expect(errors.map(({ code, message }) => `${code} ${message}`)).toEqual(
    [
      /^LEVEL_LOCKED .* Pass multiprocess: true there too/,
      /^LEVEL_LOCKED .* Pass multithreading: true there too/,
      /^LEVEL_LOCKED .*multiprocess: true.*multithreading: true/,
      /^LEVEL_LOCKED .* opened it with multithreading: true/,
      /^LEVEL_IO_ERROR .*errorIfExists/,
      /^LEVEL_LOCKED .* Pass multiprocess: true in both/,
      /^LEVEL_NOT_SUPPORTED .* protocol 2.* same release/,
    ].map((pattern) => expect.stringMatching(pattern)),
  )
  expect(() => new BloomLevel(scratch(), { multiprocess: 'yes' })).toThrow(/'multiprocess' must be true or false/)
})

test('three handles answer as one sorted map does, seed 9', async () => {
  expect((await play(9, { multithreading: true }, scratch(), 80)).levels).toBeGreaterThanOrEqual(2)
})

describe('transactions across handles', () => contentionTests((options) => openHandles(3, options)))
