import { test } from './command.js'
import { expectRightOrRefused, expectSalvaged, flipped, makeSource } from './damaged-leveldb.js'

test.for(['log', 'table', 'manifest', 'current'])(
  'with a bit flipped in any byte of the %s, a store is copied right or refused',
  async (kind, { here }) => {
    const source = await makeSource(here, 12)
    const file = source[kind]
    for (let at = 0; at < file.bytes.length; at++) await expectRightOrRefused(here, source, file, at, at % 8)
  },
)

test.for(['log', 'table', 'manifest'])(
  'a salvage of the %s invents nothing, wherever the damage is',
  async (kind, { here }) => {
    const source = await makeSource(here, 200)
    const { bytes } = source[kind]
    // The zeros in a table's footer mean nothing, so a flip among them is no damage.
    const end = kind === 'table' ? bytes.length - 48 : bytes.length
    for (let at = 0; at < end; at += Math.ceil(end / 40))
      await expectSalvaged(here, source, source[kind], flipped(bytes, at))
  },
)
