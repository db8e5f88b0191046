// Kills a leader at a chosen step of serving a follower, and then its successor at a chosen step of taking over.
// All three are real processes. A step is the moment before a call that changes a file or sends a message.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { storeOf } from '../../src/level/open-stores.ts'
import { range } from '../support/random.js'
import { open, puts, scratch, sum } from '../support/stores.js'
import { startHandle } from './handles.js'

const DYING = `
  import fs from 'node:fs'
  import net from 'node:net'
  let [stepsLeft, bystander] = [Infinity, null]
  const step = () => {
    if (--stepsLeft > 0) return
    // The follower is paused, so that the successor is the one that the test starts.
    if (bystander) process.kill(bystander, 'SIGSTOP')
    process.kill(process.pid, 'SIGKILL')
  }
  const calls = ['writeSync', 'renameSync', 'unlinkSync', 'ftruncateSync', 'fdatasync'].map((name) => [fs, name])
  for (const [owner, name] of [...calls, [net.Socket.prototype, 'write']]) {
    const call = owner[name]
    owner[name] = function (...all) {
      if (this !== process.stdout) step()
      return call.apply(this, all)
    }
  }`

/** Each write but the puts gives another result if it is applied twice, and the puts if they are reordered. */
const WRITES = `
  await nextLine()
  await Promise.all([db.put('last', '1'), db.clear({ gt: 'queue', limit: 1 }), db.put('last', '2', { sync: true })])
  await db.transaction(async (tx) => tx.put('count', String(Number(await tx.get('count')) + 1)))
  console.log('done', await db.get('last'))
  await db.close()
  process.exit()`

/** Resolves to whether each of the two died at its step. One that has fewer steps doesn't. */
export async function failOver(leaderStep, successorStep = null) {
  const location = scratch()
  const first = await open({}, location)
  await first.batch(puts(['count', ...range(3, (i) => `queue ${i}`)], () => '0'))
  await first.close()

  const arm = `;[stepsLeft, bystander] = JSON.parse(await nextLine()); console.log('armed'); await nextLine()`
  const leader = startHandle(location, arm, { before: DYING })
  await leader.prints(/open/)
  const follower = startHandle(location, WRITES)
  await follower.prints(/open/)
  leader.stdin.write(JSON.stringify([leaderStep, successorStep && follower.pid]))
  await leader.prints(/armed/)
  follower.stdin.write('go')

  const died = { leader: await Promise.race([leader.finished.then(() => true), follower.finished.then(() => false)]) }
  if (successorStep !== null) {
    const before = `${DYING}; stepsLeft = ${successorStep}`
    const successor = startHandle(location, `await db.put('own', ''); await db.close()`, { before })
    died.successor = (await successor.finished).signal === 'SIGKILL'
    follower.kill('SIGCONT')
  }
  expect(await follower.finished).toMatchObject({ stdout: 'open\ndone 2\n', stderr: '', exitCode: 0 })
  leader.kill('SIGKILL')
  await leader.finished

  const db = await open({}, location)
  const { own, ...entries } = Object.fromEntries(await db.iterator().all())
  expect(entries).toEqual({ count: '1', last: '2', 'queue 1': '0', 'queue 2': '0' })
  // Every operation takes one sequence number, so this shows even a put that was applied twice.
  expect(storeOf(db).tree.sequence).toBe(own === undefined ? 8 : 9)
  await db.close()
  return died
}

/** A write has five steps: publishing, the pending receipt, the append, settling, the reply. These are the clear's. */
export const BEFORE_APPEND = 8
export const AFTER_APPEND = 9

/** Processes move money between accounts, while one after another is killed. Resolves to the number of transfers. */
export async function transferUnderFire(kills, random) {
  const location = scratch()
  const options = { valueEncoding: 'json', writeBufferSize: 16_384 }
  const work = (name) => `
    let isStopped = false
    nextLine().then(() => (isStopped = true))
    for (let n = 1; !isStopped; n++) {
      await db.transaction(async (tx) => {
        const keys = [n % 5, (n + 1 + (${name} % 4)) % 5].map((i) => 'account ' + i)
        const [from = 100, to = 100, count = 0] = await tx.getMany([...keys, 'count ${name}'])
        if (count !== n - 1) throw new Error('Transfer ' + n + ' follows ' + count)
        tx.put(keys[0], from - 7).put(keys[1], to + 7).put('count ${name}', n)
      })
      if (n % 20 === 0) console.log(n, 'transfers')
    }
    await db.close()
    process.exit()`
  const workers = range(3, (name) => startHandle(location, work(name), { options }))
  for (let kill = 0; kill < kills; kill++) {
    await Promise.all(workers.map((worker) => worker.prints(/transfers/)))
    const leaderPid = readFileSync(join(location, 'bloom-level.sharing')).readUInt32LE(12)
    const index = random(4)
      ? Math.max(
          workers.findIndex(({ pid }) => pid === leaderPid),
          0,
        )
      : random(3)
    workers[index].kill('SIGKILL')
    expect((await workers[index].finished).stderr).toBe('')
    workers[index] = startHandle(location, work(3 + kill), { options })
  }
  await Promise.all(workers.map((worker) => worker.prints(/transfers/)))
  for (const worker of workers) worker.stdin.write('stop')
  for (const worker of workers) expect(await worker.finished).toMatchObject({ stderr: '', exitCode: 0 })
  const db = await open(options, location)
  expect(sum(await db.values({ lt: 'b' }).all())).toBe(500)
  return sum(await db.values({ gt: 'b' }).all())
}
