// A hundred buyers want the last ten tickets at once. No ticket is sold twice, and each sale has its order.

import { BloomLevel } from 'bloom-level'

const db = new BloomLevel(process.argv[2] ?? 'data/stores/stock', { valueEncoding: 'json' })
const orders = db.sublevel('orders')
await db.put('tickets', 10)
await orders.clear()

function buy(item, buyer) {
  return db.transaction(async (tx) => {
    const left = await tx.get(item)
    if (left === 0) return
    tx.put(item, left - 1)
    tx.put(buyer, item, { sublevel: orders })
  })
}

await Promise.all(Array.from({ length: 100 }, (_, i) => buy('tickets', `buyer ${i}`)))
console.log(`Sold ${(await orders.keys().all()).length}, and ${await db.get('tickets')} are left.`)
await db.close()
