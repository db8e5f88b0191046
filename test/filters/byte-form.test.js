import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { writeForm } from '../../src/filters/byte-form.ts'
import {
  BinaryFuseFilter,
  BlockedBloomFilter,
  BloomFilter,
  CountingBloomFilter,
  murmur3,
  ScalableBloomFilter,
} from '../../src/filters/index.ts'
import { filled } from './measure.js'

// Written by the first release. If a change makes these tests fail, it would break users' stored filters.
const { keys, base64 } = JSON.parse(readFileSync(new URL('version-1-forms.json', import.meta.url), 'utf8'))
const filters = {
  bloom: filled(new BloomFilter({ bits: 61, hashes: 3 }), keys),
  blocked: filled(new BlockedBloomFilter({ bits: 1536, hashes: 3 }), keys),
  counting: filled(new CountingBloomFilter({ counters: 21, hashes: 3 }), keys),
  scalable: filled(new ScalableBloomFilter({ capacity: 2, falsePositiveRate: 0.01 }), keys),
  fuse: BinaryFuseFilter.from(keys, { fingerprintBits: 13 }),
}
const INVALID = /^Invalid filter bytes: /

function withValidChecksum(bytes) {
  new DataView(bytes.buffer).setUint32(bytes.length - 4, murmur3(bytes.subarray(0, -4)), true)
  return bytes
}

describe.each(Object.keys(filters))('the byte form of a %s filter', (kind) => {
  const Class = filters[kind].constructor
  const form = () => new Uint8Array(Buffer.from(base64[kind], 'base64'))

  test('is the one that version 1 wrote', () => {
    expect(filters[kind].toBytes()).toEqual(form())
    expect(Class.fromBytes(form()).toBytes()).toEqual(form())
  })

  test('is what its JSON holds, and is checked there too', () => {
    const json = { type: kind, base64: base64[kind] }
    expect(JSON.parse(JSON.stringify(filters[kind]))).toEqual(json)
    expect(Class.fromJSON(json).toBytes()).toEqual(form())
    const other = kind === 'bloom' ? 'fuse' : 'bloom'
    const damaged = [
      json.base64.slice(0, -8),
      `${json.base64.slice(0, 20)}!`,
      json.base64.replace(/(.{12})./, '$1/'),
      '',
      7,
    ]
    for (const value of [
      {},
      [],
      { ...json, type: other },
      filters[other].toJSON(),
      ...damaged.map((text) => ({ ...json, base64: text })),
    ]) {
      expect(() => Class.fromJSON(value), JSON.stringify(value)).toThrow(INVALID)
    }
  })

  test('is read from any offset of a Buffer, and copied', () => {
    const buffer = Buffer.concat([Buffer.of(1), form(), Buffer.of(2)])
    const filter = Class.fromBytes(buffer.subarray(1, -1))
    buffer.fill(0)
    expect(keys.every((key) => filter.has(key))).toBe(true)
  })

  test('is refused with any byte changed, or at any other length', () => {
    for (let at = 0; at < form().length; at++) {
      for (const flip of [0x01, 0x80, 0xff]) {
        expect(() => Class.fromBytes(form().with(at, form()[at] ^ flip))).toThrow(INVALID)
      }
      expect(() => Class.fromBytes(form().subarray(0, at))).toThrow(INVALID)
    }
    expect(() => Class.fromBytes(withValidChecksum(Uint8Array.of(...form(), 0)))).toThrow('1 bytes are left over')
  })

  test('is refused by the other kinds, which say what it is', () => {
    for (const other of Object.values(filters).filter((filter) => filter !== filters[kind])) {
      expect(() => other.constructor.fromBytes(form())).toThrow(`they hold a ${kind} filter`)
    }
  })

  test('gives a clear error or a working filter when forged with a valid checksum', () => {
    const edges = [-1, 0, 0.5, 1, 2, 4, 8, 18, 32, 33, 128, 2 ** 31, 2 ** 32, 2 ** 53, Number.NaN, 1 / 0]
    const setNumber = fc.tuple(fc.nat(5), fc.oneof(fc.constantFrom(...edges), fc.nat(2000)))
    const setByte = fc.tuple(fc.nat(form().length - 1), fc.nat(255))
    const forgeries = [fc.array(setNumber, { maxLength: 2 }), fc.array(setByte, { maxLength: 2 })]
    const survives = fc.property(...forgeries, (numbers, bytes) => {
      const forged = form()
      for (const [field, value] of numbers) {
        if (14 + 8 * field <= forged.length) new DataView(forged.buffer).setFloat64(6 + 8 * field, value, true)
      }
      for (const [at, value] of bytes) forged[at] = value
      let filter
      try {
        filter = Class.fromBytes(withValidChecksum(forged))
      } catch (error) {
        expect(error.message).toMatch(INVALID)
        return
      }
      expect(filter.toBytes().length).toBe(forged.length)
      expect(filter.expectedFalsePositiveRate).toSatisfy((rate) => rate >= 0 && rate <= 1)
      filter.add?.('new')
      expect(filter.has('new')).toEqual(filter.add ? true : expect.any(Boolean))
    })
    fc.assert(survives, { seed: 1, numRuns: 400 })
  })
})

test('a form that claims more than it holds is refused before anything is allocated for it', () => {
  expect(() => BloomFilter.fromBytes(writeForm('bloom', [2 ** 32, 7, 1, 0]))).toThrow('needs 536870912 bytes')
  expect(() => BinaryFuseFilter.fromBytes(writeForm('fuse', [8, 18, 2048, 0, 1]))).toThrow('needs 536870912 bytes')
  const hugeNextStage = writeForm('scalable', [0.01, 1, 8, 1, 1e8, 1e8, Uint8Array.of(0)])
  expect(() => ScalableBloomFilter.fromBytes(hugeNextStage)).toThrow('stage 0 cannot have')
})

test('a later version, a part of a block, a stray bit and a wrong type are each named', () => {
  expect(() => BloomFilter.fromBytes(filters.bloom.toBytes().with(4, 2))).toThrow('their version is 2')
  expect(() => BlockedBloomFilter.fromBytes(writeForm('blocked', [8, 1, 1, 0, Uint8Array.of(0)]))).toThrow(
    'whole number of blocks',
  )
  expect(() => BloomFilter.fromBytes(writeForm('bloom', [7, 1, 1, 0, Uint8Array.of(0x80)]))).toThrow('beyond the end')
  expect(() => BloomFilter.fromBytes(new ArrayBuffer(50))).toThrow('bytes must be a Uint8Array, not ArrayBuffer')
})
