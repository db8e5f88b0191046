// Stops lookups of keys that don't exist before they reach the cache or the database.

import { BloomLevel } from 'bloom-level'
import { CountingBloomFilter } from 'bloom-level/filters'

const database = new BloomLevel(process.argv[2] ?? 'data/stores/products', { valueEncoding: 'json' })
const cache = new Map()
const guard = new CountingBloomFilter({ capacity: 2000, falsePositiveRate: 0.001 })
for await (const id of database.keys()) guard.add(id)

async function get(id) {
  if (!guard.has(id)) return undefined
  const product = cache.get(id) ?? (await database.get(id))
  if (product !== undefined) cache.set(id, product)
  return product
}

// The guard must count each key exactly once, so these two functions ask the database first.
// Don't run two calls at the same time for one key.
async function put(id, product) {
  if (!(await database.has(id))) guard.add(id)
  await database.put(id, product)
  cache.delete(id)
}

async function remove(id) {
  if (!(await database.has(id))) return
  await database.del(id)
  guard.delete(id)
  cache.delete(id)
}

for (let i = 0; i < 2000; i++) await put(`product${i}`, { price: i })
await remove('product7')
console.log('product8:', await get('product8'), 'product7:', await get('product7'))

const before = database.stats().reads.gets
for (let i = 0; i < 100_000; i++) await get(`missing${i}`)
console.log(`Of 100000 lookups of missing products, ${database.stats().reads.gets - before} reached the database.`)
await database.close()
