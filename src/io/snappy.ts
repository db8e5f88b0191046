// Blocks are compressed in the Snappy format: a varint with the full length, then a run of elements,
// each of which is some literal bytes or a copy of earlier output.
//
// hysnappy compresses. Decompression is done here, because it must write straight into the block cache:
// the library returns a new array for each block, and that allocation costs four times the decoding.

import { snappyCompress, snappyCompressor } from 'hysnappy'
import { type Bytes, copyBytes, type Reader } from './bytes.ts'

/** WebAssembly memory never shrinks, so a larger input gets an instance that is thrown away after it. */
const SHARED_INSTANCE_BYTES = 1 << 20
/** The densest element makes 64 bytes out of 3. */
const MAX_EXPANSION = 22

let shared: ((input: Uint8Array) => Uint8Array) | undefined

export function compress(input: Bytes): Uint8Array {
  const bytes = input.data.subarray(0, input.length)
  if (input.length > SHARED_INSTANCE_BYTES) return snappyCompress(bytes)
  shared ??= snappyCompressor()
  return shared(bytes)
}

export function readUncompressedLength(input: Reader): number {
  const length = input.varint()
  if (length > (input.end - input.at) * MAX_EXPANSION) throw input.damaged('a block claims an impossible length')
  return length
}

/** Decodes the elements left in `input` into output[start, end). */
export function uncompress(input: Reader, output: Bytes, start: number, end: number): void {
  const { source, end: inputEnd } = input
  const { view } = source
  let at = input.at
  let to = start
  while (at < inputEnd) {
    const tag = view.getUint8(at++)
    const kind = tag & 3
    let length = (tag >> 2) + 1

    if (kind === 0) {
      if (length > 60) {
        const lengthBytes = length - 60
        length = (view.getUint32(at, true) & (-1 >>> (32 - 8 * lengthBytes))) + 1
        at += lengthBytes
      }
      if (length <= 0 || length > inputEnd - at || length > end - to) break
      copyBytes(source, at, output, to, length)
      at += length
    } else {
      let distance: number
      if (kind === 1) {
        length = ((tag >> 2) & 7) + 4
        distance = ((tag >> 5) << 8) | view.getUint8(at++)
      } else {
        distance = kind === 2 ? view.getUint16(at, true) : view.getInt32(at, true)
        at += kind === 2 ? 2 : 4
      }
      if (distance <= 0 || distance > to - start || length > end - to) break
      // A copy from closer than one word repeats bytes that it has only just written.
      if (distance >= 4) copyBytes(output, to - distance, output, to, length)
      else for (let i = to; i < to + length; i++) output.data[i] = output.data[i - distance]
    }
    to += length
  }
  if (at !== inputEnd || to !== end) throw input.damaged('a block does not decompress')
}
