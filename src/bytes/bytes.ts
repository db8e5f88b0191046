// A growable byte buffer (`Bytes`), a bounds-checked decoder (`Reader`), and the functions that copy and compare keys.
//
// Keys and values are short, and a call into Node to copy or compare them costs more than the work itself.
// So these loops stay in JavaScript and move whole words through a DataView.

import { Corruption } from '../errors.ts'

/** A key or value as users give it. Strings are stored as UTF-8. */
export type Data = string | Uint8Array

/** Extra bytes at the end of every buffer, which let `copyBytes` round its length up to whole words. */
export const SLACK_BYTES = 8
/** From this length on, Node's own copy beats a loop. */
const NATIVE_COPY_BYTES = 256
/** Up to this length, a loop over the characters beats Node's own encoder. */
const SHORT_TEXT_LENGTH = 32
/** When a huge value has grown a reused buffer past this size, `clear` frees it. */
const MAX_RETAINED_BYTES = 2 << 20

export class Bytes {
  // Only declared, so that they are never undefined, and V8 can trust their types.
  declare data: Buffer
  declare view: DataView
  length = 0

  constructor(capacity = 56) {
    this.data = Buffer.allocUnsafe(capacity + SLACK_BYTES)
    this.view = viewOf(this.data)
  }

  static from(data: Data): Bytes {
    const bytes = new Bytes(data.length + 1)
    bytes.appendData(data)
    return bytes
  }

  /** Ensures capacity for `extra` more bytes. Offsets stay valid, but `data` and `view` may be replaced. */
  reserve(extra: number): void {
    if (this.length + extra + SLACK_BYTES > this.data.length) this.#grow(extra)
  }

  #grow(extra: number): void {
    // Growing by half keeps appending cheap, and stops a reused buffer from growing by a few bytes again and again.
    this.#resize(Math.max(this.length + extra, Math.ceil(this.data.length * 1.5)))
  }

  #resize(capacity: number): void {
    const data = Buffer.allocUnsafe(capacity + SLACK_BYTES)
    this.data.copy(data, 0, 0, this.length)
    this.data = data
    this.view = viewOf(data)
  }

  clear(): void {
    this.length = 0
    if (this.data.length > MAX_RETAINED_BYTES) this.#resize(0)
  }

  /** Empties the buffer, and ensures that it can hold `capacity` bytes. */
  reset(capacity: number): void {
    this.length = 0
    if (capacity + SLACK_BYTES > this.data.length) this.#grow(capacity)
  }

  /** Uses `memory` as the buffer, without copying it. Its last SLACK_BYTES must be padding. */
  adopt(memory: Uint8Array): void {
    this.data = Buffer.from(memory.buffer, memory.byteOffset, memory.length)
    this.view = viewOf(this.data)
    this.length = memory.length - SLACK_BYTES
  }

  /** Replaces the contents with those of `source`. */
  assign(source: Bytes): void {
    this.length = 0
    this.append(source, 0, source.length)
  }

  append(source: Bytes, start: number, end: number): void {
    this.reserve(end - start)
    copyBytes(source, start, this, this.length, end - start)
    this.length += end - start
  }

  appendData(data: Data): void {
    if (typeof data !== 'string') {
      this.reserve(data.byteLength)
      this.data.set(data instanceof Uint8Array ? data : bytesOf(data), this.length)
      this.length += data.byteLength
    } else if (data.length > SHORT_TEXT_LENGTH || !this.#appendAscii(data)) {
      const maxBytes = data.length > 4096 ? Buffer.byteLength(data) : data.length * 3
      this.reserve(maxBytes)
      this.length += this.data.write(data, this.length, maxBytes)
    }
  }

  #appendAscii(text: string): boolean {
    this.reserve(text.length)
    const { data, length } = this
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i)
      if (code > 127) return false
      data[length + i] = code
    }
    this.length += text.length
    return true
  }

  /** Appends the length as a varint, then the bytes. */
  appendSized(data: Uint8Array): void {
    this.appendVarint(data.length)
    this.appendData(data)
  }

  appendByte(value: number): void {
    this.reserve(1)
    this.data[this.length++] = value
  }

  appendUint32(value: number): void {
    this.reserve(4)
    this.view.setUint32(this.length, value, true)
    this.length += 4
  }

  setUint48(at: number, value: number): void {
    this.view.setUint32(at, value, true)
    this.view.setUint16(at + 4, value / 2 ** 32, true)
  }

  /** A varint stores seven bits per byte, lowest first. The top bit of a byte says that another follows. */
  appendVarint(value: number): void {
    this.reserve(8)
    let rest = value
    while (rest > 127) {
      this.data[this.length++] = (rest & 127) | 128
      rest = rest > 0x7fffffff ? Math.floor(rest / 128) : rest >> 7
    }
    this.data[this.length++] = rest
  }

  /** Returns the bytes without copying them. A plain Uint8Array is made in half the time of a Buffer's subarray. */
  window(start = 0, end = this.length): Uint8Array {
    return new Uint8Array(this.view.buffer, this.view.byteOffset + start, end - start)
  }

  /** A copy with memory of its own, safe to hand to a user. */
  toBuffer(start = 0, end = this.length): Buffer {
    const copy = Buffer.allocUnsafeSlow(end - start)
    this.data.copy(copy, 0, start, end)
    return copy
  }
}

function viewOf(data: Buffer): DataView {
  return new DataView(data.buffer, data.byteOffset, data.byteLength)
}

/** The 'view' encoding lets any typed array through, and its bytes are what counts. */
export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
}

/** For a call that has to wait, since its caller may reuse the buffer meanwhile. */
export const copyOf = (data: Data): Data => (typeof data === 'string' ? data : Buffer.from(bytesOf(data)))

/** May write up to SLACK_BYTES past the end of the copy. */
export function copyBytes(source: Bytes, from: number, target: Bytes, to: number, length: number): void {
  if (length >= NATIVE_COPY_BYTES) {
    source.data.copy(target.data, to, from, from + length)
    return
  }
  const input = source.view
  const output = target.view
  for (let i = 0; i < length; i += 8) {
    // A double is the widest word there is. Every bit pattern survives the trip, except perhaps those of NaN.
    const word = input.getFloat64(from + i, true)
    if (Number.isNaN(word)) {
      output.setInt32(to + i, input.getInt32(from + i, true), true)
      output.setInt32(to + i + 4, input.getInt32(from + i + 4, true), true)
    } else output.setFloat64(to + i, word, true)
  }
}

/** Orders source[start, start + length) against `key` from byte `from` on: negative, zero or positive. */
export function compareAt(source: Bytes, start: number, length: number, key: Bytes, from = 0): number {
  const left = source.view
  const right = key.view
  const shorter = Math.min(length, key.length - from)
  let i = 0
  for (; i + 4 <= shorter; i += 4) {
    const a = left.getUint32(start + i)
    const b = right.getUint32(from + i)
    if (a !== b) return a < b ? -1 : 1
  }
  for (; i < shorter; i++) {
    const difference = left.getUint8(start + i) - right.getUint8(from + i)
    if (difference !== 0) return difference
  }
  return length - key.length + from
}

export function compareKeys(a: Bytes, b: Bytes): number {
  return compareAt(a, 0, a.length, b)
}

export function sharedPrefixLength(a: Bytes, b: Bytes): number {
  const shorter = Math.min(a.length, b.length)
  let i = 0
  while (i + 4 <= shorter && a.view.getInt32(i, true) === b.view.getInt32(i, true)) i += 4
  while (i < shorter && a.data[i] === b.data[i]) i++
  return i
}

/** Decodes bytes that came from a file. It checks every length, and throws Corruption if one is out of bounds. */
export class Reader {
  declare source: Bytes
  at = 0
  end = 0
  file = ''

  constructor(source: Bytes, start: number, end: number, file: string) {
    this.open(source, start, end, file)
  }

  static over(data: Uint8Array): Reader {
    return new Reader(Bytes.from(data), 0, data.length, '')
  }

  /** Points the reader at other bytes, so that a hot path can reuse one Reader instead of allocating many. */
  open(source: Bytes, start: number, end: number, file: string): void {
    this.source = source
    // V8 represents a file's size as a float. Without `| 0`, floats would spread from there to every length, and make
    // reads a tenth slower.
    this.at = start | 0
    this.end = end | 0
    this.file = file
  }

  /** Reads what `appendSized` wrote. */
  sized(): Reader {
    return new Reader(this.source, this.skip(this.varint()), this.at, this.file)
  }

  /** A copy of all that is left. */
  rest(): Buffer {
    return this.source.toBuffer(this.at, this.end)
  }

  varint(): number {
    const word = this.source.view.getInt32(this.at, true)
    if ((word & 128) === 0 && this.at < this.end) {
      this.at++
      return word & 127
    }
    // Up to four bytes are decoded without a loop, since every entry has a sequence number of about that size.
    const lastBits = ~word & 0x80808080
    const bits = 32 - Math.clz32(lastBits & -lastBits)
    if (bits === 0 || this.at + (bits >> 3) > this.end) return this.#longVarint()
    this.at += bits >> 3
    const used = word & (-1 >>> (32 - bits))
    return (used & 0x7f) | ((used >> 1) & 0x3f80) | ((used >> 2) & 0x1fc000) | ((used >> 3) & 0xfe00000)
  }

  #longVarint(): number {
    const { data } = this.source
    let value = 0
    for (let scale = 1; this.at < this.end && scale < 2 ** 49; scale *= 128) {
      const byte = data[this.at++]
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
    throw this.damaged('a number is cut short or too long')
  }

  /** Steps over `length` bytes, and returns where they start. */
  skip(length: number): number {
    if (length > this.end - this.at) throw this.damaged('a length runs past the end of its record')
    this.at += length
    return this.at - length
  }

  /** The number of items in a list. Each takes a byte or more, which bounds what the caller will allocate. */
  count(): number {
    const count = this.varint()
    if (count > this.end - this.at) throw this.damaged('a list is longer than its record')
    return count
  }

  damaged(problem: string): Corruption {
    return new Corruption(this.file, problem)
  }
}
