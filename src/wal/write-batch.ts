// A write batch, as in LevelDB, is a list of writes that are applied atomically. It is encoded as the write-ahead log
// will store it:
//
//   operation   key length u32 | value length i32 | key | value
//
// A value length of -1 marks a tombstone. A length of -2 marks a range tombstone, whose key is a packed range (see
// bytes/range.ts).
//
// The buffer starts with space for the frame and record headers, so that the log can store it with one write call and
// no copy.

import { Bytes, type Data, Reader } from '../bytes/bytes.ts'
import { RANGE_TOMBSTONE, TOMBSTONE } from '../bytes/entry.ts'
import { FRAME_HEADER_BYTES } from '../bytes/frame.ts'
import { packRange, type Range, unpackRange } from '../bytes/range.ts'
import { StoreError } from '../errors.ts'

export const MAX_KEY_BYTES = 2 ** 20
/** Just under the longest string that V8 can make, so that any value can be read back as text. */
export const MAX_VALUE_BYTES = 500 * 2 ** 20
/** Keys and values together. */
export const MAX_BATCH_BYTES = 2 ** 30
const MAX_BATCH_OPERATIONS = 10_000_000

export const RECORD_HEADER_BYTES = 12
const HEADER_BYTES = FRAME_HEADER_BYTES + RECORD_HEADER_BYTES
const OPERATION_HEADER_BYTES = 8

export interface Operation {
  type: 'put' | 'del'
  key: Data
  value?: Data
}

/** Receives an operation whose key starts at `keyStart`. The value follows the key. */
type OperationVisitor = (source: Bytes, keyStart: number, keyLength: number, valueLength: number) => void

export class WriteBatch {
  readonly bytes = new Bytes(256)
  count = 0
  hasRangeTombstone = false

  constructor() {
    this.clear()
  }

  /** The size of the keys and values alone. */
  get userBytes(): number {
    return this.bytes.length - HEADER_BYTES - this.count * OPERATION_HEADER_BYTES
  }

  operations(): Reader {
    return new Reader(this.bytes, HEADER_BYTES, this.bytes.length, '')
  }

  clear(): void {
    this.bytes.clear()
    this.bytes.reserve(HEADER_BYTES)
    this.bytes.length = HEADER_BYTES
    this.count = 0
    this.hasRangeTombstone = false
  }

  /** Adds a put, or a deletion if `value` is null. The caller has checked the sizes. */
  add(key: Data, value: Data | null): void {
    const { bytes } = this
    bytes.reserve(OPERATION_HEADER_BYTES)
    const header = bytes.length
    try {
      bytes.length += OPERATION_HEADER_BYTES
      bytes.appendData(key)
      const keyEnd = bytes.length
      if (value !== null) bytes.appendData(value)
      bytes.view.setUint32(header, keyEnd - header - OPERATION_HEADER_BYTES, true)
      bytes.view.setInt32(header + 4, value === null ? TOMBSTONE : bytes.length - keyEnd, true)
      this.count++
    } catch (error) {
      bytes.length = header
      throw error
    }
  }

  addRangeTombstone(range: Range): void {
    const header = this.bytes.length
    this.add(packRange(range), null)
    this.bytes.view.setInt32(header + 4, RANGE_TOMBSTONE, true)
    this.hasRangeTombstone = true
  }

  /** Adds all of the operations or, if one can't be encoded, none. */
  addAll(operations: Operation[]): void {
    const { count } = this
    const { length } = this.bytes
    try {
      for (const { type, key, value } of operations) this.add(key, type === 'put' ? (value as Data) : null)
    } catch (error) {
      this.count = count
      this.bytes.length = length
      throw error
    }
  }

  addBatch(other: WriteBatch): void {
    this.bytes.append(other.bytes, HEADER_BYTES, other.bytes.length)
    this.count += other.count
  }
}

/** Returns the number of operations. Each is validated before it is visited, including a range tombstone's range. */
export function forEachOperation(reader: Reader, visit: OperationVisitor): number {
  const { source } = reader
  let count = 0
  for (; reader.at < reader.end; count++) {
    const header = reader.skip(OPERATION_HEADER_BYTES)
    const keyLength = source.view.getUint32(header, true)
    const valueLength = source.view.getInt32(header + 4, true)
    if (valueLength < RANGE_TOMBSTONE) throw reader.damaged('a value has a negative length')
    const keyStart = reader.skip(keyLength + Math.max(valueLength, 0))
    if (valueLength === RANGE_TOMBSTONE) unpackRange(new Reader(source, keyStart, reader.at, reader.file))
    visit(source, keyStart, keyLength, valueLength)
  }
  return count
}

/**
 * Counting a string's bytes takes a pass over it, so this returns an upper bound when that is within `limit`, and
 * otherwise the exact size. Returns NaN for anything that is neither a string nor bytes.
 */
function sizeUpperBound(data: Data, limit: number): number {
  if (typeof data === 'string') return data.length * 3 <= limit ? data.length * 3 : Buffer.byteLength(data)
  return ArrayBuffer.isView(data) ? data.byteLength : Number.NaN
}

function invalidDataError(what: 'key' | 'value', size: number, limit: number): StoreError {
  const message = Number.isNaN(size)
    ? `The ${what} encoding must produce a string, Buffer or Uint8Array. Check that it can encode this ${what}.`
    : `A ${what} of ${size} bytes is past the limit of ${limit} bytes. Nothing was written.`
  return new StoreError(what === 'key' ? 'LEVEL_INVALID_KEY' : 'LEVEL_INVALID_VALUE', message)
}

/** Refuses a write that is past the limits. Returns an upper bound on its size. */
export function checkWrite(key: Data, value: Data | null): number {
  const keyBytes = sizeUpperBound(key, MAX_KEY_BYTES)
  if (!(keyBytes <= MAX_KEY_BYTES)) throw invalidDataError('key', keyBytes, MAX_KEY_BYTES)
  const valueBytes = value === null ? 0 : sizeUpperBound(value, MAX_VALUE_BYTES)
  if (!(valueBytes <= MAX_VALUE_BYTES)) throw invalidDataError('value', valueBytes, MAX_VALUE_BYTES)
  return keyBytes + valueBytes
}

export function exactSize(key: Data, value: Data | null): number {
  return Buffer.byteLength(key) + (value === null ? 0 : Buffer.byteLength(value))
}

export function checkBatchSize(operations: number, bytes: number, what = 'The batch'): void {
  if (operations <= MAX_BATCH_OPERATIONS && bytes <= MAX_BATCH_BYTES) return
  const limit = `${MAX_BATCH_BYTES} bytes or ${MAX_BATCH_OPERATIONS} operations`
  throw new StoreError('LEVEL_INVALID_VALUE', `${what} is past the limit of ${limit}. Split it into smaller ones.`)
}

export function checkOperations(operations: Operation[]): void {
  checkBatchSize(operations.length, 0)
  let bound = 0
  for (const { type, key, value } of operations) bound += checkWrite(key, type === 'put' ? (value as Data) : null)
  if (bound <= MAX_BATCH_BYTES) return
  let bytes = 0
  for (const { type, key, value } of operations) {
    bytes += exactSize(key, type === 'put' ? (value as Data) : null)
    checkBatchSize(0, bytes)
  }
}
