// The thread or process in which jobs/sharing.js measures. Each message names a core workload, and gets its figures.

import { parentPort } from 'node:worker_threads'
import { seededRandom } from './data.js'
import { settle } from './host.js'
import { measure } from './measure.js'
import { STORES } from './stores.js'
import { CORE, get } from './workloads.js'

const settings = JSON.parse(process.argv[2])
const { store, path, sharing, size, timeMs, quietMs } = settings
const db = await (await STORES[store].load(settings))(path, sharing)
const run = { db, size, random: seededRandom(1) }
const send = (message) => (parentPort ? parentPort.postMessage(message) : process.send(message))
const parent = parentPort ?? process

parent.on('message', async (name) => {
  if (name === 'close') return db.close().then(() => process.exit())
  const figures = await measure(CORE[name], run, timeMs)
  await settle(path, quietMs)
  send(figures)
})
process.on('disconnect', () => process.exit())
await get(run, 0)
send({})
