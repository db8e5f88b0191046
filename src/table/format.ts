// The layout of a table (an SSTable), which is an immutable file of sorted entries. Each part of it is a frame (see
// bytes/frame.ts) whose first byte gives its kind.
//
//   table    data block ... | filter block, unless filters are off | index block | footer | stamp 'BTab'
//   data     0 | a block (see block.ts)      or      1 | the same, compressed
//   filter   2 | the filter's own byte form
//   index    3 | see table-index.ts
//   footer   4 | position of the index block u48

import type { Bytes, Reader } from '../bytes/bytes.ts'
import { FRAME_HEADER_BYTES, isFrame } from '../bytes/frame.ts'
import { Corruption } from '../errors.ts'

export const PLAIN_DATA = 0
export const COMPRESSED_DATA = 1
export const FILTER = 2
export const INDEX = 3
export const FOOTER = 4

export const FOOTER_BYTES = FRAME_HEADER_BYTES + 7

/** What the manifest records about a table. */
export interface TableInfo {
  id: number
  bytes: number
  /** The size of all that follows the data blocks, so that opening takes one read. 0 if unknown. */
  tailBytes: number
  /** No range tombstone with this sequence number or a lower one covers any of the table's entries. */
  cleanThrough: number
}

/** Bytes that were read from a table, and their position in the file. */
export interface Extent {
  readonly bytes: Bytes
  position: number
}

const PART_NAMES = ['the data block', 'the data block', 'the filter block', 'the index block', 'the footer']

/** Checks the part from `position` to `end` of a table, and points `part` at its kind byte. */
export function openPart(
  { id, path }: { id: number; path: string },
  extent: Extent,
  position: number,
  end: number,
  kind: number,
  part: Reader,
): Reader {
  const start = position - extent.position
  if (!isFrame(extent.bytes, start, end - extent.position, id, position)) {
    throw new Corruption(path, `${PART_NAMES[kind]} at byte ${position} fails its checksum`)
  }
  part.open(extent.bytes, start + FRAME_HEADER_BYTES, end - extent.position, path)
  if (PART_NAMES[extent.bytes.data[part.at]] !== PART_NAMES[kind])
    throw part.damaged(`${PART_NAMES[kind]} is not where it should be`)
  return part
}
