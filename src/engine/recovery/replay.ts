// Replays the write-ahead logs that a manifest names into memtables. It remembers its position in each log, so that a
// read-only store that follows a live writer reads only the new records.

import { STAMP_BYTES } from '../../bytes/frame.ts'
import { Corruption } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import type { Task } from '../../host/task.ts'
import type { Manifest } from '../../manifest/manifest.ts'
import { MAX_MEMTABLE_BYTES, Memtable } from '../../memtable/memtable.ts'
import { LogReader, type LogRecord } from '../../wal/log-reader.ts'
import { forEachOperation } from '../../wal/write-batch.ts'
import { logRecordsDropped, type Warn } from '../tree/warnings.ts'

interface Log {
  reader: LogReader
  /** Newest first. There is more than one only for a huge log. */
  memtables: Memtable[]
  /** The sequence number of the log's last write, or 0 if it has none. */
  sequence: number
}

interface Replayed {
  memtables: Memtable[]
  sequence: number
  logSizes: number[]
}

export class Replay {
  readonly #directory: Directory
  readonly #logs = new Map<number, Log>()
  /**
   * A `read` that failed may have consumed records from one log, and never returned them, before it reached another.
   */
  #lastReadSucceeded = true

  constructor(directory: Directory) {
    this.#directory = directory
  }

  /** Opens the logs, which then stay readable whatever a writer does. */
  hold({ logs }: Manifest): Log[] {
    return logs.map(({ id }) => {
      const log = this.#logs.get(id) ?? { reader: new LogReader(this.#directory, id), memtables: [], sequence: 0 }
      this.#logs.set(id, log)
      return log
    })
  }

  isReplaced(): boolean {
    return [...this.#logs.values()].some(({ reader }) => reader.isReplaced())
  }

  hasNewRecords(manifest: Manifest): boolean {
    return !this.#lastReadSucceeded || this.hold(manifest).some(({ reader }) => reader.hasGrown())
  }

  /** Memtables from an earlier call may gain entries. Readers at the earlier sequence number don't see those. */
  *read(manifest: Manifest, warn: Warn): Task<Replayed> {
    const logs = this.hold(manifest)
    this.#lastReadSucceeded = false
    // Newest first: once a live writer has written to a log, the one before has its final size.
    const logSizes = logs
      .toReversed()
      .map(({ reader }) => reader.file.size())
      .reverse()
    let sequence = manifest.flushedSequence
    for (const [i, log] of logs.entries()) {
      sequence = log.sequence || sequence
      const dropped = yield* log.reader.read(manifest.logs[i], logSizes[i], (record) => {
        if (record.firstSequence !== sequence + 1) {
          // A log is synced to its end before the next one begins, so no crash can leave such a gap.
          const { file } = (record.position === STAMP_BYTES ? (logs[i - 1] ?? log) : log).reader
          throw new Corruption(
            file.path,
            `a record has sequence number ${record.firstSequence} instead of ${sequence + 1}`,
          )
        }
        const { memtables } = log
        if (memtables.length === 0 || memtables[0].bytes > MAX_MEMTABLE_BYTES) memtables.unshift(new Memtable())
        sequence += addRecord(memtables[0], record)
        log.sequence = sequence
      })
      if (dropped > 0) warn(logRecordsDropped(log.reader.file.path, dropped))
    }
    this.#lastReadSucceeded = true
    return { memtables: logs.toReversed().flatMap((log) => log.memtables), sequence, logSizes }
  }

  /** Closes the logs that `manifest` doesn't name, or all. */
  release(manifest?: Manifest): void {
    for (const [id, { reader }] of this.#logs) {
      if (manifest?.logs.some((log) => log.id === id)) continue
      reader.file.close()
      this.#logs.delete(id)
    }
  }
}

/** Returns the number of operations. */
export function addRecord(memtable: Memtable, { firstSequence, operations }: LogRecord): number {
  let sequence = firstSequence
  return forEachOperation(operations, (source, keyStart, keyLength, valueLength) =>
    memtable.add(sequence++, source, keyStart, keyLength, valueLength),
  )
}
