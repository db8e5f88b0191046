// Writes an import's entries in atomic batches, and keeps count of exactly what has been stored.
//
// Counting repeated keys means remembering every key, which may not fit in memory. So the keys are remembered in a
// store, whose filters answer "not seen before" without a read. If the target starts empty, it serves as that store.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { MAX_KEY_BYTES } from '../../inspect/open-store.ts'
import { type Store, withStore } from '../store/open.ts'
import { isEmpty, type Section } from '../store/sublevels.ts'
import type { Entry } from './row.ts'

const BATCH_ENTRIES = 1000
const BATCH_BYTES = 1 << 20
const NOTHING = Buffer.alloc(0)

/** Entries read before a failure still make a batch. */
async function* batchesOf(entries: AsyncIterable<Entry>): AsyncGenerator<Entry[]> {
  let batch: Entry[] = []
  let bytes = 0
  try {
    for await (const entry of entries) {
      if (entry.key.length > MAX_KEY_BYTES) throw new Error(`The key on line ${entry.line} is over 1 MiB.`)
      batch.push(entry)
      bytes += entry.key.length + entry.value.length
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

  async load(target: Section, entries: AsyncIterable<Entry>, onBatch: () => void): Promise<void> {
    const run = async (seen: Store | null) => {
      for await (const batch of batchesOf(entries)) {
        await this.#write(target, seen, batch)
        onBatch()
      }
    }
    if (await isEmpty(target)) return run(null)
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
