// Each user's messages share a prefix. Most users have no messages, and prefix filters show that without a read.

import { mkdirSync, mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import { BloomLevel } from 'bloom-level'

const parent = process.argv[2] ?? 'data/stores'
mkdirSync(parent, { recursive: true })

for (const filter of [{}, { prefixSeparator: ':' }]) {
  const location = mkdtempSync(join(parent, 'inbox-'))
  // The last two options keep one table for each day and turn off the cache, so that every read is counted.
  const inbox = new BloomLevel(location, { filter, autoCompact: false, cacheSize: 0 })
  for (let day = 0; day < 10; day++) {
    const users = Array.from({ length: 100 }, (_, i) => 10_000 + i * 100 + day)
    await inbox.batch(users.map((user) => ({ type: 'put', key: `${user}:day ${day}`, value: 'Hello' })))
    await inbox.flush()
  }

  // ';' is the character after ':', so these bounds cover every key with the prefix.
  const messagesOf = (user) => inbox.values({ gte: `${user}:`, lt: `${user};` }).all()
  let messages = 0
  for (let user = 12_000; user < 13_000; user++) messages += (await messagesOf(user)).length
  console.log(`filter ${JSON.stringify(filter)}: ${messages} messages in ${inbox.stats().scans.blockReads} reads`)
  await inbox.close()
  await BloomLevel.destroy(location)
}
