// The background thread that all the stores of a thread share. Each test is a process, which starts without one.

import { expect, test } from 'vitest'
import { run } from '../support/child.js'
import { filesOf, open, scratch } from '../support/stores.js'

/** `load` writes enough for a job to go to the worker. `onOrder` hears of each job as it is sent there. */
const WATCHING = `
  import threads from 'node:worker_threads'
  import { randomBytes } from 'node:crypto'
  import fs from 'node:fs'
  const { Worker } = threads
  const workers = []
  let onOrder = () => {}
  threads.Worker = class extends Worker {
    constructor(...options) { super(...options); workers.push(this) }
    postMessage(message) { super.postMessage(message); if (message.job) onOrder(message.job) }
  }
  const nextOrder = () => new Promise((resolve) => { onOrder = resolve })
  const load = (db, count = 400, bytes = 500) => db.batch(Array.from({ length: count }, () =>
    ({ type: 'put', key: randomBytes(8).toString('hex'), value: randomBytes(bytes).toString('hex') })))
  const size = async (db) => (await db.keys().all()).length`

test.each([
  ['on a worker thread', '', 1],
  ['in place if no worker can be made', `threads.Worker = function () { throw new Error('none') }`, 0],
  [
    'in place if the worker dies',
    `threads.Worker = function () { workers.push(new Worker('throw 1', { eval: true })); return workers.at(-1) }`,
    1,
  ],
])('a large compaction runs %s, and the process then exits without close()', async (_, sabotage, started) => {
  const program = `${WATCHING}
    ${sabotage}
    const db = new BloomLevel(args[0])
    await load(db)
    await db.compactRange()
    await db.compactRange()
    console.log(workers.length, db.stats().tables[0].level)
    db.put('not awaited', 'x')`
  const location = scratch()
  expect(await run(program, [location])).toBe(`${started} 1`)
  expect(filesOf(location, /sock$/)).toEqual([])
  expect(await (await open({}, location)).keys().all()).toHaveLength(401)
})

test('ten stores share one worker, which ends when it is idle, and all but four flush their memtables', async () => {
  const program = `${WATCHING}
    const stores = Array.from({ length: 10 }, (_, i) => new BloomLevel(args[0] + '/' + i))
    await Promise.all(stores.map((db) => load(db, 300)))
    const isAtRest = () => stores.filter((db) => db.stats().tables.length === 0).length <= 4 && workers[0].threadId === -1
    for (let i = 0; i < 1000 && !isAtRest(); i++) await new Promise((resolve) => setTimeout(resolve, 50))
    const afterRest = [isAtRest(), workers.length]
    await load(stores[0])
    await stores[0].flush()
    console.log(...afterRest, workers.length, await size(stores[0]))`
  expect(await run(program, [scratch()])).toBe('true 1 2 700')
})

test("one store's long compaction or failure leaves another's jobs alone", async () => {
  const program = `${WATCHING}
    const options = { autoCompact: false, writeBufferSize: 64 << 20 }
    const [long, damaged, short] = ['a', 'b', 'c'].map((name) => new BloomLevel(args[0] + '/' + name, options))
    await load(long, 1000, 6000)
    for (const db of [damaged, short]) await load(db)
    await Promise.all([long, damaged, short].map((db) => db.flush()))
    const table = fs.readdirSync(damaged.location).find((name) => name.endsWith('.sst'))
    fs.writeSync(fs.openSync(damaged.location + '/' + table, 'r+'), 'damage', 100000)

    const replies = []
    workers[0].on('message', ({ id }) => replies.push(id))
    const jobs = []
    for (const db of [long, damaged, short]) {
      const sent = nextOrder()
      jobs.push(db.compactRange().then(() => 'done', (error) => error.code))
      await sent
    }
    const results = await Promise.all(jobs)
    console.log(results.join(), 'overtaken', replies[0] > Math.min(...replies), await size(long), workers.length)`
  expect(await run(program, [scratch()])).toBe('done,LEVEL_CORRUPTION,done overtaken true 1000 1')
})

test("closing a store finishes its own compaction, and leaves another's alone", async () => {
  const program = `${WATCHING}
    const [leaving, staying] = ['a', 'b'].map((name) => new BloomLevel(args[0] + '/' + name, { autoCompact: false }))
    for (const db of [leaving, staying]) for (let i = 0; i < 4; i++) await load(db, 200, 2000).then(() => db.flush())
    await leaving.close()
    const keepAlive = setInterval(() => {}, 1000)
    await Promise.all([nextOrder(), leaving.open({ autoCompact: true })])
    clearInterval(keepAlive)
    const compacted = staying.compactRange()
    await leaving.close()
    await compacted
    const files = fs.readdirSync(leaving.location).filter((name) => name.endsWith('.sst'))
    await leaving.open()
    const levels = (db) => [...new Set(db.stats().tables.map((table) => table.level))].join()
    const strays = files.length - leaving.stats().tables.length
    console.log(levels(staying), levels(leaving), await size(staying), await size(leaving), strays)`
  expect(await run(program, [scratch()])).toBe('1 1 800 800 0')
})
