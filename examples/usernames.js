// Checks whether a username is taken. Most names are free, and the filter shows that without asking the store.

import { BloomLevel } from 'bloom-level'
import { ScalableBloomFilter } from 'bloom-level/filters'

const users = new BloomLevel(process.argv[2] ?? 'data/stores/usernames')
await users.batch(Array.from({ length: 5000 }, (_, i) => ({ type: 'put', key: `user${i}`, value: '' })))

// When a user signs up, add the name to the filter before you store it.
const names = new ScalableBloomFilter({ capacity: 1000, falsePositiveRate: 0.01 })
for await (const name of users.keys()) names.add(name)

async function check(name) {
  if (!names.has(name)) return 'free, says the filter'
  return (await users.has(name)) ? 'taken' : 'free, after a false "maybe"'
}

console.log(`user42: ${await check('user42')}`)
console.log(`ada: ${await check('ada')}`)

let mistakes = 0
for (let i = 0; i < 100_000; i++) if ((await check(`guest${i}`)).includes('maybe')) mistakes++
console.log(`The chance of a false "maybe" for a free name: ${(names.expectedFalsePositiveRate * 100).toFixed(2)}%`)
console.log(`Of 100000 free names, ${mistakes} needed the store.`)
await users.close()
