import { decode, encode } from '@msgpack/msgpack'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { open } from '../support/stores.js'

const STANDARD = { valueEncoding: 'msgpack-standard' }
const RAW = { valueEncoding: 'view' }

const { value: values } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, false),
    fc.integer({ min: -200, max: 200 }),
    fc.maxSafeInteger(),
    fc.double().filter((number) => !Object.is(number, -0)),
    fc.string({ unit: 'grapheme', size: 'medium' }),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.array(tie('value')),
    fc.dictionary(
      fc.string().filter((key) => key !== '__proto__'),
      tie('value'),
      { noNullPrototype: true },
    ),
  ),
}))

test('another implementation reads what it writes, and it reads what the other writes', async () => {
  const db = await open(STANDARD)
  const property = fc.asyncProperty(values, async (inner) => {
    const value = { inner }
    await db.put('ours', value)
    await db.put('theirs', encode(value), RAW)
    expect(decode(await db.get('ours', { valueEncoding: 'buffer' }))).toEqual(value)
    expect(await db.getMany(['ours', 'theirs'])).toEqual([value, value])
  })
  await fc.assert(property, { seed: 1, numRuns: 400 })
})

test.each([
  ['undefined', undefined, null],
  ['an invalid date', new Date(Number.NaN), null],
  ['a Set', new Set([1, 2]), [1, 2]],
  ['a Map', new Map([[1, 'a']]), { 1: 'a' }],
  ['a typed array', Int16Array.of(1), Buffer.of(1, 0)],
  ['a small BigInt', 5n, 5],
  ['an object of 70,000 keys', ...Array(2).fill(Object.fromEntries(Array.from({ length: 70_000 }, (_, i) => [i, i])))],
])('%s is stored as a type of the specification', async (_, given, stored) => {
  const db = await open(STANDARD)
  await db.put('a', [given])
  expect(decode(await db.get('a', { valueEncoding: 'buffer' }))).toEqual([stored])
  expect(await db.get('a')).toEqual([stored])
})

test('an integer that a number cannot hold is a BigInt, and one past 64 bits is refused', async () => {
  const db = await open(STANDARD)
  const integers = [2n ** 53n + 1n, 2n ** 64n - 1n, -(2n ** 63n)]
  await db.put('a', encode(integers, { useBigInt64: true }), RAW)
  expect(await db.get('a')).toEqual(integers)
  await expect(db.put('a', 2n ** 64n)).rejects.toThrow('too large')
})

test("it works by name in any call and sublevel, and 'msgpack' keeps its own stored form", async () => {
  const db = await open()
  const value = { a: 1 }
  await db.put('call', value, STANDARD)
  await db.sublevel('s', STANDARD).put('k', value)
  await db.sublevel('t').sublevel('u').put('k', value, STANDARD)
  await db.put('dialect', value, { valueEncoding: 'msgpack' })
  const stored = await db.values({ valueEncoding: 'hex' }).all()
  expect(stored).toEqual(['81a16101', '81a16101', '81a16101', 'd4724091a16101'])
  expect(db.supports.encodings).toMatchObject({ msgpack: true, 'msgpack-standard': true })
})
