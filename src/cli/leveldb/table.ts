// A LevelDB table, as far as it takes to find and check each block:
//
//   table    data block | ... | filter block | meta-index block | index block | footer
//   block    contents | compression u8 | checksum u32
//   index    entries of (shared, unshared, value length, key, handle) | restart u32 ... | count of restarts u32
//   footer   the meta-index's handle | the index's handle | zeros up to 40 bytes | 8 magic bytes
//   handle   offset | size, as varints

import { Bytes, Reader } from '../../bytes/bytes.ts'
import { readUncompressedLength, uncompress } from '../../bytes/snappy.ts'
import { checksum, Fields, findEnd, varints } from './bytes.ts'

const MAGIC = Buffer.from('57fb808b247547db', 'hex')
const FOOTER_BYTES = 48
const TRAILER_BYTES = 5
const [PLAIN, SNAPPY] = [0, 1]
/** One restart, at 0. */
const RESTARTS = Buffer.of(0, 0, 0, 0, 1, 0, 0, 0)
const LAST_BYTE_OF_FILTER = 11

export interface Handle {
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
  if (compression !== SNAPPY) throw new Error(`${name} is compressed in a way that classic-level can't read.`)
  const input = new Reader(Bytes.from(stored), 0, size, name)
  const length = readUncompressedLength(input)
  const output = new Bytes(length)
  uncompress(input, output, 0, length)
  return output.data.subarray(0, length)
}

function handlesIn(index: Buffer): Handle[] {
  const fields = new Fields(index.subarray(0, -4 * (index.readUInt32LE(index.length - 4) + 1)))
  const handles: Handle[] = []
  while (!fields.done) {
    const [, unshared] = [fields.varint(), fields.varint(), fields.varint()]
    fields.skip(unshared)
    handles.push(readHandle(fields))
  }
  return handles
}

/** Without an index, each data block is found by the checksum that ends it. */
function blocksFromStart(bytes: Buffer): Handle[] {
  const blocks: Handle[] = []
  const endsBlock = (sum: number, end: number) => end + 4 <= bytes.length && sum === bytes.readUInt32LE(end)
  for (let offset = 0; ; ) {
    const end = findEnd(bytes, offset, endsBlock)
    const size = end - 1 - offset
    // After the data comes the filter, or else an empty meta-index.
    if (size <= RESTARTS.length || (bytes[end - 1] === PLAIN && bytes[end - 2] === LAST_BYTE_OF_FILTER)) return blocks
    blocks.push({ offset, size })
    offset = end + 4
  }
}

/** `blocks` are the sound data blocks. */
export function checkTable(bytes: Buffer, name: string): { blocks: Handle[]; problem: string | null } {
  const footer = new Fields(bytes.subarray(-FOOTER_BYTES))
  const [metaIndex, index] = [readHandle(footer), readHandle(footer)]
  if (!bytes.subarray(-MAGIC.length).equals(MAGIC) || !isSound(bytes, index)) {
    return { blocks: blocksFromStart(bytes), problem: 'its index or its footer is damaged' }
  }
  const data = handlesIn(contentsOf(bytes, index, name))
  const blocks = data.filter((block) => isSound(bytes, block))
  const lost = data.length - blocks.length
  if (lost > 0) return { blocks, problem: `the checksum fails in ${lost} of its ${data.length} data blocks` }
  const filtersAreSound =
    isSound(bytes, metaIndex) && handlesIn(contentsOf(bytes, metaIndex, name)).every((block) => isSound(bytes, block))
  return { blocks, problem: filtersAreSound ? null : 'its filter is damaged' }
}

/**
 * For a salvage: a table of just these blocks. LevelDB looks for the footer at the size that its manifest gives.
 * The index has no keys, so it serves only to read the table from start to end.
 */
export function rebuildTable(bytes: Buffer, blocks: Handle[], fileBytes: number): Buffer {
  const entries = blocks.map(({ offset, size }) => varints(0, 0, varints(offset, size).length, offset, size))
  const index = Buffer.concat([...entries, RESTARTS, Buffer.alloc(TRAILER_BYTES)])
  const size = index.length - TRAILER_BYTES
  index.writeUInt32LE(checksum(index.subarray(0, size + 1)), size + 1)
  const offset = fileBytes - FOOTER_BYTES - index.length
  const last = blocks.at(-1)
  if (last && last.offset + last.size + TRAILER_BYTES > offset)
    return rebuildTable(bytes, blocks.slice(0, -1), fileBytes)
  const table = Buffer.alloc(fileBytes)
  bytes.copy(table, 0, 0, offset)
  Buffer.concat([index, varints(offset, size, offset, size)]).copy(table, offset)
  MAGIC.copy(table, fileBytes - MAGIC.length)
  return table
}
