// Sends a URL blocklist to a client as a filter. The client asks the server only when the filter says "maybe".

import { once } from 'node:events'
import { createServer } from 'node:http'
import { BloomLevel } from 'bloom-level'
import { BinaryFuseFilter } from 'bloom-level/filters'

// This part is the server.
const blocked = new BloomLevel(process.argv[2] ?? 'data/stores/blocklist')
const urls = Array.from({ length: 20_000 }, (_, i) => `https://bad${i}.example/`)
await blocked.batch(urls.map((key) => ({ type: 'put', key, value: '' })))
const shipped = BinaryFuseFilter.from(await blocked.keys().all(), { fingerprintBits: 8 }).toBytes()

const server = createServer(async (request, response) => {
  const url = new URL(request.url, 'http://localhost').searchParams.get('url')
  response.end(url === null ? shipped : JSON.stringify(await blocked.has(url)))
})
await once(server.listen(0, '127.0.0.1'), 'listening')
const origin = `http://127.0.0.1:${server.address().port}`

// This part is the client. It uses nothing that is specific to Node.
const filter = BinaryFuseFilter.fromBytes(new Uint8Array(await (await fetch(origin)).arrayBuffer()))
let calls = 0

async function isBlocked(url) {
  if (!filter.has(url)) return false
  calls++
  return (await fetch(`${origin}/?${new URLSearchParams({ url })}`)).json()
}

let refused = 0
for (let i = 0; i < 10_000; i++) if (await isBlocked(`https://good${i}.example/`)) refused++
console.log(`${urls.length} URLs travel as ${shipped.length} bytes.`)
console.log(`10000 good URLs: ${calls} calls to the server, ${refused} blocked.`)
console.log(`${urls[7]} is blocked: ${await isBlocked(urls[7])}`)
server.close()
await blocked.close()
