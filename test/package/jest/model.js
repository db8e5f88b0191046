// Run by Jest, from tools.check.js: a random history against a sorted map, in every encoding. Jest runs the store in a
// realm of its own, where Node's own promises, errors and arrays fail `instanceof`.

import { join } from 'node:path'
import { expect, test } from '@jest/globals'
import { BloomLevel } from 'bloom-level'
import { range, seeded } from '../../support/random.js'
import { select } from '../../support/sorted-map.js'
import { VALUES } from './encodings.js'
import { turnsDuring } from './turns.js'

const KEYS = 1000
const ROUNDS = 6
const STEPS_PER_ROUND = 500

/** Small enough for the history to fill several tables, and for most reads to miss the cache. */
const OPTIONS = { writeBufferSize: 32 << 10, maxFileSize: 16 << 10, blockSize: 512, cacheSize: 8 << 10 }

/** The model's keys are three bytes in hex. Each function encodes them so that the stored keys sort in the same order. */
const KEY_FORMS = {
  buffer: (hex) => Buffer.from(hex, 'hex'),
  view: (hex) => Uint8Array.from(Buffer.from(hex, 'hex')),
  base64: (hex) => Buffer.from(hex, 'hex').toString('base64'),
}
const hexOf = (number) => (number * 257).toString(16).padStart(6, '0')

/** `toEqual` tells a Buffer from a plain Uint8Array, and the view encoding may return either. */
const plain = (item) => (ArrayBuffer.isView(item) ? Uint8Array.from(item) : item)

class History {
  model = new Map()

  constructor(db, encoding, seed) {
    this.db = db
    this.random = seeded(seed)
    this.keyOf = KEY_FORMS[encoding] ?? ((hex) => hex)
    this.makeValue = VALUES[encoding]
    this.comparable = encoding === 'view' ? plain : (item) => item
  }

  anyKey = () => hexOf(this.random(KEYS))
  someKeys = () => range(this.random(20), this.anyKey)

  /** A short range, as options for the model and as options for the store. */
  anyRange() {
    const { random } = this
    const start = random(KEYS)
    const end = start + random(30)
    const [lower, upper] = [random.pick(['gt', 'gte']), random.pick(['lt', 'lte'])]
    const rest = { reverse: random(2) === 0, limit: random.pick([-1, -1, 5]) }
    const options = (form) => ({ ...rest, [lower]: form(hexOf(start)), [upper]: form(hexOf(end)) })
    return [options(String), options(this.keyOf)]
  }

  expectSame(actual, expected) {
    expect(actual.map(this.comparable)).toEqual(expected)
  }

  expectEntries(actual, expected) {
    this.expectSame(
      actual.flat(),
      expected.flatMap(([key, value]) => [this.keyOf(key), value]),
    )
  }

  async put() {
    const [key, value] = [this.anyKey(), this.makeValue(this.random(1e6))]
    this.model.set(key, value)
    await this.db.put(this.keyOf(key), value)
  }

  async del() {
    const key = this.anyKey()
    this.model.delete(key)
    await this.db.del(this.keyOf(key))
  }

  async batch() {
    const operations = this.someKeys().map((key) => {
      const value = this.random(5) === 0 ? undefined : this.makeValue(this.random(1e6))
      if (value === undefined) this.model.delete(key)
      else this.model.set(key, value)
      return { type: value === undefined ? 'del' : 'put', key: this.keyOf(key), value }
    })
    await this.db.batch(operations)
  }

  async clear() {
    const [forModel, forStore] = this.anyRange()
    for (const [key] of select(this.model, forModel).entries) this.model.delete(key)
    await this.db.clear(forStore)
  }

  async readOne(key = this.anyKey()) {
    const value = this.model.get(key)
    this.expectSame([await this.db.get(this.keyOf(key)), this.db.getSync(this.keyOf(key))], [value, value])
    expect(await this.db.has(this.keyOf(key))).toBe(this.model.has(key))
  }

  async readMany(keys = this.someKeys()) {
    const values = keys.map((key) => this.model.get(key))
    this.expectSame(await this.db.getMany(keys.map(this.keyOf)), values)
    expect(await this.db.hasMany(keys.map(this.keyOf))).toEqual(keys.map((key) => this.model.has(key)))
  }

  async scan([forModel, forStore] = this.anyRange()) {
    const { entries } = select(this.model, forModel)
    const oneByOne = []
    for await (const entry of this.db.iterator(forStore)) oneByOne.push(entry)
    this.expectEntries(oneByOne, entries)
    const [keys, values] = [await this.db.keys(forStore).all(), await this.db.values(forStore).all()]
    expect(values).toHaveLength(keys.length)
    this.expectEntries(
      keys.map((key, i) => [key, values[i]]),
      entries,
    )
  }

  async seek() {
    const target = this.anyKey()
    const iterator = this.db.iterator()
    iterator.seek(this.keyOf(target))
    const entries = [await iterator.next(), await iterator.next()].filter(Boolean)
    await iterator.close()
    this.expectEntries(entries, select(this.model).from(target).slice(0, 2))
  }

  async readEverything() {
    const keys = range(KEYS, hexOf)
    for (const key of keys) await this.readOne(key)
    await this.readMany(keys)
    await this.scan([{}, {}])
  }
}

const WEIGHTS = { put: 8, del: 2, batch: 4, clear: 1, readOne: 8, readMany: 2, scan: 1, seek: 1 }
const STEPS = Object.entries(WEIGHTS).flatMap(([name, weight]) => range(weight, () => name))

test.each(Object.keys(VALUES).map((encoding, seed) => [encoding, seed]))(
  'with %s keys and values, the store answers as a sorted map does, seed %i',
  async (encoding, seed) => {
    const db = new BloomLevel(join(__dirname, encoding), { ...OPTIONS, keyEncoding: encoding, valueEncoding: encoding })
    try {
      await db.open()
      const history = new History(db, encoding, seed)
      for (let round = 0; round < ROUNDS; round++) {
        for (let step = 0; step < STEPS_PER_ROUND; step++) await history[history.random.pick(STEPS)]()
        await (round % 3 === 1 ? db.compactRange() : db.flush())
      }
      expect(db.stats().tables.some((table) => table.level > 0)).toBe(true)
      await db.close()
      await db.open()
      expect(await turnsDuring(() => history.readEverything())).toBeGreaterThan(0)
    } finally {
      await db.close()
    }
  },
  60_000,
)
