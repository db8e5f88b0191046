// A table is an immutable file of sorted entries. Each part is a frame (see frame.ts) whose first byte is its kind.
//
//   table    data block ... | filter block, unless filters are off | index block | footer | stamp 'BTab'
//   data     0 | a block (see block.ts)      or      1 | the same, compressed
//   filter   2 | the filter's own byte form
//   index    3 | see table-index.ts
//   footer   4 | position of the index block u48

import { Bytes, Reader } from '../bytes/bytes.ts'
import { FRAME_HEADER_BYTES, readFrame } from '../bytes/frame.ts'
import { readUncompressedLength, uncompress } from '../bytes/snappy.ts'
import type { File } from '../host/directory.ts'

export const PLAIN_DATA = 0
export const COMPRESSED_DATA = 1
export const FILTER = 2
export const INDEX = 3
export const FOOTER = 4

export const FOOTER_BYTES = FRAME_HEADER_BYTES + 7

/** A table as the manifest knows it. */
export interface TableInfo {
  id: number
  bytes: number
}

const PART_NAMES = ['the data block', 'the data block', 'the filter block', 'the index block', 'the footer']

// Reads are synchronous, so one buffer serves them all.
const frame = new Bytes(8192)
const payload = new Reader(frame, 0, 0, '')

/** Fetches one part with one read call. The result stands at the kind byte, and holds until the next call. */
export function readPart(file: File, id: number, position: number, size: number, kind: number): Reader {
  readFrame(file, id, position, size, frame, PART_NAMES[kind])
  payload.at = FRAME_HEADER_BYTES
  payload.end = size
  payload.file = file.path
  if (PART_NAMES[frame.data[payload.at]] !== PART_NAMES[kind]) throw payload.damaged(`${PART_NAMES[kind]} is misplaced`)
  return payload
}

/** Unpacking takes two steps, so that the caller can find room in between. */
export class PackedBlock {
  length = 0
  #compressed = false
  #payload = payload

  open(part: Reader): void {
    this.#payload = part
    this.#compressed = part.source.data[part.skip(1)] === COMPRESSED_DATA
    this.length = this.#compressed ? readUncompressedLength(part) : part.end - part.at
  }

  unpack(target: Bytes, start: number): void {
    const part = this.#payload
    if (this.#compressed) uncompress(part, target, start, start + this.length)
    else part.source.data.copy(target.data, start, part.at, part.end)
  }

  /** Replaces the contents of `target`. */
  unpackInto(target: Bytes): void {
    target.clear()
    target.reserve(this.length)
    this.unpack(target, 0)
    target.length = this.length
  }
}
