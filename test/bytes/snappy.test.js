import fc from 'fast-check'
import { snappyCompressor, snappyUncompressor } from 'hysnappy'
import { expect, test } from 'vitest'
import { Bytes, compareKeys, Reader } from '../../src/bytes/bytes.ts'
import { compress, readUncompressedLength, uncompress } from '../../src/bytes/snappy.ts'
import { seeded } from '../support/random.js'

const RUNS = { seed: 1, numRuns: 500 }
const [theirCompress, theirUncompress] = [snappyCompressor(), snappyUncompressor()]

function ourCompress(data) {
  const output = new Bytes()
  compress(Bytes.from(data), output)
  return output.toBuffer()
}

function ourUncompress(data) {
  const reader = new Reader(Bytes.from(data), 0, data.length, 'file')
  const length = readUncompressedLength(reader)
  const output = new Bytes(length)
  uncompress(reader, output, 0, length)
  return output.toBuffer(0, length)
}

// Runs of every period, long literals, and the bit patterns of NaN, which the copy loop treats apart.
const piece = fc.oneof(
  fc
    .tuple(fc.uint8Array({ minLength: 1, maxLength: 20 }), fc.nat(400))
    .map(([unit, length]) => Buffer.alloc(length, unit)),
  fc.tuple(fc.nat(3), fc.constantFrom(1, 60, 61, 256, 257, 70_000)).map(([seed, length]) => seeded(seed).bytes(length)),
  fc.constant(Buffer.from('01000000 0000f07f 01000000 0000f0ff'.replaceAll(' ', ''), 'hex')),
)
const data = fc
  .array(piece, { minLength: 1, maxLength: 6 })
  .map((pieces) => Buffer.concat([Buffer.from('x'), ...pieces]))

test("a Snappy library and the store read each other's blocks, at much the same size", () => {
  let [ourBytes, theirBytes] = [0, 0]
  const agree = (bytes) => {
    const [ours, theirs] = [ourCompress(bytes), theirCompress(bytes)]
    ourBytes += ours.length
    theirBytes += theirs.length
    return [ourUncompress(ours), ourUncompress(theirs), theirUncompress(ours, bytes.length)].every((back) =>
      bytes.equals(back),
    )
  }
  fc.assert(fc.property(data, agree), RUNS)
  expect(ourBytes / theirBytes).toBeLessThan(1.02)
})

test('a damaged block decodes to its stated length or is reported', () => {
  const random = seeded(1)
  const block = ourCompress(Buffer.from(`${'abc'.repeat(40)}${random.bytes(80).toString('hex')}`.repeat(2)))
  let reported = 0
  for (let round = 0; round < 20_000; round++) {
    const damaged = Buffer.from(block.subarray(0, block.length - random(3)))
    damaged[random(damaged.length)] = random(256)
    try {
      ourUncompress(damaged)
    } catch (error) {
      if (error.code !== 'LEVEL_CORRUPTION') throw error
      reported++
    }
  }
  expect(reported).toBeGreaterThan(10_000)
})

test('keys compare as their bytes do, and varints hold any sequence number', () => {
  const anyKey = fc.array(fc.constantFrom(0, 0x7f, 0x80, 0xff), { maxLength: 10 }).map((bytes) => Buffer.from(bytes))
  fc.assert(
    fc.property(
      anyKey,
      anyKey,
      (a, b) => Math.sign(compareKeys(Bytes.from(a), Bytes.from(b))) === Buffer.compare(a, b),
    ),
    RUNS,
  )
  for (const number of [0, 1, 2, 3, 4, 5, 6]
    .flatMap((i) => [2 ** (7 * i) - 1, 2 ** (7 * i)])
    .concat(2 ** 31, 2 ** 32, 2 ** 48 - 1)) {
    const bytes = new Bytes()
    bytes.appendVarint(number)
    expect(new Reader(bytes, 0, bytes.length, 'file').varint()).toBe(number)
  }
})
