// The write-ahead log holds every write that is not yet in a table.
//
//   log      stamp 'BLog' | record ...
//   record   a frame of:  first sequence u48 | synced bytes u48 | operations (see batch.ts)
//
// A crash leaves a torn tail, which is dropped. Damage looks the same, except for where it lies: `synced bytes` is how
// much of this file was durable when the record was written, so a later record can prove that a gap is no crash.

import { Bytes } from '../bytes/bytes.ts'
import { appendStamp, FRAME_HEADER_BYTES, sealFrame } from '../bytes/frame.ts'
import { ignore, ioError, StoreError } from '../errors.ts'
import { nowMs } from '../host/clock.ts'
import type { Directory } from '../host/directory.ts'
import type { File } from '../host/file.ts'
import { logName } from '../host/file-names.ts'
import type { Batch } from './batch.ts'

const MAX_UNSYNCED_BYTES = 1 << 20
/** Checking the lock would cost a put half as much again, so ordinary writes do it only this often. */
const LOCK_CHECK_MS = 100
const REOPEN = 'The latest writes may not have reached the disk. Check it, then reopen the store.'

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
  syncedBytes: number
  /** After a failed sync the kernel may have dropped the data, so a second try that "works" would prove nothing. */
  failure: unknown = null
  readonly #directory: Directory
  readonly #file: File
  /** The first record is always checked: until then the log looks closed, and the next holder of the lock appends to it. */
  #lockCheckMs = 0
  #syncing: Promise<void> | null = null

  constructor(directory: Directory, { id, syncedBytes }: LogInfo) {
    this.id = id
    this.length = syncedBytes
    this.syncedBytes = syncedBytes
    this.#directory = directory
    this.#file = directory.open(logName(id), 'update')
  }

  append(batch: Batch, firstSequence: number): void {
    const { bytes } = batch
    if (nowMs() >= this.#lockCheckMs) this.confirm()
    bytes.data.writeUIntLE(firstSequence, FRAME_HEADER_BYTES, 6)
    bytes.data.writeUIntLE(this.syncedBytes, FRAME_HEADER_BYTES + 6, 6)
    sealFrame(bytes, 0, this.id, this.length)
    try {
      this.#file.write(bytes, this.length)
    } catch (error) {
      this.#dropPartialRecord()
      throw error
    }
    this.length += bytes.length
    // Writers wait while a full log is synced, so little is left for then. A failure is kept for the next write.
    if (this.length - this.syncedBytes > MAX_UNSYNCED_BYTES && this.failure === null) this.#syncing ??= this.#syncOnce()
  }

  /** Throws unless what is written here is in the store. */
  confirm(): void {
    this.#directory.confirmLock()
    if (this.#file.isRemoved()) {
      const message = `${this.#file.path} was removed while the store was open, and its writes with it.`
      this.failure = new StoreError('LEVEL_IO_ERROR', `${message} Close the store.`)
      throw this.failure
    }
    this.#lockCheckMs = nowMs() + LOCK_CHECK_MS
  }

  #dropPartialRecord(): void {
    try {
      this.#file.truncate(this.length)
    } catch {
      // The next record is written over it, and whatever sticks out is a torn tail.
    }
  }

  /** Resolves once all that was appended so far is durable. Callers that wait together share one sync. */
  async sync(): Promise<void> {
    for (const wanted = this.length; this.syncedBytes < wanted; ) {
      if (this.failure !== null) throw this.failure
      this.#syncing ??= this.#syncOnce()
      await this.#syncing
    }
  }

  async #syncOnce(): Promise<void> {
    const { length } = this
    try {
      await this.#file.sync()
      this.syncedBytes = length
    } catch (error) {
      this.#fail(error)
    }
    this.#syncing = null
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
    if (this.syncedBytes < this.length) this.#syncBlocking()
    this.confirm()
    this.#file.close()
    return switchLogs()
  }

  #syncBlocking(): void {
    try {
      this.#file.syncBlocking()
      this.syncedBytes = this.length
    } catch (error) {
      throw this.#fail(error)
    }
  }

  #fail(error: unknown): unknown {
    this.failure = ioError('sync', this.#file.path, (error as Error).cause, REOPEN)
    return this.failure
  }

  async close(): Promise<void> {
    await this.sync().catch(ignore)
    this.#file.close()
  }
}
