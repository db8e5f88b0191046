import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import * as library from '../../src/filters/index.ts'
import { filled, keyFamilies, take } from './measure.js'

const { BinaryFuseFilter, BlockedBloomFilter, BloomFilter, CountingBloomFilter, ScalableBloomFilter } = library
const growing = [BloomFilter, BlockedBloomFilter, CountingBloomFilter, ScalableBloomFilter]

const anyKey = fc.oneof(fc.string({ unit: 'binary' }), fc.string(), fc.uint8Array(), fc.double(), fc.nat(20))
const anyKeys = fc.array(anyKey, { maxLength: 200, size: 'max' })
const anySize = fc.record({
  capacity: fc.integer({ min: 1, max: 300 }),
  falsePositiveRate: fc.constantFrom(0.999, 0.5, 0.1, 0.01, 1e-6, 1e-15),
})

function expectToHold(filter, keys) {
  const copy = filter.constructor.fromBytes(filter.toBytes())
  expect(keys.filter((key) => !filter.has(key) || !copy.has(key))).toEqual([])
  for (const name of ['bits', 'hashes', 'capacity', 'count', 'expectedFalsePositiveRate']) {
    expect(copy[name]).toBe(filter[name])
  }
}

test('the entry point exports the filters and formulas, and nothing else', () => {
  expect(Object.keys(library).sort()).toEqual([
    ...[BinaryFuseFilter, ...growing].map((Class) => Class.name).sort(),
    ...['approximateFalsePositiveRate', 'falsePositiveRate', 'murmur3', 'optimalBits', 'optimalHashes'],
  ])
})

describe.each(growing)('$name', (Class) => {
  const sized = { capacity: 100, falsePositiveRate: 0.01 }

  test('has no false negative at any load, before or after a trip through bytes', () => {
    const holds = fc.property(anySize, anyKeys, (size, keys) => expectToHold(filled(new Class(size), keys), keys))
    fc.assert(holds, { seed: 1 })
  })

  test('is as new after clear', () => {
    const filter = filled(new Class(sized), take(keyFamilies.counters, 0, 500))
    expect(filter.expectedFalsePositiveRate).toBeGreaterThan(0)
    filter.clear()
    expect(filter).toMatchObject({ count: 0, fillRatio: 0, expectedFalsePositiveRate: 0 })
    expect(filter.toBytes()).toEqual(new Class(sized).toBytes())
  })

  test('takes Buffers, and bytes from another realm', () => {
    const filter = filled(new Class(sized), ['a'])
    expect([filter.has(Buffer.from('a')), filter.has(runInNewContext('Uint8Array.of(97)'))]).toEqual([true, true])
  })

  test('refuses what is not a key', () => {
    const filter = new Class(sized)
    for (const key of [undefined, null, {}, [1], 1n, true, new Uint16Array(1), new ArrayBuffer(1)]) {
      expect(() => filter.add(key)).toThrow(/^key must be/)
      expect(() => filter.has(key)).toThrow(TypeError)
    }
    expect(filter.count).toBe(0)
  })

  test.each([
    [undefined, TypeError, 'options'],
    [{}, TypeError, 'falsePositiveRate'],
    [{ capacity: 10 }, TypeError, 'falsePositiveRate'],
    [{ falsePositiveRate: 0.1 }, TypeError, 'capacity'],
    [{ ...sized, capacity: '10' }, TypeError, 'capacity'],
    ...[0, -1, 1.5, Number.NaN, 1e12, 2 ** 53 - 1].map((capacity) => [{ ...sized, capacity }, RangeError, 'capacity']),
    ...[0, 1, Number.NaN, 1e-30].map((rate) => [
      { ...sized, falsePositiveRate: rate },
      RangeError,
      'falsePositiveRate',
    ]),
  ])('refuses the options %j', (options, ErrorClass, name) => {
    expect(() => new Class(options)).toThrow(ErrorClass)
    expect(() => new Class(options)).toThrow(name)
  })
})

test('a fuse filter has no false negative, before or after a trip through bytes', () => {
  const holds = fc.property(anyKeys, fc.integer({ min: 1, max: 32 }), (keys, fingerprintBits) =>
    expectToHold(BinaryFuseFilter.from(keys, { fingerprintBits }), keys),
  )
  fc.assert(holds, { seed: 1 })
})

test('a counting filter has no false negative after deletions, even with full counters', () => {
  const holds = fc.property(anySize, anyKeys, anyKeys, (size, kept, deleted) => {
    const filter = filled(new CountingBloomFilter(size), [...deleted, ...kept])
    for (const key of deleted) filter.delete(key)
    expectToHold(filter, kept)
  })
  fc.assert(holds, { seed: 1 })
})

test('other mistakes are refused by name', () => {
  const sized = { capacity: 10, falsePositiveRate: 0.1 }
  const hashFunctions = [() => 1]
  const bloom = (options) => new BloomFilter({ bits: 512, hashes: 1, ...options })
  const mistakes = [
    [() => bloom({ bits: 2 ** 32 + 1 }), RangeError, 'bits'],
    [() => bloom({ hashes: 129 }), RangeError, 'hashes'],
    [() => bloom({ hashes: undefined }), TypeError, 'hashes'],
    [() => bloom(sized), TypeError, 'bits'],
    [() => bloom({ hashFunctions: [1] }), TypeError, 'hashFunctions'],
    [() => bloom({ hashFunctions: [] }), RangeError, 'hashFunctions'],
    [() => bloom({ hashFunctions, hashes: 2 }), RangeError, 'hashFunctions'],
    [() => bloom().bit(512), RangeError, 'index'],
    [() => bloom().union(bloom({ bits: 511 })), RangeError, 'same bits and hashes'],
    [() => bloom().union(bloom({ hashFunctions })), RangeError, 'same hashFunctions'],
    [() => bloom().union(new BlockedBloomFilter({ bits: 512, hashes: 1 })), TypeError, 'BloomFilter'],
    [() => new BlockedBloomFilter({ ...sized, hashFunctions }), TypeError, 'hashFunctions'],
    [() => new ScalableBloomFilter({ ...sized, hashFunctions }), TypeError, 'hashFunctions'],
    [() => new CountingBloomFilter({ ...sized, counterBits: 5 }), RangeError, 'counterBits'],
    [() => new CountingBloomFilter({ bits: 10, hashes: 2 }), TypeError, 'counters'],
    [() => new BinaryFuseFilter(sized), TypeError, 'BinaryFuseFilter.from'],
    [() => BinaryFuseFilter.from('word'), TypeError, 'keys'],
    [() => BinaryFuseFilter.from([null]), TypeError, 'key'],
    [() => BinaryFuseFilter.from([], { fingerprintBits: 33 }), RangeError, 'fingerprintBits'],
    [() => library.optimalBits(10, 0), RangeError, 'rate'],
    [() => library.optimalHashes(10, 0), RangeError, 'count'],
    [() => library.falsePositiveRate({ bits: 10, hashes: 1 }), TypeError, 'count'],
  ]
  for (const [mistake, ErrorClass, name] of mistakes) {
    expect(mistake, String(mistake)).toThrow(ErrorClass)
    expect(mistake, String(mistake)).toThrow(name)
  }
})
