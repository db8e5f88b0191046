// Subclasses, hooks and wrappers see every call.

import { expect, onTestFinished, test, vi } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range } from '../support/random.js'
import { BloomLevel, key, open, puts, scratch } from '../support/stores.js'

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

test("a subclass's checks of keys and values see plain calls", async () => {
  const seen = []
  class Strict extends BloomLevel {
    _assertValidKey(key) {
      seen.push(key)
    }

    _assertValidValue(value) {
      seen.push(value)
    }
  }
  const db = new Strict(scratch())
  await db.open()
  await db.put('put', '1')
  await db.batch([{ type: 'put', key: 'batch', value: '2' }])
  await db.get('get')
  await db.close()
  expect(seen).toEqual(['put', '1', 'batch', '2', 'get'])
})

test.each([
  ['next', 'the iterator', (iterator) => iterator],
  ['_next', 'the iterator', (iterator) => iterator],
  ['next', 'its class', (iterator) => Object.getPrototypeOf(iterator)],
])('a wrapper of %s on %s sees every entry of a `for await` loop', async (method, _, owner) => {
  const db = await open()
  await db.batch(puts(range(100, key)))
  const iterator = db.keys()
  const wrapper = vi.spyOn(owner(iterator), method)
  onTestFinished(() => wrapper.mockRestore())
  const keys = []
  for await (const k of iterator) keys.push(k)
  expect([keys.length, wrapper.mock.calls.length]).toEqual([100, 101])
})

test('an iterator says how many entries it has read ahead, as in classic-level', async () => {
  const db = await open()
  await db.batch(puts(range(3, key)))
  const iterator = db.iterator()
  await iterator.next()
  expect(iterator.cached).toBe(0)
})
