import { once } from 'node:events'
import { expect, test } from 'vitest'
import { seeded } from '../support/random.js'
import { filesOf, open, scratch } from '../support/stores.js'
import { AFTER_APPEND, BEFORE_APPEND, failOver, transferUnderFire } from './failover.js'
import { openHandles, SHARED, startHandle, startLeader } from './handles.js'

test.each([
  [BEFORE_APPEND, 1000],
  [AFTER_APPEND, 10],
])('each write is applied once if the leader dies at step %i, and its successor at step %i', async (...steps) => {
  expect(await failOver(...steps)).toEqual({ leader: true, successor: steps[1] < 1000 })
})

test('transfers keep their sum while processes are killed, seed 1', async () => {
  expect(await transferUnderFire(2, seeded(1))).toBeGreaterThanOrEqual(100)
})

test.skipIf(process.platform === 'win32')(
  'while the leader is paused, reads go on, writes wait, and a warning names it',
  async () => {
    const location = scratch()
    const leader = await startLeader(location)
    const [db] = await openHandles(1, {}, location)
    await db.put('a', '1')
    leader.kill('SIGSTOP')
    let isWritten = false
    const written = db.put('a', '2').then(() => (isWritten = true))
    const [[warning], late] = await Promise.all([once(db, 'warning'), open(SHARED, location)])
    expect(warning).toMatchObject({
      code: 'LEADER_UNRESPONSIVE',
      pid: leader.pid,
      message: expect.stringContaining(`process ${leader.pid}`),
    })
    expect([await db.get('a'), late.getSync('a'), await db.values().all(), isWritten]).toEqual(['1', '1', ['1'], false])
    leader.kill('SIGCONT')
    await written
    expect(late.getSync('a')).toBe('2')
  },
)

test.each(['leader', 'follower'])(
  'a %s stores the writes of the tick of process.exit(), and of an exit listener',
  async (role) => {
    const location = scratch()
    if (role === 'follower') await openHandles(1, {}, location)
    const code = `db.put('a', ''); await null; db.put('b', ''); process.on('exit', () => db.put('c', '')); process.exit()`
    expect(await startHandle(location, code).finished).toMatchObject({ stderr: '', exitCode: 0 })
    expect(await (await open({ readOnly: true }, location)).keys().all()).toEqual(['a', 'b', 'c'])
    if (role === 'leader') expect(filesOf(location, /sock$/)).toEqual([])
  },
)

test('a follower that is never closed stores its unawaited write, and exits by itself', async () => {
  const [db] = await openHandles(1)
  expect(await startHandle(db.location, `db.put('a', '1')`).finished).toMatchObject({ stderr: '', exitCode: 0 })
  expect(db.getSync('a')).toBe('1')
})
