// Reads a log (see log-writer.ts) up to its first gap, and can carry on from there once its writer has added more.

import { Bytes, type Reader } from '../bytes/bytes.ts'
import { checkStamp, claimedSize, FRAME_HEADER_BYTES, type Source, STAMP_BYTES, walkFrames } from '../bytes/frame.ts'
import { Corruption } from '../errors.ts'
import type { Directory } from '../host/directory.ts'
import { inThreadPool } from '../host/disk.ts'
import type { File } from '../host/file.ts'
import { logName } from '../host/file-names.ts'
import { Pacer } from '../host/pacer.ts'
import { type LogInfo, MAX_PREALLOCATED_BYTES } from './log-writer.ts'
import { RECORD_HEADER_BYTES } from './write-batch.ts'

/** So much is read through the thread pool. Only a huge batch or memtable makes a log longer. */
const MAX_PREFETCH_BYTES = 32 << 20

export interface LogRecord {
  position: number
  end: number
  firstSequence: number
  syncedBytes: number
  operations: Reader
}

/** Every intact record from `start` on, those beyond a gap too. */
export function* readRecords(file: Source, id: number, size: number, start = STAMP_BYTES): Generator<LogRecord> {
  for (const { position, end, payload } of walkFrames(file, id, start, size)) {
    const header = payload.skip(RECORD_HEADER_BYTES)
    const firstSequence = payload.source.data.readUIntLE(header, 6)
    const syncedBytes = payload.source.data.readUIntLE(header + 6, 6)
    yield { position, end, firstSequence, syncedBytes, operations: payload }
  }
}

/** Whether the rest of a log is the room that its writer made, and no record has taken. */
export function isPreallocated(file: Source, start: number, size: number): boolean {
  if (size <= start || size - start > MAX_PREALLOCATED_BYTES) return false
  const rest = new Bytes()
  file.read(rest, start, size - start)
  return rest.window().every((byte) => byte === 0)
}

/** A file from `start` up to `end`, read ahead without holding up the event loop. */
async function prefetch(file: File, start: number, end: number): Promise<Source> {
  const bytes = new Bytes()
  const wanted = Math.min(Math.max(end - start, 0), MAX_PREFETCH_BYTES)
  await inThreadPool(() => file.fetch(bytes, start, wanted, true))
  const read: Source['read'] = (target, position, length) => {
    target.reset(length)
    if (position + length <= start + bytes.length) target.append(bytes, position - start, position - start + length)
    else file.read(target, position, length, true)
    // What a live writer has cut off meanwhile was room, or a record that it could not finish.
    target.data.fill(0, target.length, length)
    target.length = length
  }
  return { path: file.path, read }
}

export class LogReader {
  readonly id: number
  readonly file: File
  readonly #directory: Directory
  readonly #identity: string | null
  /** Where the next record starts. */
  #position = 0
  /** The size of the file when it was last read. */
  #size = -1

  constructor(directory: Directory, id: number) {
    this.id = id
    this.#directory = directory
    this.#identity = directory.identify(directory.pathOf(logName(id)))
    this.file = directory.open(logName(id), 'read')
  }

  /** Whether another file has taken its name. A writer removes its logs, but never does that. */
  isReplaced(): boolean {
    return (this.#directory.identify(this.file.path) ?? this.#identity) !== this.#identity
  }

  /** Whether `read` may find more. */
  hasGrown(): boolean {
    const size = this.file.size()
    if (size !== this.#size) return true
    if (size - this.#position <= FRAME_HEADER_BYTES) return false
    // A record may have gone into the room, or into the place of one that could not be finished.
    const header = new Bytes()
    this.file.read(header, this.#position, FRAME_HEADER_BYTES, true)
    // The writer has cut the room off since the size was taken.
    if (header.length < FRAME_HEADER_BYTES) return false
    const claimed = claimedSize(header, 0)
    return claimed > FRAME_HEADER_BYTES && claimed <= size - this.#position
  }

  /** Passes on the new records among the first `size` bytes. Returns how many intact ones lie beyond a gap. */
  async read({ syncedBytes }: LogInfo, size: number, apply: (record: LogRecord) => void): Promise<number> {
    let afterGap = await this.#readToGap(size, apply)
    // A live writer may overtake a read, so a gap is real only if the next read stops at it too.
    for (let gap = 0; afterGap.length > 0 && gap !== this.#position; afterGap = await this.#readToGap(size, apply)) {
      gap = this.#position
    }
    const synced = Math.max(afterGap.at(-1) ?? 0, syncedBytes)
    if (this.#position < synced) {
      throw new Corruption(this.file.path, `it is unreadable from byte ${this.#position}, though ${synced} were synced`)
    }
    this.#size = size
    return afterGap.length
  }

  /** Returns the synced bytes that each record beyond the gap vouches for. */
  async #readToGap(size: number, apply: (record: LogRecord) => void): Promise<number[]> {
    const source = await prefetch(this.file, this.#position, size)
    if (this.#position === 0) checkStamp(source, 0, 'BLog')
    this.#position ||= STAMP_BYTES
    const pacer = new Pacer()
    const afterGap: number[] = []
    for (const record of readRecords(source, this.id, size, this.#position)) {
      if (record.position === this.#position) {
        apply(record)
        this.#position = record.end
      } else afterGap.push(record.syncedBytes)
      const pause = pacer.step(record.end - record.position)
      if (pause !== null) await pause
    }
    return afterGap
  }
}
