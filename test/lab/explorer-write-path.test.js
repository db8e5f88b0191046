// The explorer's write path: the log, a crash, the timeline, and a merge entry by entry.

import { expect, test } from 'vitest'
import { explore, numbered, storeOf } from './explorer-client.js'

const idsOf = ({ tables }) => tables.map(({ id, level }) => [level, id])

test('a crash loses the memtable, and recovery replays exactly its writes from the log', async () => {
  const { act } = await explore()
  await act('put', { key: 'otter-0', value: 'hello' })
  const { key: stored } = await act('lookUpAny', { kind: 'stored' })
  const before = await act('del', { key: stored })
  expect(before.log.latest.slice(-2)).toEqual([
    { key: 'otter-0', deleted: false },
    { key: stored, deleted: true },
  ])

  const after = await act('crash')
  const { last } = before.writes.timeline
  const [crash, replay, flush] = await Promise.all([1, 2, 3].map((i) => act('moment', { number: last + i })))
  expect(crash).toMatchObject({ cause: 'crash', memtable: { entries: 0 }, log: before.log })
  expect(replay).toMatchObject({ cause: 'replay', memtable: { entries: 32 }, log: before.log })
  expect(flush).toMatchObject({ cause: { kind: 'flush', memtableEntries: 32 }, log: { latest: [] } })
  expect([after.sequence, after.writes.liveBytes]).toEqual([before.sequence, before.writes.liveBytes])
  expect(after.writes.flushBytes - before.writes.flushBytes).toBe(flush.cause.outputs[0].bytes)
  expect((await act('lookUp', { key: 'otter-0' })).value.text).toBe('hello')
  expect((await act('lookUp', { key: stored })).value).toBeNull()

  expect(idsOf(await act('crash')), 'with an empty log').toEqual(idsOf(after))
})

test("each moment of the timeline is the one before it, with a job's outputs in the place of its inputs", async () => {
  const { act } = await explore()
  await act('overwrite', { count: 1500 })
  const now = await act('compact')
  const ids = (tables) => tables.map(({ id }) => id)
  let previous = { tables: [], levelCount: 2 }
  const changes = new Set()
  for (let number = 1; number <= now.writes.timeline.last; number++) {
    const moment = await act('moment', { number })
    const { kind, why, inputs, outputs, addedLevels } = moment.cause
    const staying = ids(previous.tables).filter((id) => !ids(inputs).includes(id))
    expect(new Set(ids(moment.tables))).toEqual(new Set([...staying, ...ids(outputs)]))
    expect(moment.levelCount).toBe(previous.levelCount + addedLevels)
    expect(why === null).toBe(kind === 'flush')
    changes.add(Math.sign(addedLevels))
    previous = moment
  }
  expect(changes).toEqual(new Set([-1, 0, 1]))
  expect(idsOf(previous)).toEqual(idsOf(now))
  for (const number of [0, now.writes.timeline.last + 1])
    await expect(act('moment', { number })).rejects.toThrow(/^409/)
})

test('the small compaction keeps the newest value of each key, and says why it drops each other entry', async () => {
  const { act } = await explore()
  const lines = []
  for (let position = 1; position <= 11; position++) {
    const { key, value, source, verdict } = (await act('merge', { job: 0, position })).current
    lines.push(`${key}=${value} from ${source}: ${verdict}`)
  }
  expect(lines).toEqual([
    'ant=6 from 0: kept',
    'ant=4 from 2: superseded',
    'bison=1 from 1: kept',
    'crane=8 from 1: kept',
    'crane=7 from 2: superseded',
    'dove=null from 0: obsolete tombstone',
    'dove=2 from 2: superseded',
    'eel=5 from 1: kept',
    'gecko=null from 0: obsolete tombstone',
    'hare=3 from 0: kept',
    'hare=9 from 2: superseded',
  ])
  const { inputs, nextDropped } = await act('merge', { job: 0, position: 2 })
  expect([nextDropped, ...inputs.map(({ entries }) => entries[0].key)]).toEqual([5, 'dove', 'bison', 'crane'])
})

test('the verdicts of every job add up to the tables that it read and wrote', async () => {
  const { act } = await explore()
  await act('del', { key: 'otter-0' })
  await act('overwrite', { count: 1000 })
  const jobs = (await act('compact')).writes.jobs.filter(({ hasEntries }) => hasEntries)
  const entriesIn = (tables) => tables.reduce((sum, { entries }) => sum + entries, 0)
  expect(jobs.length).toBeGreaterThan(8)
  for (const { number, memtableEntries, inputs, outputs } of jobs) {
    const start = await act('merge', { job: number, position: 0 })
    for (const { tables, count } of start.inputs) {
      expect(count).toBe(entriesIn(inputs.filter(({ id }) => tables.includes(id))) || memtableEntries)
    }
    const { kept, dropped, total } = await act('merge', { job: number, position: start.total })
    expect([kept.count, dropped.count]).toEqual([entriesIn(outputs), total - entriesIn(outputs)])
  }
  await expect(act('merge', { job: 999, position: 0 })).rejects.toThrow(/^409/)
})

test("a user's store shows the size of its log, and can't be crashed", async () => {
  const { act } = await explore(await storeOf([numbered(10)]))
  expect((await act('tree')).log).toEqual({ name: expect.stringMatching(/^log-\d+\.wal$/), bytes: 12, latest: [] })
  await expect(act('crash')).rejects.toThrow(/^403/)
})
