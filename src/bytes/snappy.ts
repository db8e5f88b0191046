// Snappy, the compression format of data blocks, as in LevelDB. The compressed form is the uncompressed length as a
// varint, then a series of elements. Each starts with a tag byte, and either holds literal bytes or copies earlier
// output. For example, "abcdabcdabcd" is the literal "abcd" and then a copy of length 8 from distance 4.
//
//   tag & 3 = 0   literal   length - 1 in the tag, or in the 1 to 4 bytes after it | the bytes
//   tag & 3 = 1   copy      length - 4 (3 bits) and distance (11 bits), in the tag and one more byte
//   tag & 3 = 2   copy      length - 1 in the tag | distance u16
//   tag & 3 = 3   copy      length - 1 in the tag | distance u32
//
// A library would be the natural choice, but those that survive bundling return a new array for every block, and that
// allocation costs several times as much as the decoding. This code writes into the caller's buffer instead. Tests
// check it against a library.

import { type Bytes, copyBytes, type Reader } from './bytes.ts'

/** The densest element makes 64 bytes out of 3. */
const MAX_EXPANSION = 22
const MAX_DISTANCE = 0xffff
const MAX_COPY = 64
const HASH_BITS = 11

/** Where each hash of four bytes was last seen. */
const lastSeen = new Int32Array(1 << HASH_BITS)

/** Appends the compressed form of `input` to `output`. */
export function compress(input: Bytes, output: Bytes): void {
  const { view, length: end } = input
  output.appendVarint(end)
  output.reserve(end + Math.ceil(end / 6) + 16)
  lastSeen.fill(0)
  let literalStart = 0
  // The stride grows by one with every 32 misses, so data that doesn't compress is soon passed over.
  let misses = 32
  for (let at = 1; at + 4 <= end; ) {
    const word = view.getInt32(at, true)
    const hash = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS)
    const distance = at - lastSeen[hash]
    lastSeen[hash] = at
    if (view.getInt32(at - distance, true) !== word || distance > MAX_DISTANCE) {
      at += misses++ >> 5
      continue
    }
    let start = at
    while (start > literalStart && start > distance && view.getUint8(start - 1) === view.getUint8(start - 1 - distance))
      start--
    at += 4
    while (at + 4 <= end && view.getInt32(at, true) === view.getInt32(at - distance, true)) at += 4
    while (at < end && view.getUint8(at) === view.getUint8(at - distance)) at++
    appendLiteral(output, input, literalStart, start)
    appendCopy(output, distance, at - start)
    literalStart = at
    misses = 32
  }
  appendLiteral(output, input, literalStart, end)
}

function appendLiteral(output: Bytes, input: Bytes, start: number, end: number): void {
  const length = end - start
  if (length === 0) return
  const lengthBytes = length <= 60 ? 0 : (39 - Math.clz32(length - 1)) >> 3
  output.view.setUint8(output.length, (lengthBytes === 0 ? length - 1 : 59 + lengthBytes) << 2)
  output.view.setInt32(output.length + 1, length - 1, true)
  copyBytes(input, start, output, output.length + 1 + lengthBytes, length)
  output.length += 1 + lengthBytes + length
}

function appendCopy(output: Bytes, distance: number, length: number): void {
  for (let left = length; left > 0; left -= MAX_COPY) {
    const isShort = left >= 4 && left < 12 && distance < 2048
    const element = isShort
      ? 1 | ((left - 4) << 2) | ((distance >> 8) << 5) | ((distance & 255) << 8)
      : 2 | ((Math.min(left, MAX_COPY) - 1) << 2) | (distance << 8)
    output.view.setInt32(output.length, element, true)
    output.length += isShort ? 2 : 3
  }
}

export function readUncompressedLength(input: Reader): number {
  const length = input.varint()
  if (length > (input.end - input.at) * MAX_EXPANSION) throw input.damaged('a block claims an impossible length')
  return length
}

/**
 * Decodes `input` into output[0, end), resuming at `start`. It may stop early once it has reached `enough`. Returns the
 * offset in the output that it has reached.
 */
export function uncompress(input: Reader, output: Bytes, start: number, end: number, enough = end): number {
  const { source, end: inputEnd } = input
  const { view } = source
  let at = input.at
  let to = start
  while (at < inputEnd) {
    if (to >= enough && to < end) {
      input.at = at
      return to
    }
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
      if (distance <= 0 || distance > to || length > end - to) break
      // A copy from closer than one word repeats bytes that it has only just written.
      if (distance >= 8) copyBytes(output, to - distance, output, to, length)
      else for (let i = to; i < to + length; i++) output.data[i] = output.data[i - distance]
    }
    to += length
  }
  if (at !== inputEnd || to !== end) throw input.damaged('a block does not decompress')
  return end
}
