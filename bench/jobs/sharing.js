// A store that several handles share, and transactions. The first handle loads the store and then only holds it open.
// The workloads run on a second handle, in another thread or process.

import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { presentKey } from '../data.js'
import { settle } from '../host.js'
import { fill } from '../loading.js'
import { measure } from '../measure.js'
import { CORE, check } from '../workloads.js'

const SECOND_HANDLE = new URL('../second-handle.js', import.meta.url)
export const SHARED_WORKLOADS = ['get', 'get-64', 'put', 'put-64']

async function* onSecondHandle(job, sharing, start) {
  const path = join(job.directory, 'store')
  const first = await job.open(path, sharing)
  await fill(first, job.size)
  await first.level.compactRange?.('0', '9')
  await settle(path, job.quietMs)
  const { store, size, timeMs, quietMs, options, baseline } = job
  const { second, send } = start(JSON.stringify({ store, size, timeMs, quietMs, options, baseline, path, sharing }))
  const exited = once(second, 'exit')
  const reply = async () => {
    const [message] = await Promise.race([once(second, 'message'), exited.then(() => [])])
    if (message === undefined) throw new Error('The second handle failed')
    return message
  }
  await reply()
  yield
  for (const name of job.names) {
    send(name)
    yield { name, title: CORE[name].title, ...(await reply()) }
  }
  send('close')
  await exited
  await first.close()
}

export const inThread = (job) =>
  onSecondHandle(job, { multithreading: true }, (settings) => {
    const second = new Worker(SECOND_HANDLE, { argv: [settings] })
    return { second, send: (message) => second.postMessage(message) }
  })

export const inProcess = (job) =>
  onSecondHandle(job, { multiprocess: true }, (settings) => {
    const second = fork(SECOND_HANDLE, [settings])
    return { second, send: (message) => second.send(message) }
  })

/** Each transaction reads a counter and writes it back, one higher. They take `keys` counters in rotation. */
export const COUNTERS = {
  uncontended: { title: 'one at a time', inFlight: 1, keys: 10_000 },
  'uncontended-64': { title: '64 in flight, on different keys', inFlight: 64, keys: 10_000 },
  'hot-key-64': { title: '64 in flight, on one key', inFlight: 64, keys: 1 },
}

export async function* transactions(job) {
  for (const [name, { title, inFlight, keys }] of job.chosen(COUNTERS)) {
    const db = await job.open(join(job.directory, name))
    let calls = 0
    const call = () => db.increment(presentKey(calls++ % keys))
    const figures = await measure({ call, inFlight }, {}, job.timeMs)
    let total = 0
    await db.scan((_, value) => {
      total += Number(value)
    })
    check(total, calls)
    await db.close()
    yield { name, title, ...figures }
  }
}
