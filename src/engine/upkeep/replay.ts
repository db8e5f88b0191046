// Turns the logs that a manifest names into memtables. It remembers how far it got in each, so that a reader beside a
// live writer pays only for what is new.

import { STAMP_BYTES } from '../../bytes/frame.ts'
import { Corruption, ignore } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import { forEachOperation } from '../../log/batch.ts'
import { LogReader, type LogRecord } from '../../log/log-reader.ts'
import type { Manifest } from '../../manifest/manifest.ts'
import { MAX_MEMTABLE_BYTES, Memtable } from '../../memtable/memtable.ts'
import { logRecordsDropped, type Warn } from '../tree/warnings.ts'

interface Log {
  reader: LogReader
  /** Newest first. There is more than one only for a huge log. */
  memtables: Memtable[]
  /** That of its last write, or 0 if it has none. */
  sequence: number
}

export interface Replayed {
  memtables: Memtable[]
  sequence: number
  logSizes: number[]
}

export class Replay {
  readonly #directory: Directory
  readonly #keepsWrites: boolean
  readonly #logs = new Map<number, Log>()

  /** Without `keepsWrites` it only checks the logs. */
  constructor(directory: Directory, keepsWrites = true) {
    this.#directory = directory
    this.#keepsWrites = keepsWrites
  }

  /** Opens the logs, which then stay readable whatever a writer does. */
  hold({ logs }: Manifest): Log[] {
    return logs.map(({ id }) => {
      const log = this.#logs.get(id) ?? { reader: new LogReader(this.#directory, id), memtables: [], sequence: 0 }
      this.#logs.set(id, log)
      return log
    })
  }

  hasNews(manifest: Manifest): boolean {
    return this.hold(manifest).some(({ reader }) => reader.hasGrown())
  }

  /** Memtables from an earlier call may gain entries, which the sequence that they were read at hides. */
  async read(manifest: Manifest, warn: Warn): Promise<Replayed> {
    const logs = this.hold(manifest)
    // Newest first: once a live writer has written to a log, the one before has its final size.
    const logSizes = logs
      .toReversed()
      .map(({ reader }) => reader.file.size())
      .reverse()
    let sequence = manifest.flushedSequence
    for (const [i, log] of logs.entries()) {
      sequence = log.sequence || sequence
      const dropped = await log.reader.read(manifest.logs[i], logSizes[i], (record) => {
        if (record.firstSequence !== sequence + 1) {
          // A log is synced to its end before the next one begins, so no crash can leave such a gap.
          const { file } = (record.position === STAMP_BYTES ? (logs[i - 1] ?? log) : log).reader
          throw new Corruption(file.path, `write ${sequence + 1} should come next, but ${record.firstSequence} does`)
        }
        sequence += this.#apply(log, record)
        log.sequence = sequence
      })
      if (dropped > 0) warn(logRecordsDropped(log.reader.file.path, dropped))
    }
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

  /** Returns the number of operations. */
  #apply({ memtables }: Log, { firstSequence, operations }: LogRecord): number {
    if (!this.#keepsWrites) return forEachOperation(operations, ignore)
    if (memtables.length === 0 || memtables[0].bytes > MAX_MEMTABLE_BYTES) memtables.unshift(new Memtable())
    let sequence = firstSequence
    return forEachOperation(operations, (source, keyStart, keyLength, valueLength) =>
      memtables[0].add(sequence++, source, keyStart, keyLength, valueLength),
    )
  }
}
