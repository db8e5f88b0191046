// Reads a write-ahead log (see log-writer.ts for the format) up to its first gap, which is the first place where no
// intact record starts. Recovery reads each log once. A read-only store calls `read` again when the writer has appended
// more.

import { Bytes, type Reader } from '../bytes/bytes.ts'
import { checkStamp, claimedSize, FRAME_HEADER_BYTES, readFrames, type Source, STAMP_BYTES } from '../bytes/frame.ts'
import { Corruption } from '../errors.ts'
import type { Directory } from '../host/directory.ts'
import type { File } from '../host/file.ts'
import { logName } from '../host/file-names.ts'
import { Pacer } from '../host/pacer.ts'
import { pauseStep, readStep, type Task } from '../host/task.ts'
import { type LogInfo, MAX_PREALLOCATED_BYTES } from './log-writer.ts'
import { RECORD_HEADER_BYTES } from './write-batch.ts'

/** This much of a log is read through the thread pool. Only a huge batch or memtable makes a log longer. */
const MAX_PREFETCH_BYTES = 32 << 20

export interface LogRecord {
  position: number
  end: number
  firstSequence: number
  syncedBytes: number
  operations: Reader
}

/** Yields every intact record from `start` on, including those after a gap. */
export function* readRecords(file: Source, id: number, size: number, start = STAMP_BYTES): Generator<LogRecord> {
  for (const { position, end, payload } of readFrames(file, id, start, size)) {
    const header = payload.skip(RECORD_HEADER_BYTES)
    const firstSequence = payload.source.data.readUIntLE(header, 6)
    const syncedBytes = payload.source.data.readUIntLE(header + 6, 6)
    yield { position, end, firstSequence, syncedBytes, operations: payload }
  }
}

/** Whether the rest of a log is only the zeros that its writer preallocated. */
export function isPreallocated(file: Source, start: number, size: number): boolean {
  if (size <= start || size - start > MAX_PREALLOCATED_BYTES) return false
  const rest = new Bytes()
  file.read(rest, start, size - start)
  return rest.window().every((byte) => byte === 0)
}

/** Reads a file from `start` up to `end` in one step, and returns a Source that serves those bytes. */
function* prefetch(file: File, start: number, end: number): Task<Source> {
  const bytes = new Bytes()
  const wanted = Math.min(Math.max(end - start, 0), MAX_PREFETCH_BYTES)
  yield readStep(() => file, bytes, start, wanted, true)
  const read: Source['read'] = (target, position, length) => {
    target.reset(length)
    if (position + length <= start + bytes.length) target.append(bytes, position - start, position - start + length)
    else file.read(target, position, length, true)
    // If a live writer has truncated the file meanwhile, it removed only preallocated zeros or an unfinished record.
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

  /** Whether another file now has this log's name. A writer removes its logs, but never replaces one. */
  isReplaced(): boolean {
    return (this.#directory.identify(this.file.path) ?? this.#identity) !== this.#identity
  }

  /** Whether `read` may find more. */
  hasGrown(): boolean {
    const size = this.file.size()
    if (size !== this.#size) return true
    if (size - this.#position <= FRAME_HEADER_BYTES) return false
    // Even at the same size, a new record may have overwritten preallocated zeros or an unfinished record.
    const header = new Bytes()
    this.file.read(header, this.#position, FRAME_HEADER_BYTES, true)
    // The writer has truncated the preallocated space since we took the size.
    if (header.length < FRAME_HEADER_BYTES) return false
    const claimed = claimedSize(header, 0)
    return claimed > FRAME_HEADER_BYTES && claimed <= size - this.#position
  }

  /** Calls `apply` for each new record in the first `size` bytes. Returns the number of intact records after a gap. */
  *read({ syncedBytes }: LogInfo, size: number, apply: (record: LogRecord) => void): Task<number> {
    let afterGap = yield* this.#readToGap(size, apply)
    // A live writer may overtake a read, so a gap is real only if the next read stops at it too.
    for (let gap = 0; afterGap.length > 0 && gap !== this.#position; afterGap = yield* this.#readToGap(size, apply)) {
      gap = this.#position
    }
    const synced = Math.max(afterGap.at(-1) ?? 0, syncedBytes)
    if (this.#position < synced) {
      throw new Corruption(
        this.file.path,
        `it is unreadable from byte ${this.#position}, although ${synced} bytes were synced`,
      )
    }
    this.#size = size
    return afterGap.length
  }

  /** Applies the records before the first gap. Returns the `syncedBytes` of each intact record after it. */
  *#readToGap(size: number, apply: (record: LogRecord) => void): Task<number[]> {
    const source = yield* prefetch(this.file, this.#position, size)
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
      if (pause !== null) yield pauseStep(pause)
    }
    return afterGap
  }
}
