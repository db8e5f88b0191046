import { describe, expect, test } from 'vitest'
import { diskThatIs } from '../support/disks.js'
import { key, open, puts, scratch, TINY } from '../support/stores.js'
import { contentionTests } from './contention.js'

const JSON_VALUES = { valueEncoding: 'json' }

test('a transaction reads its own writes, commits them together, and resolves to its result', async () => {
  const db = await open(JSON_VALUES)
  await db.batch(puts(['a', 'b'], () => 1))
  const result = await db.transaction(async (tx) => {
    tx.put('a', 2).del('b').put('c', { n: 3 })
    expect(await db.getMany(['a', 'b', 'c'])).toEqual([1, 1, undefined])
    return [await tx.getMany(['a', 'b', 'c', 'd']), await tx.has('b'), await tx.has('c'), await tx.get('a')]
  })
  expect(result).toEqual([[2, undefined, { n: 3 }, undefined], false, true, 2])
  expect(await db.getMany(['a', 'b', 'c'])).toEqual([2, undefined, { n: 3 }])
})

test('if the function throws, nothing is written, and tx is of no use afterwards', async () => {
  const db = await open()
  let kept
  const failing = db.transaction((tx) => {
    kept = tx.put('a', '1')
    throw new RangeError('not enough')
  })
  await expect(failing).rejects.toThrow(RangeError)
  expect(await db.keys().all()).toEqual([])
  expect(() => kept.put('a', '1')).toThrow(expect.objectContaining({ code: 'LEVEL_TRANSACTION_NOT_OPEN' }))
  await expect(kept.get('a')).rejects.toMatchObject({ code: 'LEVEL_TRANSACTION_NOT_OPEN' })
})

test('sublevels have transactions, which reach their siblings and use the encodings of each', async () => {
  const db = await open()
  const [accounts, log] = [
    db.sublevel('accounts', JSON_VALUES),
    db.sublevel('x').sublevel('log', { keyEncoding: 'hex' }),
  ]
  await accounts.transaction(async (tx) => {
    tx.put('a', { n: ((await tx.get('a'))?.n ?? 0) + 1 }).put('41', 'paid', { sublevel: log })
    expect(await tx.get('!x!!log!A', { sublevel: db, valueEncoding: 'buffer' })).toEqual(Buffer.from('paid'))
  })
  expect(await db.iterator().all()).toEqual([
    ['!accounts!a', '{"n":1}'],
    ['!x!!log!A', 'paid'],
  ])
  const foreign = (await open()).sublevel('accounts')
  await expect(db.transaction((tx) => tx.get('a', { sublevel: foreign }))).rejects.toThrow(/same database/)
})

test('a write counts as of its call, whatever happens to its object or buffer later', async () => {
  const db = await open({ ...JSON_VALUES, keyEncoding: 'buffer' })
  const [name, value] = [Buffer.from('a'), { n: 1 }]
  await db.transaction((tx) => {
    tx.put(name, value)
    name[0]++
    value.n++
    tx.put(name, value)
  })
  expect(await db.iterator({ keyEncoding: 'utf8' }).all()).toEqual([
    ['a', { n: 1 }],
    ['b', { n: 2 }],
  ])
})

test.each([
  ['a put', 'a', (db) => db.put('a', '2'), 2],
  ['a deletion', 'a', (db) => db.del('a'), 2],
  ['a put of a key that was read as absent', 'b', (db) => db.put('b', ''), 2],
  ['a clear of a large range', 'a', (db) => db.clear(), 2],
  ['a put of another key', 'a', (db) => db.put('b', '2'), 1],
  ['a flush and a compaction', 'a', (db) => db.flush().then(() => db.compactRange()), 1],
])('%s during a transaction that read %s', async (_, read, interfere, expectedRuns) => {
  const db = await open({ ...TINY, fs: diskThatIs('slow', 1) }, '/store')
  await db.batch(puts(['a', ...Array.from({ length: 50 }, (_, i) => key(i))], () => '1'))
  let runs = 0
  await db.transaction(async (tx) => {
    const before = await tx.get(read)
    if (++runs === 1) await interfere(db)
    expect(await tx.get(read)).toBe(before)
    tx.put('copy', String(before))
  })
  expect([runs, await db.get('copy')]).toEqual([expectedRuns, String(await db.get(read))])
})

test('hooks see each commit as a batch, and only the one that succeeds emits a write', async () => {
  const db = await open(JSON_VALUES)
  const events = []
  db.hooks.prewrite.add((op, batch) => op.key === 'b' && batch.add({ type: 'put', key: 'index', value: op.value.n }))
  db.on('write', (operations) => events.push(operations.map(({ key, value }) => [key, value])))
  await db.transaction(async (tx) => {
    const n = (await tx.get('a')) ?? 0
    if (n === 0) await db.put('a', 5)
    tx.put('b', { n })
  })
  expect(events).toEqual([
    [['a', 5]],
    [
      ['b', { n: 5 }],
      ['index', 5],
    ],
  ])
})

test.each([0, 5])(
  'with maxRetries %i, the function runs once more than that, and nothing is written',
  async (maxRetries) => {
    const db = await open(JSON_VALUES)
    let runs = 0
    const losing = async (tx) => {
      await tx.get('a')
      await db.put('a', ++runs)
      tx.put('b', 1)
    }
    await expect(db.transaction(losing, { maxRetries })).rejects.toMatchObject({ code: 'LEVEL_CONFLICT' })
    expect([runs, await db.has('b')]).toEqual([maxRetries + 1, false])
  },
)

test('a signal aborts a transaction whose function never ends, and one that has not begun', async () => {
  const db = await open()
  const controller = new AbortController()
  const { signal } = controller
  const hanging = (tx) => new Promise(() => tx.put('a', '1') && controller.abort())
  await expect(db.transaction(hanging, { signal })).rejects.toMatchObject({ code: 'LEVEL_ABORTED' })
  await expect(db.transaction(expect.unreachable, { signal })).rejects.toMatchObject({ code: 'LEVEL_ABORTED' })
  expect(await db.keys().all()).toEqual([])
})

test('a transaction waits for opening, and fails if the store closes under it', async () => {
  const db = await open()
  await db.close()
  await expect(db.transaction(() => {})).rejects.toMatchObject({ code: 'LEVEL_DATABASE_NOT_OPEN' })
  const opening = db.open()
  await Promise.all([db.transaction((tx) => tx.put('a', '1'), { sync: true }), opening])
  const interrupted = db.transaction(async (tx) => {
    tx.put('a', '2')
    await db.close()
    await db.open()
  })
  await expect(interrupted).rejects.toMatchObject({ code: 'LEVEL_DATABASE_NOT_OPEN' })
  expect(await db.get('a')).toBe('1')
})

test('a read-only store runs transactions that only read', async () => {
  const location = scratch()
  await (await open({}, location)).put('a', '1')
  const reader = await open({ readOnly: true }, location)
  expect(await reader.transaction((tx) => tx.get('a'))).toBe('1')
  const writing = reader.transaction(async (tx) => tx.put('b', await tx.get('a')))
  await expect(writing).rejects.toMatchObject({ code: 'LEVEL_READONLY' })
})

test.each([
  [[null], /'fn' must be a function/],
  [[() => {}, { maxRetries: -1 }], /'maxRetries' must be from 0/],
  [[() => {}, { maxRetries: 1.5 }], /'maxRetries' must be a whole number/],
  [[() => {}, { signal: {} }], /'signal' must be an AbortSignal/],
  [[(tx) => tx.put(null, '1')], /Key cannot be null/],
  [[(tx) => tx.put('a')], /Value cannot be null/],
  [[(tx) => tx.getMany('a')], /'keys' must be an array/],
  [[(tx) => tx.put('a', '{').get('a', JSON_VALUES)], /Could not decode/],
])('bad arguments are refused by name: %#', async (call, message) => {
  await expect((await open()).transaction(...call)).rejects.toThrow(message)
})

describe('on a plain store', () => contentionTests(async (options) => [await open(options)]))
