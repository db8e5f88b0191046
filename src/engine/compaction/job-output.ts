// The tables that a job writes, one after another. Each is synced while the next is being written.

import { type Bytes, compareKeys } from '../../bytes/bytes.ts'
import { ignore } from '../../errors.ts'
import { buildFilter, type FilterSpec } from '../../filters/kinds.ts'
import type { Directory } from '../../host/directory.ts'
import { tableName } from '../../host/file-names.ts'
import type { TableInfo } from '../../table/format.ts'
import { type FilterBuilder, TableWriter } from '../../table/table-writer.ts'
import type { TableJob } from './job.ts'

export class JobOutput {
  readonly tables: TableInfo[] = []
  writer: TableWriter | null = null
  readonly #directory: Directory
  readonly #job: TableJob
  readonly #filters: FilterBuilder | null
  /** Those still ahead, the nearest last. */
  readonly #fences: Bytes[]
  #maxBytes = 0
  #syncing: Promise<void> = Promise.resolve()

  constructor(directory: Directory, job: TableJob, fences: Bytes[]) {
    this.#directory = directory
    this.#job = job
    this.#filters = filterBuilder(job.filter)
    this.#fences = fences.toReversed()
  }

  begin(firstKey: Bytes): TableWriter {
    const { ids, layout, filter } = this.#job
    while (this.#isPastFence(firstKey)) this.#fences.pop()
    const id = ids[this.tables.length]
    const hasIdsToSpare = ids.length - this.tables.length > this.#fences.length + 1
    this.#maxBytes = hasIdsToSpare ? layout.maxFileSize : Number.POSITIVE_INFINITY
    this.writer = new TableWriter(this.#directory.open(tableName(id), 'create'), id, layout, filter?.prefixRule ?? null)
    return this.writer
  }

  mustEndBefore(key: Bytes): boolean {
    return this.writer !== null && (this.writer.bytes >= this.#maxBytes || this.#isPastFence(key))
  }

  async end(): Promise<void> {
    if (this.writer === null) return
    const { file } = this.writer
    const info = this.writer.finish(this.#filters)
    this.tables.push({ ...info, cleanThrough: Math.max(info.cleanThrough, this.#job.cleanThrough) })
    await this.#syncing
    this.writer = null
    this.#syncing = file.sync().finally(() => file.close())
    this.#syncing.catch(ignore)
  }

  close(): Promise<void> {
    this.writer?.file.close()
    return this.#syncing
  }

  #isPastFence(key: Bytes): boolean {
    return this.#fences.length > 0 && compareKeys(key, this.#fences[this.#fences.length - 1]) > 0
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
