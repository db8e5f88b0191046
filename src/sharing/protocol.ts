// The messages between a follower and its leader. Numbers are varints, and "sized" is a length and that many bytes.
//
//   message   length u32 | body
//   hello     follower | has an unanswered write | secret                the follower's first message
//   request   number | type | the fields of that type, as in `encodeRequest`
//   reply     number | 0 | result ...      or      number | 1 | sized code | sized system code | sized message
//
// Reply number 0 answers the hello, or says why the leader is about to hang up. Decoding checks every length and limit.

import { Bytes, Reader } from '../bytes/bytes.ts'
import { RANGE_TOMBSTONE } from '../bytes/entry.ts'
import type { Range } from '../bytes/range.ts'
import { GROUP_BYTES } from '../engine/write/write-queue.ts'
import { type ErrorCode, messageOf, StoreError, systemCode } from '../errors.ts'
import type { Commit } from '../transaction/coordinator.ts'
import { MAX_TURN_KEYS, type TransactionId, type TurnRequest } from '../transaction/turns.ts'
import { checkBatchSize, forEachOperation, MAX_KEY_BYTES, MAX_VALUE_BYTES, WriteBatch } from '../wal/write-batch.ts'
import { SECRET_BYTES } from './state-file.ts'

export const MAX_HELLO_BYTES = 64
/** The largest batch with its headers, on top of a group. */
export const MAX_REQUEST_BYTES = 1.125 * 2 ** 30
export const MAX_REPLY_BYTES = 64 << 10

const LENGTH_BYTES = 4
const MAX_ERROR_LENGTH = 8192

export type Request =
  | { type: 'batch'; writes: WriteBatch }
  | ({ type: 'commit' } & Commit)
  | { type: 'clear'; range: Range; reverse: boolean; limit: number }
  | { type: 'compactRange'; range: Range }
  | { type: 'takeTurn'; id: TransactionId; turn: TurnRequest }
  | { type: 'endTurn'; id: TransactionId }
  | { type: 'sync' | 'flush' | 'rebuildFilters' | 'awaitHolds' | 'ping' }

// biome-ignore format: a list
const TYPES = ['batch', 'commit', 'clear', 'compactRange', 'takeTurn', 'endTurn', 'sync', 'flush', 'rebuildFilters', 'awaitHolds', 'ping'] as const

/** A write must be applied exactly once, and in order. Every other request can safely be repeated. */
export const isWrite = ({ type }: Request): boolean => type === 'batch' || type === 'commit' || type === 'clear'

export interface Hello {
  follower: number
  hasUnansweredWrite: boolean
  secret: Uint8Array
}

export type Reply = { number: number; results: number[] } | { number: number; error: StoreError }

function message(numbers: number[], addRest?: (bytes: Bytes) => void): Uint8Array {
  const bytes = new Bytes()
  bytes.length = LENGTH_BYTES
  for (const number of numbers) bytes.appendVarint(number)
  addRest?.(bytes)
  bytes.view.setUint32(0, bytes.length - LENGTH_BYTES, true)
  return bytes.data.subarray(0, bytes.length)
}

export function encodeHello({ follower, hasUnansweredWrite, secret }: Hello): Uint8Array {
  return message([follower, Number(hasUnansweredWrite)], (bytes) => bytes.appendData(secret))
}

export function decodeHello(reader: Reader): Hello {
  const hello = { follower: reader.varint(), hasUnansweredWrite: reader.varint() !== 0, secret: reader.rest() }
  if (hello.follower === 0 || hello.secret.length !== SECRET_BYTES) throw reader.damaged('it is not a hello')
  return hello
}

export function encodeRequest(number: number, request: Request): Uint8Array {
  return message([number, TYPES.indexOf(request.type)], (bytes) => {
    if ('id' in request) bytes.appendVarint(Number(request.id))
    if ('reads' in request) appendBatch(bytes, request.reads)
    if ('writes' in request) appendBatch(bytes, request.writes)
    if ('range' in request) {
      const { lower, upper } = request.range
      bytes.appendSized(lower.window())
      bytes.appendVarint(Number(upper !== null))
      if (upper !== null) bytes.appendSized(upper.window())
    }
    if (request.type === 'clear') {
      bytes.appendVarint(Number(request.reverse))
      // A clear with a limit of 0 is never sent, so 0 stands for none. No store holds 2^48 keys.
      bytes.appendVarint(request.limit < 2 ** 48 ? request.limit : 0)
    }
    if (request.type === 'takeTurn') {
      const { keys, leaseMs, holdsWriters } = request.turn
      for (const field of [Math.ceil(leaseMs), Number(holdsWriters), keys.length]) bytes.appendVarint(field)
      for (const key of keys) bytes.appendVarint(key >>> 0)
    }
  })
}

/** `owner` keeps the ids of one follower's transactions apart from all others. */
export function decodeRequest(reader: Reader, owner: string): { number: number; request: Request } {
  const number = reader.varint()
  const request = decodeFields(reader, TYPES[reader.varint()], () => `${owner}${reader.varint()}`)
  if (number === 0 || reader.at !== reader.end) throw reader.damaged('it is not a request')
  return { number, request }
}

function decodeFields(reader: Reader, type: Request['type'] | undefined, readId: () => string): Request {
  switch (type) {
    case undefined:
      throw reader.damaged('its type is unknown')
    case 'batch':
      return { type, writes: readBatch(reader) }
    case 'commit':
      return { type, id: readId(), reads: readBatch(reader), writes: readBatch(reader) }
    case 'clear':
      return {
        type,
        range: readRange(reader),
        reverse: reader.varint() !== 0,
        limit: reader.varint() || Number.POSITIVE_INFINITY,
      }
    case 'compactRange':
      return { type, range: readRange(reader) }
    case 'takeTurn':
      return { type, id: readId(), turn: readTurn(reader) }
    case 'endTurn':
      return { type, id: readId() }
    default:
      return { type }
  }
}

function appendBatch(bytes: Bytes, batch: WriteBatch): void {
  const { source, at, end } = batch.operations()
  bytes.appendVarint(end - at)
  bytes.append(source, at, end)
}

function readBatch(reader: Reader): WriteBatch {
  const operations = reader.sized()
  const batch = new WriteBatch()
  batch.bytes.append(operations.source, operations.at, operations.end)
  batch.count = forEachOperation(operations, (_source, _keyStart, keyLength, valueLength) => {
    const isAllowed = keyLength <= MAX_KEY_BYTES && valueLength <= MAX_VALUE_BYTES && valueLength !== RANGE_TOMBSTONE
    if (!isAllowed) throw reader.damaged('an operation is past the limits')
  })
  // The largest batch may have joined a group, which has fewer than GROUP_BYTES bytes, and so fewer operations too.
  checkBatchSize(batch.count - GROUP_BYTES, batch.userBytes - GROUP_BYTES)
  return batch
}

function readRange(reader: Reader): Range {
  const readKey = (): Bytes => Bytes.from(reader.sized().rest())
  return { lower: readKey(), upper: reader.varint() === 0 ? null : readKey() }
}

function readTurn(reader: Reader): TurnRequest {
  const [leaseMs, holdsWriters, length] = [reader.varint(), reader.varint() !== 0, reader.count()]
  if (length > MAX_TURN_KEYS) throw reader.damaged('a turn has too many keys')
  return { leaseMs, holdsWriters, keys: Array.from({ length }, () => reader.varint() | 0) }
}

export const encodeResults = (number: number, results: number[]): Uint8Array => message([number, 0, ...results])

export function encodeError(number: number, error: unknown): Uint8Array {
  const texts = [error instanceof StoreError ? error.code : 'LEVEL_IO_ERROR', systemCode(error), messageOf(error)]
  return message([number, 1], (bytes) => {
    for (const text of texts) bytes.appendSized(Buffer.from(String(text).slice(0, MAX_ERROR_LENGTH)))
  })
}

export function decodeReply(reader: Reader): Reply {
  const number = reader.varint()
  if (reader.varint() === 0) {
    const results: number[] = []
    while (reader.at < reader.end) results.push(reader.varint())
    return { number, results }
  }
  const [code, system, text] = [0, 1, 2].map(() => reader.sized().rest().toString())
  const cause = system === '' ? undefined : Object.assign(new Error(system), { code: system })
  return { number, error: new StoreError(code as ErrorCode, text, cause) }
}

/** Cuts a stream into messages. It grows only as bytes arrive, never because a length claims that they will. */
export class Inbox {
  readonly #bytes = new Bytes()
  #start = 0

  add(chunk: Uint8Array): void {
    const bytes = this.#bytes
    if (this.#start > 0) bytes.data.copyWithin(0, this.#start, bytes.length)
    bytes.length -= this.#start
    this.#start = 0
    bytes.appendData(chunk)
  }

  /** The body of the next message, which is valid until the next call, or null if it has not all arrived. */
  next(maxBytes: number): Reader | null {
    const bytes = this.#bytes
    if (this.#start === bytes.length) {
      this.#start = 0
      bytes.clear()
    }
    const start = this.#start + LENGTH_BYTES
    if (start > bytes.length) return null
    const length = bytes.view.getUint32(this.#start, true)
    if (length > maxBytes) throw new RangeError(`it has ${length} bytes, and the limit is ${maxBytes}`)
    if (start + length > bytes.length) return null
    this.#start = start + length
    return new Reader(bytes, start, start + length, 'a message')
  }
}
