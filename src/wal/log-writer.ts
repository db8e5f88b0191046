// The write-ahead log holds every write that is not yet in a table.
//
//   log      stamp 'BLog' | record ... | zeros, as room for more, until it is closed
//   record   a frame of:  first sequence u48 | synced bytes u48 | operations (see batch.ts)
//
// A crash leaves a torn tail, which is dropped. Damage looks the same, except for where it lies: `synced bytes` is how
// much of this file was durable when the record was written, so a later record can prove that a gap is no crash.

import { Bytes } from '../bytes/bytes.ts'
import { appendStamp, FRAME_HEADER_BYTES, sealFrame } from '../bytes/frame.ts'
import { assert, ignore, ioError, StoreError } from '../errors.ts'
import { nowMs } from '../host/clock.ts'
import type { Directory } from '../host/directory.ts'
import type { File } from '../host/file.ts'
import { logName } from '../host/file-names.ts'
import type { WriteBatch } from './write-batch.ts'

const MAX_UNSYNCED_BYTES = 1 << 20
/** Checking the lock would cost a put half as much again, so ordinary writes do it only this often. */
const LOCK_CHECK_MS = 100
/** A sync that needn't record a longer file takes a third less time. Beyond this size, that is lost in the rest. */
const SMALL_SYNC_BYTES = 16 << 10
export const MAX_PREALLOCATED_BYTES = 64 << 10
const SYNC_FAILURE_ADVICE = 'The latest writes may not have reached the disk. Check it, then reopen the store.'

/** A log as the manifest knows it. */
export interface LogInfo {
  id: number
  syncedBytes: number
}

/** Writes an empty log, whose name is not yet durable. */
export async function createLog(directory: Directory, id: number): Promise<LogInfo> {
  const stamp = new Bytes()
  appendStamp(stamp, 'BLog')
  await directory.writeFile(logName(id), (file) => file.write(stamp, 0))
  return { id, syncedBytes: stamp.length }
}

export class LogWriter {
  readonly id: number
  length: number
  /** So much is durable, and is known to have reached the store. */
  syncedBytes: number
  /** After a failed sync the kernel may have dropped the data, so a second try that "works" would prove nothing. */
  failure: unknown = null
  readonly #directory: Directory
  readonly #file: File
  /** The last record's header, or else the stamp, and where it lies: what the log is known by. */
  readonly #lastHeader = new Bytes()
  #lastHeaderPosition = 0
  /** Where the zeros end. */
  #preallocatedEnd = 0
  /** The first record is always checked: until then the log looks closed, and the lock's next holder appends to it. */
  #nextCheckMs = 0
  #syncing: Promise<void> | null = null

  constructor(directory: Directory, { id, syncedBytes }: LogInfo) {
    this.id = id
    this.length = syncedBytes
    this.syncedBytes = syncedBytes
    this.#directory = directory
    this.#file = directory.open(logName(id), 'update')
    appendStamp(this.#lastHeader, 'BLog')
  }

  /** If this throws, the batch is not in the log. */
  append({ bytes }: WriteBatch, firstSequence: number): void {
    assert(this.failure === null, 'a log that may have lost writes takes no more')
    const isCheckDue = nowMs() >= this.#nextCheckMs
    if (isCheckDue) this.#confirmOwnership()
    bytes.setUint48(FRAME_HEADER_BYTES, firstSequence)
    bytes.setUint48(FRAME_HEADER_BYTES + 6, this.syncedBytes)
    sealFrame(bytes, 0, this.id, this.length)
    try {
      this.#file.write(bytes, this.length)
      // A copy that has taken the log's place has all the earlier records, but not this one.
      if (isCheckDue) this.#confirmFileHas(bytes.window(0, FRAME_HEADER_BYTES), this.length)
    } catch (error) {
      this.#truncateToLength()
      throw error
    }
    this.#lastHeader.length = 0
    this.#lastHeader.append(bytes, 0, FRAME_HEADER_BYTES)
    this.#lastHeaderPosition = this.length
    this.length += bytes.length
    // Writers wait while a full log is synced, so little is left for then. A failure is kept for the next write.
    if (this.length - this.syncedBytes > MAX_UNSYNCED_BYTES && this.#syncing === null) this.sync().catch(ignore)
  }

  /** Before a sync that others like it may follow: fills the place of their records with zeros. */
  preallocate(): void {
    const unsynced = this.length - this.syncedBytes
    if (unsynced === 0 || unsynced > SMALL_SYNC_BYTES || this.length <= this.#preallocatedEnd || this.failure !== null)
      return
    const zeros = Bytes.from(new Uint8Array(Math.min(this.length, MAX_PREALLOCATED_BYTES)))
    this.#preallocatedEnd = this.length + zeros.length
    try {
      this.#file.write(zeros, this.length)
    } catch {
      // The records make their own room, if there is any.
    }
  }

  /** Resolves once all that was appended so far is durable. Callers that wait together share one sync. */
  async sync(): Promise<void> {
    for (const wanted = this.length; this.syncedBytes < wanted; await this.#syncing) {
      if (this.failure !== null) throw this.failure
      this.#syncing ??= this.#syncOnce()
    }
  }

  /**
   * Syncs the log to its very end and calls `switchLogs` before another write can slip in. Otherwise a crash could
   * keep the next log's writes and lose the last of these.
   */
  async retire<T>(switchLogs: () => T): Promise<T> {
    for (let round = 0; round < 2; round++) await this.sync()
    while (this.#syncing !== null) await this.#syncing
    if (this.failure !== null) throw this.failure
    // Only writes that nobody awaits keep coming at this point. The little they added is synced on the spot.
    try {
      if (this.syncedBytes < this.length) this.#file.syncBlocking()
    } catch (error) {
      this.#fail(error)
    }
    this.#confirmOwnership()
    this.#file.close()
    return switchLogs()
  }

  /** Afterwards the log is synced to its end, or else has a failure. */
  async close(): Promise<void> {
    try {
      await this.sync()
      if (this.#preallocatedEnd > this.length) {
        this.#confirmOwnership()
        this.#truncateToLength()
      }
    } catch (error) {
      this.failure ??= error
    }
    this.#file.close()
  }

  async #syncOnce(): Promise<void> {
    const { length } = this
    // Checked while the disk works. The records are in the file already, so any later holder of the lock replays them.
    const confirm = async (): Promise<void> => this.#confirmOwnership()
    const [synced, confirmed] = await Promise.allSettled([this.#file.sync(), confirm()])
    this.#syncing = null
    if (synced.status === 'rejected') this.#fail(synced.reason)
    if (confirmed.status === 'rejected') throw confirmed.reason
    this.syncedBytes = length
  }

  /** Throws unless what is written here is in the store. */
  #confirmOwnership(): void {
    this.#directory.confirmLock()
    this.#confirmFileHas(this.#lastHeader.window(), this.#lastHeaderPosition)
    this.#nextCheckMs = nowMs() + LOCK_CHECK_MS
  }

  /** Reads a mark back. Asking for the file's identity would make Linux store a finer time, and slow the next sync. */
  #confirmFileHas(header: Uint8Array, position: number): void {
    const { path } = this.#file
    try {
      if (this.#directory.holds(logName(this.id), header, position)) return
    } catch {
      // A lack of descriptors fails no put.
      if (this.#directory.identify(path) !== null) return
    }
    const message = `${path} was removed, moved or replaced while the store was open, and its writes with it.`
    this.failure = new StoreError('LEVEL_IO_ERROR', `${message} Close the store.`)
    throw this.failure
  }

  /** Removes the room, or a record that is written only in part. The log may then look closed again. */
  #truncateToLength(): void {
    this.#nextCheckMs = this.#preallocatedEnd = 0
    try {
      this.#file.truncate(this.length)
    } catch {
      // The next record is written over it, and whatever sticks out is a torn tail.
    }
  }

  #fail(error: unknown): never {
    this.failure = ioError('sync', this.#file.path, (error as Error).cause, SYNC_FAILURE_ADVICE)
    throw this.failure
  }
}
