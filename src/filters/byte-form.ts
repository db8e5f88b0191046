// The frame around every filter's bytes. All of it is little-endian.
//
//   4 bytes  'BLMF'
//   1 byte   version: 1
//   1 byte   kind: 1 bloom, 2 blocked, 3 scalable, 4 fuse, 5 counting
//   ...      body: numbers (each a float64) and bit arrays (whole bytes, spare bits zero), as the kind lays them out
//   4 bytes  MurmurHash3, seed 0, of all the bytes before
//
// Every step of MurmurHash3 can be undone, so a change to one byte always changes the checksum. But anyone can
// compute a checksum, so the reader also bounds each number, and hands out a bit array only if its bytes are there.

import { isBytes, MAX_COUNT, MAX_HASHES, typeName } from './checks.ts'
import { murmur3, wordAt } from './murmur3.ts'

const MAGIC = Uint8Array.of(0x42, 0x4c, 0x4d, 0x46)
const VERSION = 1
const KINDS = ['bloom', 'blocked', 'scalable', 'fuse', 'counting'] as const
const HEADER_BYTES = 6
const NUMBER_BYTES = 8
const CHECKSUM_BYTES = 4

export type Kind = (typeof KINDS)[number]
export type Body = (number | Uint8Array)[]

export function writeForm(kind: Kind, body: Body): Uint8Array {
  let length = HEADER_BYTES + CHECKSUM_BYTES
  for (const part of body) length += lengthOf(part)
  const bytes = new Uint8Array(length)
  const view = new DataView(bytes.buffer)
  bytes.set([...MAGIC, VERSION, KINDS.indexOf(kind) + 1])
  let at = HEADER_BYTES
  for (const part of body) {
    if (typeof part === 'number') view.setFloat64(at, part, true)
    else bytes.set(part, at)
    at += lengthOf(part)
  }
  view.setUint32(at, murmur3(bytes.subarray(0, at)), true)
  return bytes
}

function lengthOf(part: number | Uint8Array): number {
  return typeof part === 'number' ? NUMBER_BYTES : part.length
}

/** Checks the frame, and has `readBody` make a filter of all that is inside it. */
export function readForm<Filter>(bytes: Uint8Array, kind: Kind, readBody: (body: BodyReader) => Filter): Filter {
  const found = kindOf(bytes)
  const end = bytes.length - CHECKSUM_BYTES
  if (murmur3(bytes.subarray(0, end)) !== wordAt(bytes, end) >>> 0) throw invalid('the checksum does not match')
  if (found !== kind) throw invalid(`they hold a ${found} filter, not a ${kind} filter`)
  const body = new BodyReader(bytes.subarray(HEADER_BYTES, end))
  const filter = readBody(body)
  if (body.remaining > 0) throw invalid(`${body.remaining} bytes are left over`)
  return filter
}

/** The kind that the header names. */
export function kindOf(bytes: Uint8Array): Kind {
  if (!isBytes(bytes)) throw new TypeError(`bytes must be a Uint8Array, not ${typeName(bytes)}`)
  if (bytes.length < HEADER_BYTES + CHECKSUM_BYTES) throw invalid(`${bytes.length} bytes are too few`)
  if (MAGIC.some((byte, i) => bytes[i] !== byte)) throw invalid("they do not start with 'BLMF'")
  if (bytes[4] !== VERSION) throw invalid(`their version is ${bytes[4]}, and this release reads version ${VERSION}`)
  const kind: Kind | undefined = KINDS[bytes[5] - 1]
  if (kind === undefined) throw invalid(`kind ${bytes[5]} is unknown`)
  return kind
}

export function invalid(reason: string): Error {
  return new Error(`Invalid filter bytes: ${reason}`)
}

export class BodyReader {
  readonly #bytes: Uint8Array
  #at = 0

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes
  }

  get remaining(): number {
    return this.#bytes.length - this.#at
  }

  number(name: string): number {
    const bytes = this.#take(name, NUMBER_BYTES)
    return new DataView(bytes.buffer, bytes.byteOffset).getFloat64(0, true)
  }

  integer(name: string, min: number, max: number): number {
    const value = this.number(name)
    if (!Number.isInteger(value) || value < min || value > max) {
      throw invalid(`${name} is ${value}, not an integer from ${min} to ${max}`)
    }
    return value
  }

  /** The three numbers that follow the size in a classic, a blocked and a counting filter. */
  load(): { hashes: number; capacity: number; count: number } {
    return {
      hashes: this.integer('hashes', 1, MAX_HASHES),
      capacity: this.integer('capacity', 1, MAX_COUNT),
      count: this.integer('count', 0, MAX_COUNT),
    }
  }

  /** A view of the next `bits` bits, for the caller to copy. */
  bitArray(bits: number): Uint8Array {
    const bytes = this.#take('the bit array', Math.ceil(bits / 8))
    if (bits % 8 !== 0 && bytes[bytes.length - 1] >>> (bits % 8) !== 0)
      throw invalid('a bit is set beyond the end of the filter')
    return bytes
  }

  #take(name: string, length: number): Uint8Array {
    if (length > this.remaining) throw invalid(`${name} needs ${length} bytes, but only ${this.remaining} are left`)
    this.#at += length
    return this.#bytes.subarray(this.#at - length, this.#at)
  }
}
