// A chained batch encodes each operation as it is added, so the caller may reuse its buffers, as with classic-level.

import type { Data } from '../bytes/bytes.ts'
import type { Engine } from '../engine/store.ts'
import { checkBatchSize, checkWrite, exactSize, MAX_BATCH_BYTES, WriteBatch } from '../wal/write-batch.ts'
import { AbstractChainedBatch } from './abstract.ts'

export class StoreChainedBatch extends AbstractChainedBatch<object, Data, Data> {
  readonly #store: Engine
  readonly #batch = new WriteBatch()

  constructor(db: object, store: Engine) {
    super(db)
    this.#store = store
  }

  _put(key: Data, value: Data | null): void {
    const batch = this.#batch
    const surelyFits = batch.userBytes + checkWrite(key, value) <= MAX_BATCH_BYTES
    checkBatchSize(batch.count + 1, surelyFits ? 0 : batch.userBytes + exactSize(key, value))
    batch.add(key, value)
  }

  _del(key: Data): void {
    this._put(key, null)
  }

  _clear(): void {
    this.#batch.clear()
  }

  _write(options: { sync?: boolean }): Promise<void> {
    return this.#store.write((batch) => batch.addBatch(this.#batch), Boolean(options.sync))
  }
}
