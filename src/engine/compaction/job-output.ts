// The output of a job: a series of tables, each of which is synced while the next is being written.
//
// A table ends at a hard boundary, where another table of its level begins, or when it is full. It also ends a little
// early or late to meet a soft boundary, where a table of the next older run ends. Runs whose tables are aligned like
// that can later be merged one slice of the key space at a time, without rewriting the tables at each slice's edges.

import { Bytes, compareKeys } from '../../bytes/bytes.ts'
import { ignore } from '../../errors.ts'
import { buildFilter, type FilterSpec } from '../../filters/kinds.ts'
import type { Directory } from '../../host/directory.ts'
import { tableName } from '../../host/file-names.ts'
import type { TableInfo } from '../../table/format.ts'
import { type FilterBuilder, TableWriter } from '../../table/table-writer.ts'
import type { TableJob } from './job.ts'

/** Keys in rising order, which are dropped as the output passes them. */
class Boundaries {
  readonly #ahead: Bytes[]

  constructor(keys: Uint8Array[]) {
    this.#ahead = keys.map(Bytes.from).reverse()
  }

  get left(): number {
    return this.#ahead.length
  }

  /** Returns whether any boundary lies between the previous key and this one. */
  passTo(key: Bytes): boolean {
    const { left } = this
    while (this.left > 0 && compareKeys(key, this.#ahead[this.left - 1]) > 0) this.#ahead.pop()
    return this.left < left
  }
}

export class JobOutput {
  readonly tables: TableInfo[] = []
  writer: TableWriter | null = null
  readonly #directory: Directory
  readonly #job: TableJob
  readonly #filters: FilterBuilder | null
  readonly #hard: Boundaries
  readonly #soft: Boundaries
  #fullBytes = 0
  #syncing: Promise<void> = Promise.resolve()

  constructor(directory: Directory, job: TableJob) {
    this.#directory = directory
    this.#job = job
    this.#filters = filterBuilder(job.filter)
    this.#hard = new Boundaries(job.hardBoundaries)
    this.#soft = new Boundaries(job.softBoundaries)
  }

  begin(): TableWriter {
    const { ids, layout, filter } = this.#job
    const id = ids[this.tables.length]
    const hasIdsToSpare = ids.length - this.tables.length > this.#hard.left + 1
    this.#fullBytes = hasIdsToSpare ? layout.maxFileSize : Number.POSITIVE_INFINITY
    this.writer = new TableWriter(this.#directory.open(tableName(id), 'create'), id, layout, filter?.prefixRule ?? null)
    return this.writer
  }

  /** Must be called with each new key, in order. Returns whether the current table should end before it. */
  endsBefore(key: Bytes): boolean {
    const isPastHard = this.#hard.passTo(key)
    const isPastSoft = this.#soft.passTo(key)
    if (this.writer === null) return false
    const fill = this.writer.bytes / this.#fullBytes
    return isPastHard || fill >= (isPastSoft ? 0.5 : this.#soft.left > 0 ? 1.5 : 1)
  }

  async end(): Promise<void> {
    if (this.writer === null) return
    const { file } = this.writer
    const info = this.writer.finish(this.#filters)
    this.tables.push({ ...info, cleanThrough: Math.max(info.cleanThrough, this.#job.oldestSequence) })
    await this.#syncing
    this.writer = null
    this.#syncing = file.sync().finally(() => file.close())
    this.#syncing.catch(ignore)
  }

  close(): Promise<void> {
    this.writer?.file.close()
    return this.#syncing
  }
}

function filterBuilder(spec: FilterSpec | null): FilterBuilder | null {
  if (spec === null) return null
  const { bitsPerKey } = spec
  if (spec.type !== 'fuse' || bitsPerKey === undefined) return (hashes, keys) => buildFilter(spec, hashes, keys)
  // A fingerprint has a whole number of bits, so what one table can't use is passed on to the next.
  let spareBits = 0
  return (hashes, keys) => {
    const budget = bitsPerKey * keys + Math.min(spareBits, keys * 2)
    const filter = buildFilter({ ...spec, bitsPerKey: budget / keys }, hashes, keys)
    spareBits = Math.max(budget - filter.bits, 0)
    return filter
  }
}
