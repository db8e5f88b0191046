import { expect, test } from 'vitest'
import { Bytes, Reader } from '../../src/bytes/bytes.ts'
import { range } from '../support/random.js'

const EDGES = range(49).flatMap((bits) => [2 ** bits - 1, 2 ** bits, 2 ** bits + 1])

test('a varint of any length is read back, whatever follows it, and refused if it is cut short', () => {
  for (const number of EDGES) {
    for (const following of [0, 0xff]) {
      const bytes = new Bytes()
      bytes.appendVarint(number)
      const end = bytes.length
      bytes.appendData(new Uint8Array(8).fill(following))
      const reader = new Reader(bytes, 0, end, 'file')
      expect([reader.varint(), reader.at]).toEqual([number, end])
      expect(() => new Reader(bytes, 0, end - 1, 'file').varint()).toThrow(/cut short/)
    }
  }
})
