import { AbstractIterator } from 'abstract-level'
import { describe, expect, onTestFinished, test } from 'vitest'
import { range } from '../support/random.js'
import { key, open, puts } from '../support/stores.js'

describe.each(['the memtable', 'tables'])('with the data in %s', (place) => {
  async function holding(keys, value) {
    const db = await open({ blockSize: 256 })
    await db.batch(puts(keys, value))
    if (place === 'tables') await db.flush()
    expect(db.stats().tables).toHaveLength(place === 'tables' ? 1 : 0)
    return db
  }

  test('a reverse scan starts at the last key within a bound that is no key', async () => {
    const db = await holding(['a', 'c', 'e'])
    expect(await db.keys({ reverse: true, lte: 'd' }).all()).toEqual(['c', 'a'])
    expect(await db.keys({ reverse: true, lt: 'z' }).all()).toEqual(['e', 'c', 'a'])
    expect(await db.keys({ reverse: true, lt: 'a' }).all()).toEqual([])
  })

  test('a seek backwards leaves nothing over from what was read before', async () => {
    const db = await holding(range(5000, key))
    const iterator = db.keys()
    iterator.seek(key(3000))
    expect(await iterator.next()).toBe(key(3000))
    iterator.seek(key(10))
    expect(await iterator.all()).toEqual(range(4990, (i) => key(10 + i)))
  })

  test('a range whose bounds cross is empty, and clearing it deletes nothing', async () => {
    const keys = [...'abcdmnz']
    const db = await holding(keys)
    for (const reverse of [false, true]) {
      expect(await db.keys({ gte: 'm', lte: 'c', reverse }).all()).toEqual([])
      await db.clear({ gte: 'm', lte: 'c', reverse })
    }
    expect(await db.keys().all()).toEqual(keys)
  })

  test("keys sort by their UTF-8 bytes, where JavaScript's < would not", async () => {
    const sorted = ['Z', '\uFF3A', '\u{1D655}']
    const db = await holding(sorted.toReversed())
    expect(await db.keys().all()).toEqual(sorted)
    expect(await db.keys({ gt: '\uFF3A' }).all()).toEqual(['\u{1D655}'])
  })

  test('nextv stops once it has passed highWaterMarkBytes', async () => {
    const db = await holding(range(2000, key))
    const entryBytes = 8 + 'value of '.length + 8
    expect(await db.iterator({ highWaterMarkBytes: 0 }).nextv(10)).toHaveLength(1)
    expect(await db.iterator({ highWaterMarkBytes: entryBytes * 3 }).nextv(10)).toHaveLength(4)
    expect(await db.iterator().nextv(2000)).toHaveLength(Math.floor(16384 / entryBytes) + 1)
    expect(await db.iterator({ highWaterMarkBytes: 0 }).all()).toHaveLength(2000)
  })

  test('a for-await loop keeps count, follows a seek, and closes its iterator when left', async () => {
    const iterator = (await holding(range(100, key))).keys()
    const seen = []
    for await (const found of iterator) {
      seen.push(found)
      expect(iterator.count).toBe(seen.length)
      if (found === key(4)) iterator.seek(key(90))
      if (found === key(92)) break
    }
    expect(seen).toEqual([0, 1, 2, 3, 4, 90, 91, 92].map(key))
    await expect(iterator.next()).rejects.toMatchObject({ code: 'LEVEL_ITERATOR_NOT_OPEN' })
  })

  test('a for-await loop fails at the very entry that cannot be decoded, or once the store is closed', async () => {
    const db = await holding(range(10, key), (k) => (k === key(7) ? '{' : '1'))
    const seen = []
    const loop = async (options, body) => {
      for await (const [found] of db.iterator(options)) await body(found)
    }
    await expect(loop({ valueEncoding: 'json' }, (found) => seen.push(found))).rejects.toMatchObject({
      code: 'LEVEL_DECODE_ERROR',
    })
    expect(seen).toEqual(range(7, key))
    await expect(loop({}, (found) => found === key(3) && db.close())).rejects.toMatchObject({
      code: 'LEVEL_ITERATOR_NOT_OPEN',
    })
  })
})

test("a for-await loop works without the symbols of abstract-level's that make it quick", async () => {
  const db = await open({ valueEncoding: 'json' })
  await db.batch(puts(['a', 'b', 'c'], (k) => [k]))
  const iterator = db.values()
  const { keyEncoding, valueEncoding } = AbstractIterator
  onTestFinished(() => Object.assign(AbstractIterator, { keyEncoding, valueEncoding }))
  Object.assign(AbstractIterator, { keyEncoding: undefined, valueEncoding: undefined })
  const seen = []
  for await (const value of iterator) seen.push(value)
  expect(seen).toEqual([['a'], ['b'], ['c']])
})
