// Keeps a read-only store up to date with a writer in another thread or process, like a secondary instance in RocksDB.
// It takes no lock and changes no file. A manifest and its logs always hold all of the writer's batches up to some
// point, so every Version that it installs is a state that the writer really had.

import { assert, Corruption, ignore, StoreError } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import { runAsync, runBlocking, type Task } from '../../host/task.ts'
import { hasChanged, loadManifest, type Manifest, type ManifestSignature } from '../../manifest/manifest.ts'
import type { Tree } from '../tree/tree.ts'
import { load, requireStore } from './recovery.ts'
import { Replay } from './replay.ts'

const MAX_READ_ATTEMPTS = 100

type ReadManifest = Manifest & ManifestSignature

/** A live writer may remove a file between our reading the manifest and opening it. If so, this starts over. */
export function* retryIfManifestChanges<T>(directory: Directory, read: (manifest: ReadManifest) => Task<T>): Task<T> {
  for (let attempt = 1; ; attempt++) {
    const manifest = yield* loadManifest(directory)
    try {
      return yield* read(manifest)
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
    const update = this.#update()
    if (update === null) return null
    this.#running = runAsync(update).finally(() => {
      this.#running = null
    })
    return this.#running
  }

  /**
   * Like `refresh`, but blocking. A caller that knows the writer's sequence number passes it. The manifest is then read
   * only if the open logs don't reach that far.
   */
  catchUp(sequence?: number): void {
    assert(this.#running === null && this.#manifest !== null, 'a store catches up only between refreshes')
    if (sequence !== undefined) {
      runBlocking(this.#readLogs(this.#manifest))
      if (this.#tree.sequence >= sequence) return
    }
    const update = this.#update()
    if (update !== null) runBlocking(update)
  }

  /** The work that would bring the tree up to date, or null if there is nothing new. */
  #update(): Task<void> | null {
    if (this.#replay.isReplaced()) throw new StoreReplacedError(this.#tree.directory.path)
    const manifest = this.#manifest
    if (manifest === null || hasChanged(this.#tree.directory, manifest)) return this.#readManifest()
    return this.#replay.hasNewRecords(manifest) ? this.#readLogs(manifest) : null
  }

  close(): void {
    this.#replay.release()
  }

  *#readLogs(manifest: Manifest): Task<void> {
    const tree = this.#tree
    const { memtables, sequence } = yield* this.#replay.read(manifest, tree.warn)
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

  *#readManifest(): Task<void> {
    const { directory } = this.#tree
    try {
      yield* retryIfManifestChanges(directory, (manifest) => this.#load(manifest))
    } catch (error) {
      // A store that was destroyed is not a damaged one.
      if (error instanceof Corruption) requireStore(directory)
      throw error
    }
  }

  *#load(manifest: ReadManifest): Task<void> {
    if (!this.#isSameHistory(manifest)) throw new StoreReplacedError(this.#tree.directory.path)
    yield* load(this.#tree, manifest, this.#replay)
    this.#manifest = manifest
    this.#replay.release(manifest)
  }
}
