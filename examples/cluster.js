// Two workers serve HTTP, and both read and write one store. The primary process doesn't open the store.

import cluster from 'node:cluster'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { BloomLevel } from 'bloom-level'

if (cluster.isPrimary) {
  const workers = [cluster.fork(), cluster.fork()]
  const [[{ port }]] = await Promise.all(workers.map((worker) => once(worker, 'listening')))

  // The primary acts as a client. Whichever worker answers a request, it sees the latest write.
  const url = `http://127.0.0.1:${port}/greeting`
  const headers = { connection: 'close' }
  for (const body of ['hello', 'bonjour', 'hola']) {
    await fetch(url, { method: 'PUT', body, headers })
    console.log(`PUT ${body}, GET ${await (await fetch(url, { headers })).text()}`)
  }
  cluster.disconnect()
} else {
  const db = new BloomLevel(process.argv[2] ?? 'data/stores/pages', { multiprocess: true })

  async function serve(request, response) {
    if (request.method === 'PUT') await db.put(request.url, await text(request))
    const value = await db.get(request.url)
    response.writeHead(value === undefined ? 404 : 200).end(value)
  }
  const server = createServer((request, response) =>
    serve(request, response).catch(() => response.writeHead(500).end()),
  )
  server.listen(0, '127.0.0.1').on('close', () => db.close())
}
