// The file through which the handles of a shared store find their leader and follow its progress. It holds no data and
// is never synced: it matters only to running processes, and a loss of power ends them all.
//
//   0       header      'BShr' | protocol u32 | options u32 | pid u32 | thread u32 | namespace u32 | endpoint, 8 bytes
//   32      sequence    the sequence number of the latest write f64 | the same again f64
//   4096    tickets     256 of: a SHA-256 hash
//   12288   receipts    1024 of 64 bytes: see receipts.ts
//
// The first eight bytes mean the same in every release, so that releases with different protocols can tell.
//
// A ticket proves that a follower may write the store's files, in a way that works on Windows too. The follower picks
// a secret, writes its hash here, and sends the secret to the leader. Someone who can only read the file learns just
// the hash. The leader erases the ticket, which proves the same about the leader, and makes each secret good only once.

import { createHash, randomBytes } from 'node:crypto'
import { statSync } from 'node:fs'
import { threadId } from 'node:worker_threads'
import { Bytes } from '../bytes/bytes.ts'
import { ioError, systemCode } from '../errors.ts'
import type { Directory } from '../host/directory.ts'
import { File } from '../host/file.ts'
import { SHARING_STATE } from '../host/file-names.ts'

/** Raised with any change to this file's layout or to the messages. */
export const PROTOCOL = 1
export const SECRET_BYTES = 16
export const RECEIPTS_AT = 12_288

const MAGIC = 0x72685342
const SEQUENCE_AT = 32
const HEADER_BYTES = 48
const TICKETS_AT = 4096
const TICKET_BYTES = 32

export interface SharingOptions {
  multithreading: boolean
  multiprocess: boolean
}

/** What the latest leader wrote about itself. It may have gone since. */
export interface Header extends SharingOptions {
  protocol: number
  pid: number
  threadId: number
  isThisProcess: boolean
  endpoint: string
}

/** Two containers on one volume can have the same process id, but not in the same namespace. */
function pidNamespace(): number {
  try {
    return statSync('/proc/self/ns/pid').ino >>> 0
  } catch {
    return 0
  }
}

/** The endpoint is hashed too, so an impostor at a dead leader's endpoint can't use the secret on the live one. */
const ticketFor = (secret: Uint8Array, endpoint: string): Buffer =>
  createHash('sha256').update(secret).update(endpoint).digest()
const ticketPosition = (secret: Uint8Array): number => TICKETS_AT + secret[0] * TICKET_BYTES

export class StateFile {
  readonly #file: File
  readonly #buffer = new Bytes()

  private constructor(file: File) {
    this.#file = file
  }

  /** Returns null if the store has never been shared. */
  static open(directory: Directory): StateFile | null {
    const path = directory.pathOf(SHARING_STATE)
    try {
      return new StateFile(new File(path, directory.fs.open(path, 'update')))
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return null
      throw ioError('open', path, error)
    }
  }

  /** The caller holds the lock. */
  static openOrCreate(directory: Directory): StateFile {
    if (directory.identify(directory.pathOf(SHARING_STATE)) === null) directory.open(SHARING_STATE, 'create').close()
    return new StateFile(directory.open(SHARING_STATE, 'update'))
  }

  /** What lies past the end of the file reads as zeros. The result is valid until the next read. */
  read(position: number, length: number): Bytes {
    const buffer = this.#buffer
    this.#file.read(buffer, position, length, true)
    if (buffer.length < length) buffer.data.fill(0, buffer.length, length)
    buffer.length = length
    return buffer
  }

  writeNumbers(position: number, numbers: number[]): void {
    const buffer = this.#buffer
    buffer.reset(numbers.length * 8)
    for (const number of numbers) buffer.length = buffer.data.writeDoubleLE(number, buffer.length)
    this.#file.write(buffer, position)
  }

  readHeader(): Header | null {
    const { data } = this.read(0, HEADER_BYTES)
    const [magic, protocol, options, pid, thread, namespace] = [0, 4, 8, 12, 16, 20].map((at) => data.readUInt32LE(at))
    if (magic !== MAGIC) return null
    return {
      protocol,
      multithreading: (options & 1) !== 0,
      multiprocess: (options & 2) !== 0,
      pid,
      threadId: thread,
      isThisProcess: pid === process.pid && namespace === pidNamespace(),
      endpoint: data.toString('hex', 24, SEQUENCE_AT),
    }
  }

  /** Names this thread as the leader, with no sequence number published. */
  writeHeader({ multithreading, multiprocess }: SharingOptions, endpoint: string): void {
    if (this.readHeader()?.protocol !== PROTOCOL) this.#file.truncate(0)
    const header = new Bytes()
    const options = Number(multithreading) + 2 * Number(multiprocess)
    for (const field of [MAGIC, PROTOCOL, options, process.pid, threadId, pidNamespace()]) header.appendUint32(field)
    header.appendData(Buffer.from(endpoint, 'hex'))
    this.publish(null)
    this.#file.write(header, 0)
  }

  /** Null tells followers that the number is not being kept up, so that they must look at the store's own files. */
  publish(sequence: number | null): void {
    this.writeNumbers(SEQUENCE_AT, [sequence ?? -1, sequence ?? -1])
  }

  /** No write with a higher sequence number than this has resolved. It costs one system call. */
  publishedSequence(): number | null {
    const { view } = this.read(0, HEADER_BYTES)
    const sequence = view.getFloat64(SEQUENCE_AT, true)
    // The two copies differ if this read has met the leader's write half way.
    const isWhole = view.getUint32(4, true) === PROTOCOL && sequence === view.getFloat64(SEQUENCE_AT + 8, true)
    return isWhole && sequence >= 0 ? sequence : null
  }

  /** Returns the secret. If two followers pick the same place at once, one is turned away and tries again. */
  writeTicket(endpoint: string): Uint8Array {
    const secret = randomBytes(SECRET_BYTES)
    this.#file.write(Bytes.from(ticketFor(secret, endpoint)), ticketPosition(secret))
    return secret
  }

  hasTicket(secret: Uint8Array, endpoint: string): boolean {
    return ticketFor(secret, endpoint).equals(this.read(ticketPosition(secret), TICKET_BYTES).window())
  }

  eraseTicket(secret: Uint8Array): void {
    this.#file.write(Bytes.from(new Uint8Array(TICKET_BYTES)), ticketPosition(secret))
  }

  close(): void {
    this.#file.close()
  }
}
