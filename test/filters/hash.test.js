import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { hashBytes, hashKey } from '../../src/filters/hash.ts'
import { murmur3 } from '../../src/filters/index.ts'

const utf8 = (text) => new TextEncoder().encode(text)
const halves = (key) => [...hashKey(key)]

describe('the 64-bit hash', () => {
  test.each([
    ['', '85a5df7a 80ddbf60'],
    ['a', 'b91ff543 ad80a269'],
    ['abc', 'eb08c51c ebde81e1'],
    ['abcd', '1c3c31f5 977c68d6'],
    ['hello', 'f29975eb 62d9803c'],
    ['0123456789abcdef', 'f5014694 365e23c2'],
    ['naïve 🌸', '7bdb4a70 60fae189'],
    ['\u0000', '298c03c7 b7bb5156'],
    ['\u0000\u0000\u0000\u0000', 'a25700d0 851317ef'],
  ])('of %j is %s for good, since stored filters depend on it', (key, expected) => {
    const hex = halves(key).map((half) => (half >>> 0).toString(16).padStart(8, '0'))
    expect(hex.join(' ')).toBe(expected)
  })

  test('of a string is that of its UTF-8, wherever the bytes lie', () => {
    const anyUnits = fc.array(fc.integer({ min: 0, max: 0xffff })).map((units) => String.fromCharCode(...units))
    const long = fc.integer({ min: 300, max: 400 }).map((length) => '€'.repeat(length))
    const text = fc.oneof(fc.string({ maxLength: 40 }), fc.string({ unit: 'binary' }), anyUnits, long)
    const sameAsBytes = fc.property(text, (key) => {
      const padded = utf8(`...${key}!`)
      const out = new Int32Array(4)
      hashBytes(padded, 3, padded.length - 1, out, 1)
      expect([...out]).toEqual([0, ...halves(key), 0])
    })
    fc.assert(sameAsBytes, { seed: 1, numRuns: 1000 })
  })

  test('of a number is that of its spelling', () => {
    for (const number of [0, -0, 42, -1.5, 1e21, Number.NaN]) expect(halves(number)).toEqual(halves(String(number)))
  })

  test.each([3, 8, 16, 19])('changes each bit half the time when one bit of %i bytes changes', (length) => {
    const trials = 1000
    const out = new Int32Array(4)
    const keys = Array.from({ length: trials }, (_, i) => utf8(String(i).padStart(length, '0')))
    let worst = 0
    for (let bit = 0; bit < 8 * length; bit++) {
      const flips = new Int32Array(64)
      for (const key of keys) {
        hashBytes(key, 0, length, out, 0)
        key[bit >> 3] ^= 1 << (bit & 7)
        hashBytes(key, 0, length, out, 2)
        key[bit >> 3] ^= 1 << (bit & 7)
        for (let i = 0; i < 64; i++) flips[i] += ((out[i >> 5] ^ out[2 + (i >> 5)]) >>> i) & 1
      }
      for (const count of flips) worst = Math.max(worst, Math.abs(count / trials - 0.5))
    }
    // About five standard deviations, given that flipping a digit's bit often gives another of the keys.
    expect(worst).toBeLessThan(0.1)
  })
})

describe('murmur3', () => {
  test.each([
    ['abd', 123, 454173339],
    ['', 0, 0],
    ['', 1, 0x514e28b7],
    ['', 0xffffffff, 0x81f16f39],
    ['', -1, 0x81f16f39],
    ['Hello, world!', 0x9747b28c, 0x24884cba],
    ['ππππππππ', 0x9747b28c, 0xd58063c1],
    ['The quick brown fox jumps over the lazy dog', 0x9747b28c, 0x2fa826cd],
  ])('of %j with seed %i is the published %i', (key, seed, expected) => {
    expect(murmur3(key, seed)).toBe(expected)
    expect(murmur3(utf8(key), seed)).toBe(expected)
  })

  test('refuses a seed that is not a 32-bit integer', () => {
    for (const seed of [0.5, 2 ** 32, '1']) expect(() => murmur3('a', seed)).toThrow(/seed/)
  })
})
