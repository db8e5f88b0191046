// Run by Jest, from tools.check.js. Jest gives a test its own Promise class, which Node's own promises don't belong to.

import { join } from 'node:path'
import { expect, test } from '@jest/globals'
import { BloomLevel } from 'bloom-level'
import { VALUES } from './encodings.js'
import { turnsDuring } from './turns.js'

test.each(['json', 'msgpack', 'hex'])(
  '2,000 awaited gets of one key all give its %s value',
  async (valueEncoding) => {
    const db = new BloomLevel(join(__dirname, valueEncoding), { valueEncoding })
    try {
      const value = VALUES[valueEncoding](7)
      await db.put('key', value)
      const turns = await turnsDuring(async () => {
        for (let i = 0; i < 2000; i++) expect(await db.get('key')).toEqual(value)
      })
      expect(turns).toBeGreaterThan(0)
    } finally {
      await db.close()
    }
  },
  60_000,
)
