// A plain `get`, `put` or `batch` skips some of abstract-level's steps. Nothing but its speed may show that.

import { AbstractLevel } from 'abstract-level'
import { expect, test } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { BloomLevel, open, scratch } from '../support/stores.js'

test('hooks and listeners see a put, from when they are added until they are removed', async () => {
  const db = await open()
  const seen = []
  const [hook, listener] = [({ key }) => seen.push(`hook ${key}`), ([{ key }]) => seen.push(`event ${key}`)]
  await db.put('a', 'x')
  db.hooks.prewrite.add(hook)
  await db.put('b', 'x')
  db.hooks.prewrite.delete(hook)
  db.once('write', listener)
  await db.put('c', 'x', { sync: true })
  await db.put('d', 'x')
  expect(seen).toEqual(['hook b', 'event c'])
})

test('a subclass gets the encoded entry and every option', async () => {
  const calls = []
  class Watched extends BloomLevel {
    _put(...call) {
      calls.push(call)
      return super._put(...call)
    }
  }
  const db = new Watched(scratch(), { valueEncoding: 'json' })
  await db.open()
  await db.put('k', [1], { sync: true, own: 1 })
  await db.close()
  expect(calls).toEqual([['k', '[1]', { sync: true, own: 1, keyEncoding: 'utf8', valueEncoding: 'utf8' }]])
})

test('a put that fails rejects a promise of its own, and never throws', async () => {
  const fs = new MemoryFileSystem()
  const db = await open({ fs, valueEncoding: 'json' }, '/store')
  await expect(db.put('k', 1n)).rejects.toThrow(TypeError)
  fs.capacity = 0
  const [first, second] = [db.put('a', 1), db.put('b', 2)]
  expect(first).not.toBe(second)
  await Promise.all([first, second].map((put) => expect(put).rejects.toThrow('ENOSPC')))
})

test('the writes of one tick resolve in the order of their calls', async () => {
  const db = await open()
  const order = []
  const writes = [db.del('a'), db.put('b', 'x'), db.batch([{ type: 'del', key: 'c' }]), db.put('d', 'x')]
  await Promise.all(writes.map((write, i) => write.then(() => order.push(i))))
  expect(order).toEqual([0, 1, 2, 3])
})

const PUT = { type: 'put', key: 'k', value: [1] }

test.each([
  ['a put and a deletion', [PUT, { type: 'del', key: 5 }]],
  ['no operations', []],
  ['a field of its own', [PUT, { ...PUT, own: 1 }]],
  ['an encoding', [{ ...PUT, value: 'x', valueEncoding: 'buffer' }]],
  ['a deletion with a value', [{ ...PUT, type: 'del' }]],
  ['options', [PUT], { sync: true, valueEncoding: 'utf8' }],
  ['no key', [PUT, { ...PUT, key: null }]],
  ['no value', [{ type: 'put', key: 'k' }]],
  ['a value that JSON refuses', [PUT, { ...PUT, value: 1n }]],
  ['a wrong type', [{ type: 'get', key: 'k' }]],
  ['a null', [PUT, null]],
  ['a hole', Object.assign([PUT], { 2: PUT })],
  ['no array', undefined],
])('a batch with %s does what abstract-level would do with it', async (_, operations, options) => {
  const outcomeOf = async (batch) => {
    const db = await open({ fs: new MemoryFileSystem(), valueEncoding: 'json' }, '/store')
    const calls = []
    db.prefixKey = (key) => `prefix ${key}`
    db._batch = (...call) => calls.push(call) && BloomLevel.prototype._batch.apply(db, call)
    const error = await batch.call(db, operations, options).catch(String)
    return { error, calls, entries: await db.iterator({ valueEncoding: 'utf8' }).all() }
  }
  expect(await outcomeOf(BloomLevel.prototype.batch)).toEqual(await outcomeOf(AbstractLevel.prototype.batch))
})
