// A hundred buyers want the last ten tickets at once. No lock is needed, and no ticket is sold twice.

import { BloomLevel } from 'bloom-level'

const stock = new BloomLevel(process.argv[2] ?? 'data/stores/stock', { valueEncoding: 'json' })
await stock.put('tickets', 10)

async function buy(item) {
  // There is no await between the read and the write, so no other code can run between them.
  const left = stock.getSync(item)
  if (left === 0) return false
  await stock.put(item, left - 1, { sync: true })
  return true
}

const sales = await Promise.all(Array.from({ length: 100 }, () => buy('tickets')))
console.log(`Sold ${sales.filter(Boolean).length}, and ${await stock.get('tickets')} are left.`)
await stock.close()
