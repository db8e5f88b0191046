// Sensor readings under the key [room, minute]. They sort by room, and then by minute in numeric order.

import { BloomLevel } from 'bloom-level'
import { fromBufferKey, MAXIMUM_KEY, toBufferKey } from 'ordered-binary'

const tuple = { name: 'tuple', format: 'buffer', encode: toBufferKey, decode: fromBufferKey }
const db = new BloomLevel(process.argv[2] ?? 'data/stores/readings', { keyEncoding: tuple, valueEncoding: 'json' })

await db.put(['kitchen', 100], 22)
await db.put(['kitchen', 9], 19.5)
await db.put(['kitchen', 10], 20)
await db.put(['cellar', 10], 12)

// A tuple sorts before every longer tuple that starts with it, and MAXIMUM_KEY sorts after every element.
const kitchen = { gt: ['kitchen'], lt: ['kitchen', MAXIMUM_KEY] }
for await (const [key, degrees] of db.iterator(kitchen)) console.log(key, degrees)
console.log('Latest:', await db.values({ ...kitchen, reverse: true, limit: 1 }).all())
await db.close()
