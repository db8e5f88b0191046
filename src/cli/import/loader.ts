// Writes an import's entries in atomic batches, and keeps count of exactly what has been stored.
//
// Counting repeated keys means remembering every key, which memory can't do for a file of any size. A store can, and
// its filters answer "not seen before" without a read. If the target starts empty, it serves as that memory itself.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type Section, type Store, withStore } from '../store/open.ts'

export interface Entry {
  /** Where it starts in its file. */
  line: number
  key: Buffer
  value: Buffer
}

const BATCH_ENTRIES = 1000
const BATCH_BYTES = 1 << 20
/** The store's own limit. Checking it here names the line, and spares the rest of the batch. */
const MAX_KEY_BYTES = 1 << 20
const NOTHING = Buffer.alloc(0)

/** Null stands for a row that was skipped. Entries read before a failure still make a batch. */
async function* batchesOf(entries: AsyncIterable<Entry | null>): AsyncGenerator<(Entry | null)[]> {
  let batch: (Entry | null)[] = []
  let bytes = 0
  try {
    for await (const entry of entries) {
      if (entry !== null && entry.key.length > MAX_KEY_BYTES)
        throw new Error(`The key on line ${entry.line} is over 1 MiB.`)
      batch.push(entry)
      if (entry !== null) bytes += entry.key.length + entry.value.length
      if (batch.length < BATCH_ENTRIES && bytes < BATCH_BYTES) continue
      yield batch
      batch = []
      bytes = 0
    }
  } catch (error) {
    yield batch
    throw error
  }
  yield batch
}

export class Loader {
  /** `rows` is `keys` plus `repeated`. `replaced` counts those of the keys that the store had before. */
  readonly counts = { rows: 0, keys: 0, repeated: 0, replaced: 0, skipped: 0, lastLine: 0 }
  firstRepeat: Entry | null = null

  async load(target: Section, entries: AsyncIterable<Entry | null>, onBatch: () => void): Promise<void> {
    const run = async (seen: Store | null) => {
      for await (const batch of batchesOf(entries)) {
        const present = batch.filter((entry) => entry !== null)
        await this.#write(target, seen, present)
        this.counts.skipped += batch.length - present.length
        onBatch()
      }
    }
    if ((await target.keys({ limit: 1 }).all()).length === 0) return run(null)
    const scratch = mkdtempSync(join(tmpdir(), 'bloom-level-keys-'))
    await withStore(scratch, {}, run).finally(() => rmSync(scratch, { recursive: true, force: true }))
  }

  async #write(target: Section, seen: Store | null, batch: Entry[]): Promise<void> {
    const keys = batch.map((entry) => entry.key)
    const inTarget = await target.hasMany(keys)
    const inEarlierBatch = seen === null ? inTarget : await seen.hasMany(keys)
    await seen?.batch(keys.map((key) => ({ type: 'put', key, value: NOTHING })))
    await target.batch(batch.map(({ key, value }) => ({ type: 'put', key, value })))

    const { counts } = this
    const inThisBatch = new Set<string>()
    for (const [i, entry] of batch.entries()) {
      const name = entry.key.toString('latin1')
      if (inEarlierBatch[i] || inThisBatch.has(name)) {
        counts.repeated++
        this.firstRepeat ??= entry
      } else {
        counts.keys++
        if (inTarget[i]) counts.replaced++
      }
      inThisBatch.add(name)
      counts.rows++
      counts.lastLine = entry.line
    }
  }
}
