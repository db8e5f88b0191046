import { describe, expect, test } from 'vitest'
import { range } from '../support/random.js'
import { key, open, puts, reopen, TINY } from '../support/stores.js'

test('empty keys and values are stored, and differ from deleted ones', async () => {
  let db = await open()
  await db.put('text', '')
  await db.put('binary', Buffer.alloc(0), { valueEncoding: 'buffer' })
  await db.put('', 'the empty key')
  await db.put('gone', '')
  await db.del('gone')
  await db.flush()
  db = await reopen(db)
  expect(await db.getMany(['text', 'binary', '', 'gone'])).toEqual(['', '', 'the empty key', undefined])
  expect(await db.get('binary', { valueEncoding: 'buffer' })).toEqual(Buffer.alloc(0))
  expect(await db.hasMany(['text', 'gone'])).toEqual([true, false])
})

describe("the store shares no memory with its caller's buffers", () => {
  const binary = { keyEncoding: 'buffer', valueEncoding: 'buffer' }

  test.each([
    ['put', (db, k, v) => db.put(k, v)],
    ['batch', (db, k, v) => db.batch([{ type: 'put', key: k, value: v }])],
    ['a put queued behind a clear', (db, k, v) => Promise.all([db.clear(), db.put(k, v)])],
    [
      'a chained batch',
      async (db, k, v) => {
        const batch = db.batch().put(k, v)
        await null
        await batch.write()
      },
    ],
  ])('in %s', async (_, write) => {
    const db = await open(binary)
    await db.batch(puts(range(3000, key)))
    const [k, v] = [Buffer.from('key'), Buffer.from('value')]
    const written = write(db, k, v)
    k.fill(0)
    v.fill(0)
    await written
    expect(await db.get('key', { valueEncoding: 'utf8' })).toBe('value')
  })

  test('in what it reads from the memtable, a file or the cache', async () => {
    const db = await open(binary)
    await db.put('key', 'value')
    for (const step of [() => {}, () => db.flush(), () => {}, () => {}]) {
      await step()
      const [value, [[k, v]]] = [await db.get('key'), await db.iterator().all()]
      expect([value, k, v].map(String)).toEqual(['value', 'key', 'value'])
      expect(value.buffer.byteLength).toBe(5)
      for (const buffer of [value, k, v]) buffer.fill(0)
    }
  })

  test('in the keys of a long getMany', async () => {
    const db = await open(binary)
    await db.put('key', 'value')
    const k = Buffer.from('key')
    const values = db.hasMany(range(30_000, () => k))
    k.fill(0)
    expect(new Set(await values)).toEqual(new Set([true]))
  })
})

test("the 'view' encoding stores the bytes of any typed array", async () => {
  const db = await open({ valueEncoding: 'view' })
  await db.put('floats', new Float64Array([1.5, Number.NaN]))
  expect([...new Float64Array((await db.get('floats')).buffer)]).toEqual([1.5, Number.NaN])
})

test('close stores pending puts, closes iterators, and waits for a compaction that was asked for', async () => {
  let db = await open(TINY)
  const iterator = db.iterator()
  const pending = [
    ...range(500, (i) => db.put(key(i), 'x', { sync: i % 50 === 0 })),
    db.compactRange(),
    db.getMany(range(10_000, key)),
  ]
  await db.close()
  await Promise.all(pending)
  await expect(iterator.next()).rejects.toMatchObject({ code: 'LEVEL_ITERATOR_NOT_OPEN' })
  db = await reopen(db)
  expect(await db.keys().all()).toEqual(range(500, key))
})

describe('calls that nobody awaits', () => {
  test('apply in order, and each read sees the store as of its call', async () => {
    const db = await open(TINY)
    const sub = db.sublevel('sub')
    await sub.open()
    for (const level of [db, sub]) {
      const reads = range(300, (i) => {
        void (i % 2 ? level.put('k', `${i}`) : level.batch(puts(['k', key(i)], () => `${i}`)))
        return Promise.all([
          level.get('k'),
          level.getSync('k'),
          level
            .values({ gte: 'k' })
            .all()
            .then(([v]) => v),
        ])
      })
      expect(await Promise.all(reads)).toEqual(range(300, (i) => range(3, () => `${i}`)))
    }
  })

  test.each([5, 5000])('stay behind a clear of %i keys', async (count) => {
    const db = await open()
    await db.batch(puts(range(count, key)))
    const last = key(count - 1)
    const calls = [
      db.put('early', 'x'),
      db.get(last),
      db.clear(),
      db.put(last, 'late'),
      db.put('a', 'x'),
      db.clear({ gte: 'a' }),
    ]
    expect((await Promise.all(calls))[1]).toBe(`value of ${last}`)
    expect(await db.iterator().all()).toEqual([[last, 'late']])
  })

  test('share one log record in a tick', async () => {
    const db = await open()
    await Promise.all(range(100, (i) => db.put(key(i), 'xx')))
    expect(db.stats().writes).toMatchObject({ userBytes: 100 * 10, logBytes: 24 + 100 * (8 + 10) })
  })
})

test.each([
  ['gets', (db) => db.get('k')],
  ['puts', (db) => db.put('k', 'v')],
  ['scans', (db) => db.keys().all()],
  ['getMany', (db) => db.getMany(['k'])],
  ['64 gets at a time', (db) => Promise.all(range(64, () => db.has('k')))],
])('an endless loop of awaited %s lets a timer fire', async (_, call) => {
  const db = await open({ writeBufferSize: 2 ** 28 })
  let fired = false
  setTimeout(() => {
    fired = true
  }, 1)
  for (let calls = 0; !fired && calls < 1e6; calls++) await call(db)
  expect(fired).toBe(true)
})

describe('limits', () => {
  test('a write past a limit is refused whole, and the other writes of its tick are stored', async () => {
    const db = await open({ valueEncoding: 'buffer' })
    const huge = Buffer.allocUnsafeSlow(500 * 2 ** 20 + 1)
    const large = huge.subarray(0, 400 << 20)
    const results = await Promise.allSettled([
      db.put('before', 'x'),
      db.put('é'.repeat(2 ** 19 + 1), 'x'),
      db.del('k'.repeat(2 ** 20 + 1)),
      db.batch([...puts(['part']), ...puts(['huge'], () => huge)]),
      db.batch(puts(['a', 'b', 'c'], () => large)),
      db.put('unencodable', () => {}, { valueEncoding: 'json' }),
      db.put('after', 'x'),
    ])
    expect(results.map(({ reason }) => reason?.code)).toEqual([
      undefined,
      ...[
        'LEVEL_INVALID_KEY',
        'LEVEL_INVALID_KEY',
        'LEVEL_INVALID_VALUE',
        'LEVEL_INVALID_VALUE',
        'LEVEL_INVALID_VALUE',
      ],
      undefined,
    ])
    expect(results[1].reason.message).toContain('1048578 bytes is past the limit of 1048576')
    expect(() => db.batch().put('huge', huge)).toThrow(/past the limit/)
    expect(await (await reopen(db)).keys().all()).toEqual(['after', 'before'])
  })
})
