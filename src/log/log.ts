// The write-ahead log holds every write that is not yet in a table.
//
//   log      stamp 'BLog' | record ...
//   record   a frame of:  first sequence u48 | synced bytes u48 | operations (see batch.ts)
//
// A crash leaves a torn tail, which is dropped. Damage looks the same, except for where it lies: `synced bytes` is how
// much of this file was durable when the record was written, so a later record can prove that a gap is no crash.

import { Bytes, type Reader } from '../bytes/bytes.ts'
import { appendStamp, checkStamp, FRAME_HEADER_BYTES, STAMP_BYTES, sealFrame, walkFrames } from '../bytes/frame.ts'
import { Corruption, ignore } from '../errors.ts'
import { type Directory, type File, logName } from '../host/directory.ts'
import { type Batch, RECORD_HEADER_BYTES } from './batch.ts'

const MAX_UNSYNCED_BYTES = 1 << 20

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
  /** Once a sync has failed, nothing in this log can be promised again. */
  failure: unknown = null
  readonly #file: File
  #syncing: Promise<void> | null = null

  constructor(directory: Directory, { id, syncedBytes }: LogInfo) {
    this.id = id
    this.length = syncedBytes
    this.syncedBytes = syncedBytes
    this.#file = directory.open(logName(id), 'update')
  }

  append(batch: Batch, firstSequence: number): void {
    const { bytes } = batch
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
      this.failure = error
    }
    this.#syncing = null
  }

  /**
   * Syncs the log to its very end and calls `switchLogs` before another write can slip in. Otherwise a crash could
   * keep the next log's writes and lose the last of these.
   */
  async retire(switchLogs: () => void): Promise<void> {
    for (let round = 0; round < 2; round++) await this.sync()
    while (this.#syncing !== null) await this.#syncing
    if (this.failure !== null) throw this.failure
    // Only writes that nobody awaits keep coming at this point. The little they added is synced on the spot.
    if (this.syncedBytes < this.length) this.#syncBlocking()
    switchLogs()
    this.#file.close()
  }

  #syncBlocking(): void {
    try {
      this.#file.syncBlocking()
      this.syncedBytes = this.length
    } catch (error) {
      this.failure = error
      throw error
    }
  }

  async close(): Promise<void> {
    await this.sync().catch(ignore)
    this.#file.close()
  }
}

export interface LogRecord {
  position: number
  end: number
  firstSequence: number
  syncedBytes: number
  operations: Reader
}

/** Every intact record, those beyond a gap too. */
export function* readRecords(file: File, id: number, size: number): Generator<LogRecord> {
  for (const { position, end, payload } of walkFrames(file, id, STAMP_BYTES, size)) {
    const header = payload.skip(RECORD_HEADER_BYTES)
    const firstSequence = payload.source.data.readUIntLE(header, 6)
    const syncedBytes = payload.source.data.readUIntLE(header + 6, 6)
    yield { position, end, firstSequence, syncedBytes, operations: payload }
  }
}

/** Passes on the records up to the first gap. Returns how many intact ones lie beyond it, and are dropped. */
export function replayLog(file: File, log: LogInfo, size: number, apply: (record: LogRecord) => void): number {
  checkStamp(file, 0, 'BLog')
  let intactBytes = STAMP_BYTES
  let { syncedBytes } = log
  let dropped = 0
  for (const record of readRecords(file, log.id, size)) {
    syncedBytes = Math.max(syncedBytes, record.syncedBytes)
    if (record.position === intactBytes) {
      apply(record)
      intactBytes = record.end
    } else dropped++
  }
  if (intactBytes < syncedBytes) {
    throw new Corruption(file.path, `it is unreadable from byte ${intactBytes}, though ${syncedBytes} were synced`)
  }
  return dropped
}
