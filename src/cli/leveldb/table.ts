// Decodes enough of a LevelDB table to check each block and to read those that are intact:
//
//   table    data block | ... | filter block | meta-index block | index block | footer
//   block    contents | compression u8 | checksum u32
//   contents entries of (shared, unshared, value length, key, value) | restart u32 ... | count of restarts u32
//   footer   the meta-index's handle | the index's handle | zeros up to 40 bytes | 8 magic bytes
//   handle   offset | size, as varints. The values of the index and the meta-index are handles

import { Bytes, Reader } from '../../bytes/bytes.ts'
import { readUncompressedLength, uncompress } from '../../bytes/snappy.ts'
import { checksum, Fields, findEnd } from './bytes.ts'
import { type Version, versionOf } from './version.ts'

const MAGIC = Buffer.from('57fb808b247547db', 'hex')
const FOOTER_BYTES = 48
const [PLAIN, SNAPPY] = [0, 1]
const EMPTY_BLOCK_BYTES = 8
const LAST_BYTE_OF_FILTER = 11

interface Handle {
  offset: number
  size: number
}

const readHandle = (fields: Fields): Handle => ({ offset: fields.varint(), size: fields.varint() })

function isSound(bytes: Buffer, { offset, size }: Handle): boolean {
  const end = offset + size + 1
  return end + 4 <= bytes.length && checksum(bytes.subarray(offset, end)) === bytes.readUInt32LE(end)
}

function contentsOf(bytes: Buffer, { offset, size }: Handle, name: string): Buffer {
  const stored = bytes.subarray(offset, offset + size)
  const compression = bytes[offset + size]
  if (compression === PLAIN) return stored
  if (compression !== SNAPPY) {
    throw new Error(
      `${name} is compressed with something other than Snappy, which migrate can't read. Export the data with the application that wrote it.`,
    )
  }
  const input = new Reader(Bytes.from(stored), 0, size, name)
  const length = readUncompressedLength(input)
  const output = new Bytes(length)
  uncompress(input, output, 0, length)
  return output.data.subarray(0, length)
}

function* entriesOf(contents: Buffer): Generator<[key: Buffer, value: Buffer]> {
  const fields = new Fields(contents.subarray(0, -4 * (contents.readUInt32LE(contents.length - 4) + 1)))
  for (let key = Buffer.alloc(0); !fields.done; ) {
    const [shared, unshared, valueLength] = [fields.varint(), fields.varint(), fields.varint()]
    key = Buffer.concat([key.subarray(0, shared), fields.bytes(unshared)])
    yield [key, fields.bytes(valueLength)]
  }
}

const handlesIn = (index: Buffer): Handle[] =>
  Array.from(entriesOf(index), ([, value]) => readHandle(new Fields(value)))

/** Without an index, each data block is found by the checksum that ends it. */
function blocksFromStart(bytes: Buffer): { blocks: Handle[]; isWhole: boolean } {
  const blocks: Handle[] = []
  const endsBlock = (sum: number, end: number) => end + 4 <= bytes.length && sum === bytes.readUInt32LE(end)
  for (let offset = 0; ; ) {
    const end = findEnd(bytes, offset, endsBlock)
    if (end === -1) return { blocks, isWhole: false }
    const size = end - 1 - offset
    // After the data comes the filter, or else an empty meta-index.
    if (size <= EMPTY_BLOCK_BYTES || (bytes[end - 1] === PLAIN && bytes[end - 2] === LAST_BYTE_OF_FILTER)) {
      return { blocks, isWhole: true }
    }
    blocks.push({ offset, size })
    offset = end + 4
  }
}

/** The handles of the meta-index and the index, or null if there is no footer. */
function readFooter(bytes: Buffer): Handle[] | null {
  if (bytes.length < FOOTER_BYTES || !bytes.subarray(-MAGIC.length).equals(MAGIC)) return null
  const footer = new Fields(bytes.subarray(-FOOTER_BYTES))
  try {
    return [readHandle(footer), readHandle(footer)]
  } catch {
    return null
  }
}

export interface Table {
  problem: string | null
  /** Whether every data block is known to be intact, whatever the problem is. */
  isWhole: boolean
  /** The contents of the intact data blocks, in order. */
  versions: Generator<Version>
}

function check(bytes: Buffer, name: string): Omit<Table, 'versions'> & { blocks: Handle[] } {
  const [metaIndex, index] = readFooter(bytes) ?? []
  if (index === undefined || !isSound(bytes, index)) {
    return { ...blocksFromStart(bytes), problem: 'its index or its footer is damaged' }
  }
  const data = handlesIn(contentsOf(bytes, index, name))
  const blocks = data.filter((block) => isSound(bytes, block))
  const lost = data.length - blocks.length
  if (lost > 0) {
    return { blocks, isWhole: false, problem: `the checksum fails in ${lost} of its ${data.length} data blocks` }
  }
  const filtersAreSound =
    isSound(bytes, metaIndex) && handlesIn(contentsOf(bytes, metaIndex, name)).every((block) => isSound(bytes, block))
  return { blocks, isWhole: true, problem: filtersAreSound ? null : 'its filter is damaged' }
}

function* versionsIn(bytes: Buffer, blocks: Handle[], name: string): Generator<Version> {
  for (const block of blocks) {
    for (const [key, value] of entriesOf(contentsOf(bytes, block, name))) yield versionOf(key, value)
  }
}

export function readTable(bytes: Buffer, name: string): Table {
  const { blocks, ...findings } = check(bytes, name)
  return { ...findings, versions: versionsIn(bytes, blocks, name) }
}
