// Keeps a read-only store up to date with a writer in another thread or process, like a secondary instance in RocksDB.
// It takes no lock and changes no file. A manifest and its logs always hold all of the writer's batches up to some
// point, so every Version that it installs is a state that the writer really had.

import { Corruption, ignore, StoreError } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import { hasChanged, type Manifest, type ManifestSignature, readManifest } from '../../manifest/manifest.ts'
import type { Tree } from '../tree/tree.ts'
import { load, requireStore } from './recovery.ts'
import { Replay } from './replay.ts'

const MAX_READ_ATTEMPTS = 100

type ReadManifest = Manifest & ManifestSignature

/** A live writer may remove a file between our reading the manifest and opening it. If so, this starts over. */
export async function retryIfManifestChanges<T>(
  directory: Directory,
  read: (manifest: ReadManifest) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const manifest = await readManifest(directory)
    try {
      return await read(manifest)
    } catch (error) {
      if (error instanceof StoreReplacedError || attempt === MAX_READ_ATTEMPTS || !hasChanged(directory, manifest))
        throw error
    }
  }
}

class StoreReplacedError extends StoreError {
  constructor(path: string) {
    super('LEVEL_IO_ERROR', `The store at ${path} was replaced or repaired since it was opened. Open it again.`)
  }
}

export class Follower {
  readonly #tree: Tree
  readonly #replay: Replay
  #manifest: ReadManifest | null = null
  #running: Promise<void> | null = null
  /** A refresh that has already begun may miss the latest writes, so all who call during it share the next one. */
  #next: Promise<void> | null = null

  constructor(tree: Tree) {
    this.#tree = tree
    this.#replay = new Replay(tree.directory)
  }

  /** Returns null if there is nothing new. */
  refresh(): Promise<void> | null {
    if (this.#running !== null) {
      this.#next ??= this.#running.catch(ignore).then(async () => {
        this.#next = null
        await this.refresh()
      })
      return this.#next
    }
    if (this.#replay.isReplaced()) return Promise.reject(new StoreReplacedError(this.#tree.directory.path))
    const manifest = this.#manifest
    const isSame = manifest !== null && !hasChanged(this.#tree.directory, manifest)
    if (isSame && !this.#replay.hasNewRecords(manifest)) return null
    this.#running = (isSame ? this.#readLogs(manifest) : this.#readManifest()).finally(() => {
      this.#running = null
    })
    return this.#running
  }

  close(): void {
    this.#replay.release()
  }

  async #readLogs(manifest: Manifest): Promise<void> {
    const tree = this.#tree
    const { memtables, sequence } = await this.#replay.read(manifest, tree.warn)
    tree.advance(sequence, memtables)
    tree.emptyRanges.clear()
  }

  /**
   * Whether `next` continues the history that this store has read so far. A restored backup has the same store id, and
   * format 1 has none, so a table's file is checked too. The newest table that would be kept is enough, because two
   * histories differ only in the files made since they diverged.
   */
  #isSameHistory(next: Manifest): boolean {
    const { storeId, revision } = this.#manifest ?? next
    const { tableCache } = this.#tree
    const newest = next.levels
      .flat()
      .reduce((highest, { id }) => (id > highest && tableCache.holds(id) ? id : highest), 0)
    return (storeId === 0 || next.storeId === storeId) && next.revision >= revision && !tableCache.isReplaced(newest)
  }

  #readManifest(): Promise<void> {
    const tree = this.#tree
    return retryIfManifestChanges(tree.directory, async (manifest) => {
      if (!this.#isSameHistory(manifest)) throw new StoreReplacedError(tree.directory.path)
      await load(tree, manifest, this.#replay)
      this.#manifest = manifest
      this.#replay.release(manifest)
    }).catch((error) => {
      // A store that was destroyed is not a damaged one.
      if (error instanceof Corruption) requireStore(tree.directory)
      throw error
    })
  }
}
