// A cursor over a sorted run: tables that don't overlap, in key order. It holds one block at a time.

import { Bytes } from '../bytes/bytes.ts'
import type { Cursor, Entry } from '../bytes/entry.ts'
import { BlockReader } from './block.ts'
import type { BlockCache } from './block-cache.ts'
import { type Table, tableFor } from './table.ts'

/** Allocating a block's buffer costs as much as reading the block, so closed cursors pass theirs on. */
const spares: { reader: BlockReader; buffer: Bytes }[] = []
const MAX_SPARES = 32
const MAX_SPARE_BYTES = 256 << 10

export class RunCursor implements Cursor {
  readonly entry: Entry
  readonly #tables: readonly Table[]
  readonly #reverse: boolean
  readonly #cache: BlockCache | null
  readonly #fillCache: boolean
  readonly #reader: BlockReader
  readonly #buffer: Bytes
  #table = 0
  #block = 0

  constructor(tables: readonly Table[], reverse = false, cache: BlockCache | null = null, fillCache = false) {
    const { reader, buffer } = spares.pop() ?? { reader: new BlockReader(), buffer: new Bytes() }
    this.#reader = reader
    this.#buffer = buffer
    this.entry = reader.entry
    this.#tables = tables
    this.#reverse = reverse
    this.#cache = cache
    this.#fillCache = fillCache
  }

  seek(target: Bytes | null): boolean {
    const tables = this.#tables
    if (target === null) this.#table = this.#reverse ? tables.length : 0
    else this.#table = tableFor(tables, target)
    this.#block = 0
    if (this.#table === tables.length) return this.#reverse && this.#previousBlock()

    if (target !== null) this.#block = tables[this.#table].index.blockFor(target)
    this.#load()
    const found = target === null ? this.#reader.next() : this.#reader.seek(target)
    if (!this.#reverse) return found || this.#nextBlock()
    return found ? this.next() : this.#reader.last()
  }

  next(): boolean {
    if (this.#reverse) return this.#reader.previous() || this.#previousBlock()
    return this.#reader.next() || this.#nextBlock()
  }

  close(): void {
    const reusable = spares.length < MAX_SPARES && this.#buffer.data.length <= MAX_SPARE_BYTES
    if (reusable) spares.push({ reader: this.#reader, buffer: this.#buffer })
  }

  #nextBlock(): boolean {
    if (++this.#block === this.#tables[this.#table].index.blockCount) {
      if (++this.#table === this.#tables.length) return false
      this.#block = 0
    }
    this.#load()
    return this.#reader.next()
  }

  #previousBlock(): boolean {
    if (--this.#block < 0) {
      if (--this.#table < 0) return false
      this.#block = this.#tables[this.#table].index.blockCount - 1
    }
    this.#load()
    return this.#reader.last()
  }

  #load(): void {
    const table = this.#tables[this.#table]
    table.copyBlock(this.#block, this.#cache, this.#fillCache, this.#buffer)
    this.#reader.open(this.#buffer, 0, this.#buffer.length, table.path)
  }
}
