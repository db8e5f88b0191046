// One request of a follower, from when it is made until it is answered.

import { copyOf, type Data } from '../bytes/bytes.ts'
import { forEachOperation } from '../wal/write-batch.ts'
import type { Request } from './protocol.ts'

export class Call {
  readonly request: Request
  /** Given when it is first sent. A request that is sent again keeps its number. */
  number = 0
  resolve!: (isHeld: boolean | Promise<boolean>) => void
  reject!: (error: unknown) => void
  readonly answered = new Promise<boolean>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
  /** What the writers of a group await, without `sync` and with it. */
  written: Promise<void> | null = null
  synced: Promise<void> | null = null
  /** The keys of a batch, as Latin-1 text. They are collected only when a read asks, and only as far as is new. */
  #keys: Set<string> | null = null
  #collectedBytes = 0

  constructor(request: Request) {
    this.request = request
  }

  /** Whether this is a plain write that may change one of these keys. */
  mayChange(keys: Data[]): boolean {
    if (this.request.type !== 'batch') return this.request.type === 'clear'
    this.#keys ??= new Set()
    const own = this.#keys
    const operations = this.request.writes.operations()
    operations.at = Math.max(operations.at, this.#collectedBytes)
    forEachOperation(operations, ({ data }, start, length) => own.add(data.toString('latin1', start, start + length)))
    this.#collectedBytes = operations.end
    return keys.some((key) => own.has(Buffer.from(copyOf(key)).toString('latin1')))
  }
}
