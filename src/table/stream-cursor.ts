// A cursor that reads a sorted run once, from its start. It opens each table only on reaching it, so a compaction holds
// one index for each run in memory, however large the runs are.

import { Bytes } from '../bytes/bytes.ts'
import { type Cursor, Entry } from '../bytes/entry.ts'
import type { TableInfo } from './format.ts'
import { RunCursor, wholeWalk } from './run-cursor.ts'
import type { Shelf } from './shelf.ts'
import { Table } from './table.ts'

export class StreamCursor implements Cursor {
  entry = new Entry()
  pending: Promise<boolean> | null = null
  readonly #shelf: Shelf
  /** The next one last. */
  readonly #ahead: TableInfo[]
  readonly #scratch = new Bytes(0)
  #current: RunCursor | null = null

  constructor(shelf: Shelf, run: readonly TableInfo[]) {
    this.#shelf = shelf
    this.#ahead = run.toReversed()
  }

  seek(): boolean {
    return this.next()
  }

  next(): boolean {
    if (this.#current?.next()) return true
    this.pending = this.#carryOn().finally(() => {
      this.pending = null
    })
    return false
  }

  close(): void {
    this.#current?.close()
    this.#current = null
  }

  async #carryOn(): Promise<boolean> {
    if (await this.#current?.pending) return true
    for (let info = this.#ahead.pop(); info !== undefined; info = this.#ahead.pop()) {
      this.close()
      const cursor = new RunCursor([await Table.open(this.#shelf, info, false, this.#scratch)], wholeWalk())
      this.#current = cursor
      this.entry = cursor.entry
      if (cursor.seek(null) || (await cursor.pending)) return true
    }
    return false
  }
}
