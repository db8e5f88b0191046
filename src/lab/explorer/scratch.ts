// The scratch store: the real engine at a few hundredths of its usual sizes, so that a few thousand keys make a tree
// of three levels and a table's whole filter fits on the screen.

import { murmur3 } from '../../filters/index.ts'
import type { OpenOptions } from '../../index.ts'
import { treeShape } from '../../inspect/open-store.ts'
import type { Database } from './key-text.ts'
import type { Settings } from './protocol.ts'

const ANIMALS = `ant badger bison camel crane dingo dove eel egret falcon ferret gecko goose hare heron ibis jackal kiwi
  koala lemur lynx mole moose newt orca otter panda puffin quail raven robin seal swan tapir toad urchin viper walrus
  wren yak zebra`.split(/\s+/)

/** A path in the file system in memory. */
export const SCRATCH_LOCATION = '/scratch'

const FLUSH_KEYS = 160
const LEVEL0_TABLES = 2
const BOTTOM_KEYS = 7000
const MEMTABLE_KEYS = 30
/** Well below what the memtable holds, so that flushes come as they would from single puts. */
const BATCH_KEYS = 25

/** All that shapes the tree, so that the workshop's steps don't change with the engine's defaults. */
const SHAPE: OpenOptions = {
  writeBufferSize: 16 << 10,
  maxFileSize: 48 << 10,
  blockSize: 2 << 10,
  blockRestartInterval: 16,
  levelRatio: 10,
  compression: false,
}

export function scratchOptions(settings: Settings): OpenOptions {
  const { filters, type, bitsPerKey, allocation, capacity, autoCompact } = settings
  const filter = capacity > 0 ? { type, bitsPerKey, capacity } : { type, bitsPerKey, allocation }
  return { ...SHAPE, autoCompact, filter: filters && filter }
}

/**
 * A write that fills the memtable leaves an empty one behind, and starts a flush. This waits for that and for the
 * compactions after it, so that the page draws a tree at rest, and the same writes always make the same tree.
 */
export async function settle(db: Database): Promise<void> {
  if (treeShape(db).memtables[0].entries === 0) await db.flush()
}

/** Writes keys such as `otter-417`, in no order of the keys, and the same ones every time. */
export class Loader {
  /** Overwrites too. */
  written = 0
  #keys = 0

  /** Leaves something in the memtable and in every level. */
  async seed(db: Database): Promise<void> {
    await this.#write(db, BOTTOM_KEYS, this.#newKey)
    await db.compactRange()
    const flush = (): Promise<void> => this.#write(db, FLUSH_KEYS, this.#newKey).then(() => db.flush())
    // Until compaction takes level 0 down to level 1.
    do await flush()
    while (treeShape(db).tables[0].level === 0)
    for (let i = 0; i < LEVEL0_TABLES; i++) await flush()
    await this.#write(db, MEMTABLE_KEYS, this.#newKey)
  }

  load(db: Database, count: number): Promise<void> {
    return this.#writeGradually(db, count, this.#newKey)
  }

  overwrite(db: Database, count: number): Promise<void> {
    return this.#writeGradually(db, count, this.#oldKey)
  }

  readonly #newKey = (): number => ++this.#keys
  readonly #oldKey = (): number => 1 + (murmur3(this.written, 3) % this.#keys)

  async #writeGradually(db: Database, count: number, nextKey: () => number): Promise<void> {
    for (let left = count; left > 0; left -= BATCH_KEYS) {
      await this.#write(db, Math.min(left, BATCH_KEYS), nextKey)
      await settle(db)
    }
  }

  #write(db: Database, count: number, nextKey: () => number): Promise<void> {
    const batch = db.batch()
    for (let i = 0; i < count; i++) {
      const [number, sighting] = [nextKey(), ++this.written]
      const animal = ANIMALS[murmur3(number, 0) % ANIMALS.length]
      const value = { sighting, animal, count: 1 + (murmur3(sighting, 1) % 40), site: murmur3(sighting, 2) % 900 }
      batch.put(Buffer.from(`${animal}-${number}`), Buffer.from(JSON.stringify(value)))
    }
    return batch.write()
  }
}
