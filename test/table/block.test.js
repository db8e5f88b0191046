import { expect, test } from 'vitest'
import { Bytes, Reader } from '../../src/bytes/bytes.ts'
import { Entry } from '../../src/bytes/entry.ts'
import { compress } from '../../src/bytes/snappy.ts'
import { BlockReader, BlockWriter } from '../../src/table/block.ts'
import { COMPRESSED_DATA } from '../../src/table/format.ts'
import { range, seeded } from '../support/random.js'

/** Keys are even numbers, so that an odd one falls between two. */
const keyOf = (number) => `key ${String(number).padStart(3, '0')}`

function packedBlock(values, restartInterval) {
  const writer = new BlockWriter(restartInterval)
  for (const [i, value] of values.entries()) {
    const entry = Object.assign(new Entry(), { sequence: 300 ** (i % 5), source: Bytes.from(value) })
    entry.key.appendData(keyOf(i * 2))
    entry.valueLength = value.length
    writer.add(entry, i === 0 ? 0 : 4)
  }
  const packed = Bytes.from(Uint8Array.of(COMPRESSED_DATA))
  compress(writer.finish(), packed)
  return packed
}

test.each([1, 2, 16])(
  'a block that is decompressed only in part gives every entry, with restart interval %i',
  (interval) => {
    const random = seeded(interval)
    const reader = new BlockReader()
    const shown = ({ key, source, valueStart, valueLength }) =>
      `${key.toBuffer()}=${source.toBuffer(valueStart, valueStart + valueLength)}`
    for (const count of range(40, (i) => i + 1)) {
      const values = range(count, () =>
        random
          .bytes(3)
          .toString('hex')
          .repeat(random.pick([0, 0, 1, 40])),
      )
      const packed = packedBlock(values, interval)
      for (const target of range(count * 2 + 1)) {
        const rest = []
        let more = reader.find(new Reader(packed, 0, packed.length, ''), Bytes.from(keyOf(target)))
        for (; more; more = reader.next()) rest.push(shown(reader.entry))
        expect(rest).toEqual(values.map((value, i) => `${keyOf(i * 2)}=${value}`).slice(Math.ceil(target / 2)))
      }
    }
  },
)
