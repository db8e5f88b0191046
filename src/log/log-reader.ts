// Reads a log (see log-writer.ts) up to its first gap, and can carry on from there once its writer has added more.

import { Bytes, Reader } from '../bytes/bytes.ts'
import {
  claimedSize,
  FRAME_HEADER_BYTES,
  type Frame,
  isFrame,
  MAX_FRAME_BYTES,
  readStamp,
  STAMP_BYTES,
  walkFrames,
} from '../bytes/frame.ts'
import { Corruption } from '../errors.ts'
import type { Directory } from '../host/directory.ts'
import { inTurn } from '../host/disk.ts'
import type { File } from '../host/file.ts'
import { logName } from '../host/file-names.ts'
import { Pacer } from '../host/pacer.ts'
import { RECORD_HEADER_BYTES } from './batch.ts'
import type { LogInfo } from './log-writer.ts'

const CHUNK_BYTES = 1 << 20

export interface LogRecord {
  position: number
  end: number
  firstSequence: number
  syncedBytes: number
  operations: Reader
}

function recordOf({ position, end, payload }: Frame): LogRecord {
  const header = payload.skip(RECORD_HEADER_BYTES)
  const firstSequence = payload.source.data.readUIntLE(header, 6)
  const syncedBytes = payload.source.data.readUIntLE(header + 6, 6)
  return { position, end, firstSequence, syncedBytes, operations: payload }
}

/** Every intact record from `start` on, those beyond a gap too. */
export function* readRecords(file: File, id: number, size: number, start = STAMP_BYTES): Generator<LogRecord> {
  for (const frame of walkFrames(file, id, start, size)) yield recordOf(frame)
}

export class LogReader {
  readonly id: number
  readonly file: File
  /** Where the next record starts. */
  #position = 0
  /** The size of the file when it was last read. */
  #size = -1

  constructor(directory: Directory, id: number) {
    this.id = id
    this.file = directory.open(logName(id), 'read')
  }

  /** Whether `read` may find more. */
  hasGrown(): boolean {
    const size = this.file.size()
    if (size !== this.#size) return true
    if (size - this.#position <= FRAME_HEADER_BYTES) return false
    // A writer takes back a record that it could not finish, and the next one may end in the same place.
    const header = new Bytes()
    this.file.read(header, this.#position, FRAME_HEADER_BYTES)
    return claimedSize(header, 0) <= size - this.#position
  }

  /** Passes on the new records among the first `size` bytes. Returns how many intact ones lie beyond a gap. */
  async read({ syncedBytes }: LogInfo, size: number, apply: (record: LogRecord) => void): Promise<number> {
    await this.#readToGap(size, apply)
    const { file } = this
    const beyond = [...readRecords(file, this.id, Math.min(size, file.size()), this.#position)]
    // There is no gap after all if a live writer has meanwhile finished the record that starts here.
    if (beyond[0]?.position === this.#position) return this.read({ id: this.id, syncedBytes }, size, apply)
    const synced = beyond.at(-1)?.syncedBytes ?? 0
    if (this.#position < Math.max(synced, syncedBytes)) {
      const problem = `it is unreadable from byte ${this.#position}, though ${Math.max(synced, syncedBytes)} were synced`
      throw new Corruption(file.path, problem)
    }
    this.#size = size
    return beyond.length
  }

  async #readToGap(size: number, apply: (record: LogRecord) => void): Promise<void> {
    const { file } = this
    const chunk = new Bytes()
    const pacer = new Pacer()
    let chunkStart = 0
    const load = (length: number): Promise<void> => {
      chunkStart = this.#position
      return inTurn(() =>
        file.fetch(chunk, chunkStart, Math.min(Math.max(length, CHUNK_BYTES), size - chunkStart), true),
      )
    }
    const isLoaded = (length: number): boolean => this.#position + length <= chunkStart + chunk.length

    if (this.#position === 0) {
      await load(STAMP_BYTES)
      readStamp(chunk, 0, 'BLog', file.path)
      this.#position = STAMP_BYTES
    }
    while (this.#position + FRAME_HEADER_BYTES < size) {
      const position = this.#position
      if (!isLoaded(FRAME_HEADER_BYTES)) await load(FRAME_HEADER_BYTES)
      const length = isLoaded(FRAME_HEADER_BYTES) ? claimedSize(chunk, position - chunkStart) : size
      if (length > Math.min(size - position, MAX_FRAME_BYTES)) return
      if (!isLoaded(length)) await load(length)
      const start = position - chunkStart
      if (!isLoaded(length) || !isFrame(chunk, start, start + length, this.id, position)) return
      const payload = new Reader(chunk, start + FRAME_HEADER_BYTES, start + length, file.path)
      apply(recordOf({ position, end: position + length, payload }))
      this.#position += length
      const pause = pacer.step(length)
      if (pause !== null) await pause
    }
  }
}
