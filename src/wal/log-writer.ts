// The write-ahead log (WAL) holds every write that is not yet in a table, so that the memtable can be rebuilt after a
// crash.
//
//   log      stamp 'BLog' | record ... | preallocated zeros, until it is closed
//   record   a frame of:  first sequence u48 | synced bytes u48 | operations (see write-batch.ts)
//
// A crash can leave the unsynced end of the log incomplete, and recovery drops this torn tail. Corruption looks the
// same, but must be reported. `synced bytes` tells the two apart: it is how much of the file was durable when the
// record was written. Suppose that the record at byte 500 is unreadable. If a later record says that 800 bytes were
// synced, the log is corrupt. If none says more than 500, a crash explains the gap.

import { Bytes } from '../bytes/bytes.ts'
import { appendStamp, FRAME_HEADER_BYTES, sealFrame } from '../bytes/frame.ts'
import { assert, ignore, ioError, StoreError } from '../errors.ts'
import { nowMs } from '../host/clock.ts'
import type { Directory } from '../host/directory.ts'
import type { File } from '../host/file.ts'
import { logName } from '../host/file-names.ts'
import type { WriteBatch } from './write-batch.ts'

const MAX_UNSYNCED_BYTES = 1 << 20
/** Checking the lock would add half to the cost of a put, so unsynced writes check it only this often. */
const LOCK_CHECK_MS = 100
/**
 * A sync takes a third less time if the file's size hasn't changed, which is why the log is preallocated. For a sync of
 * more bytes than this, the saving is negligible.
 */
const SMALL_SYNC_BYTES = 16 << 10
export const MAX_PREALLOCATED_BYTES = 64 << 10
const SYNC_FAILURE_ADVICE = 'The latest writes may not have reached the disk. Check the disk, then reopen the store.'

/** What the manifest records about a log. */
export interface LogInfo {
  id: number
  syncedBytes: number
}

/** Writes an empty log. Its name is not durable until the directory is synced. */
export async function createLog(directory: Directory, id: number): Promise<LogInfo> {
  const stamp = new Bytes()
  appendStamp(stamp, 'BLog')
  await directory.writeFile(logName(id), (file) => file.write(stamp, 0))
  return { id, syncedBytes: stamp.length }
}

export class LogWriter {
  readonly id: number
  length: number
  /** This many bytes are durable, and are known to be in the store's own file. */
  syncedBytes: number
  /**
   * A failure is permanent. After a failed sync the kernel may have dropped the data, so a retry that succeeds would
   * prove nothing.
   */
  failure: unknown = null
  readonly #directory: Directory
  readonly #file: File
  /**
   * The last record's header, or at first the stamp. Reading it back shows that the log's name still leads to this
   * file.
   */
  readonly #lastHeader = new Bytes()
  #lastHeaderPosition = 0
  /** Where the preallocated zeros end. */
  #preallocatedEnd = 0
  /**
   * When the lock is next checked. The first record is always checked, because until it is written the log looks
   * cleanly closed, and the lock's next holder would append to it.
   */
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
      // If a copy of the log has replaced it, the copy has all the earlier records, but not this one.
      if (isCheckDue) this.#confirmFileHas(bytes.window(0, FRAME_HEADER_BYTES), this.length)
    } catch (error) {
      this.#truncateToLength()
      throw error
    }
    this.#lastHeader.length = 0
    this.#lastHeader.append(bytes, 0, FRAME_HEADER_BYTES)
    this.#lastHeaderPosition = this.length
    this.length += bytes.length
    // Writes stall while a full log is synced, so sync in the background to leave little for then. A failure is saved
    // and reported by the next write.
    if (this.length - this.syncedBytes > MAX_UNSYNCED_BYTES && this.#syncing === null) this.sync().catch(ignore)
  }

  /**
   * Called before a sync that more small syncs may follow. Extends the file with zeros for their records to overwrite.
   */
  preallocate(): void {
    const unsynced = this.length - this.syncedBytes
    if (unsynced === 0 || unsynced > SMALL_SYNC_BYTES || this.length <= this.#preallocatedEnd || this.failure !== null)
      return
    const zeros = Bytes.from(new Uint8Array(Math.min(this.length, MAX_PREALLOCATED_BYTES)))
    this.#preallocatedEnd = this.length + zeros.length
    try {
      this.#file.write(zeros, this.length)
    } catch {
      // Preallocation is optional: the records extend the file themselves, if the disk has space.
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
    // Only writes that nobody awaits can still be arriving. They have added little, so a blocking sync is cheap.
    try {
      if (this.syncedBytes < this.length) this.#file.syncBlocking()
    } catch (error) {
      this.#fail(error)
    }
    this.#confirmOwnership()
    this.#file.close()
    return switchLogs()
  }

  /** Afterwards either the whole log is synced or `failure` is set. */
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
    // The lock is checked while the disk works. The records are already in the file, so any later holder of the lock
    // will replay them.
    const confirm = async (): Promise<void> => this.#confirmOwnership()
    const [synced, confirmed] = await Promise.allSettled([this.#file.sync(), confirm()])
    this.#syncing = null
    if (synced.status === 'rejected') this.#fail(synced.reason)
    if (confirmed.status === 'rejected') throw confirmed.reason
    this.syncedBytes = length
  }

  /** Throws unless the lock is still held and this file is still the store's log. */
  #confirmOwnership(): void {
    this.#directory.confirmLock()
    this.#confirmFileHas(this.#lastHeader.window(), this.#lastHeaderPosition)
    this.#nextCheckMs = nowMs() + LOCK_CHECK_MS
  }

  /**
   * Throws unless the file with the log's name has this header. Comparing inodes would be simpler, but a `stat` makes
   * Linux record a finer timestamp at the next write, which slows the next sync.
   */
  #confirmFileHas(header: Uint8Array, position: number): void {
    const { path } = this.#file
    try {
      if (this.#directory.holds(logName(this.id), header, position)) return
    } catch {
      // Running out of descriptors must not fail a put, so settle for checking that the file exists.
      if (this.#directory.identify(path) !== null) return
    }
    const message = `${path} was removed, moved or replaced while the store was open, so its writes are no longer in the store.`
    this.failure = new StoreError('LEVEL_IO_ERROR', `${message} Close the store, and open it again.`)
    throw this.failure
  }

  /** Removes the preallocated zeros or a partly written record. The log may then look cleanly closed again. */
  #truncateToLength(): void {
    this.#nextCheckMs = this.#preallocatedEnd = 0
    try {
      this.#file.truncate(this.length)
    } catch {
      // The next record overwrites those bytes, and any that remain count as a torn tail.
    }
  }

  #fail(error: unknown): never {
    this.failure = ioError('sync', this.#file.path, (error as Error).cause, SYNC_FAILURE_ADVICE)
    throw this.failure
  }
}
