// The primary process writes. Its workers serve HTTP, read the store themselves, and pass writes to the primary.

import cluster from 'node:cluster'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { BloomLevel } from 'bloom-level'

const db = new BloomLevel(process.argv[2] ?? 'data/stores/pages', { readOnly: cluster.isWorker })
await db.open()

if (cluster.isPrimary) {
  cluster.on('message', async (worker, { id, key, value }) => {
    const status = await db.put(key, value).then(
      () => 204,
      () => 500,
    )
    worker.send({ id, status })
  })
  const workers = [cluster.fork(), cluster.fork()]
  const [[{ port }]] = await Promise.all(workers.map((worker) => once(worker, 'listening')))

  // A client. Whichever worker answers, it has the latest write.
  const url = `http://127.0.0.1:${port}/greeting`
  const headers = { connection: 'close' }
  for (const body of ['hello', 'bonjour', 'hola']) {
    await fetch(url, { method: 'PUT', body, headers })
    console.log(`PUT ${body}, GET ${await (await fetch(url, { headers })).text()}`)
  }
  cluster.disconnect(() => db.close())
} else {
  const waiting = new Map()
  let lastId = 0
  process.on('message', ({ id, status }) => {
    waiting.get(id).writeHead(status).end()
    waiting.delete(id)
  })

  async function serve(request, response) {
    if (request.method === 'PUT') {
      const value = await text(request)
      waiting.set(++lastId, response)
      process.send({ id: lastId, key: request.url, value })
    } else {
      await db.refresh()
      const value = await db.get(request.url)
      response.writeHead(value === undefined ? 404 : 200).end(value)
    }
  }
  createServer((request, response) => serve(request, response).catch(() => response.writeHead(500).end())).listen(
    0,
    '127.0.0.1',
  )
}
