// The version set, as in LevelDB, owns the manifest of a writable store. Every change to the set of files is a version
// edit. The edit is written to the manifest first, and only then is the new version installed for readers. A file is
// never removed while a manifest that names it could still come back after a crash.

import { FORMAT_VERSION } from '../../bytes/frame.ts'
import type { RangeTombstone } from '../../bytes/range.ts'
import { assert, ignore } from '../../errors.ts'
import { uniqueNumber } from '../../host/clock.ts'
import { logName, MANIFEST, NEW_MANIFEST } from '../../host/file-names.ts'
import {
  backUpRangeTombstones,
  hasChanged,
  type Manifest,
  type ManifestSignature,
  publishManifest,
  stageManifest,
} from '../../manifest/manifest.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import { isSortedRun, type Levels, overlappingInRun, sortedRuns } from './levels.ts'
import { RangeTombstoneSet } from './range-tombstone-set.ts'
import { filterToText } from './settings.ts'
import type { Tree } from './tree.ts'
import { rangeTombstonesIn } from './version.ts'

/** What an edit changes. A field that is left out stays as it is. */
export interface VersionEdit {
  logs?: Manifest['logs']
  levels?: Levels
  /** The memtables that the new levels take the place of, and the last write in them. */
  flushed?: { memtables: readonly Memtable[]; sequence: number }
}

export class VersionSet {
  /** The range tombstones in the manifest. No crash can undo them, so compaction may apply them. */
  rangeTombstones: RangeTombstoneSet
  readonly #tree: Tree
  #manifest: Manifest
  #nextFileId: number
  #revision: number
  #edits: Promise<unknown> = Promise.resolve()
  #removals: Promise<unknown> = Promise.resolve()
  /** Set while it is unknown which of two manifests the disk holds. It lists the files to remove once that is known. */
  #deferredRemovals: string[] | null = null
  /** The first bytes of each manifest of ours that the disk may hold, and the file's fingerprint when it last was one. */
  #signatures: ManifestSignature[]
  #fingerprint: string | null = null

  constructor(tree: Tree, manifest: Manifest & ManifestSignature, firstFreeId: number) {
    this.#tree = tree
    this.#manifest = { ...manifest, storeId: manifest.storeId || uniqueNumber() }
    this.#nextFileId = Math.max(manifest.nextFileId, firstFreeId)
    this.#revision = manifest.revision
    this.rangeTombstones = RangeTombstoneSet.EMPTY.with(manifest.rangeTombstones)
    this.#signatures = [manifest]
    tree.directory.hasOwnManifest = () => this.#isOnDisk()
  }

  get logs(): Manifest['logs'] {
    return this.#manifest.logs
  }

  /** Writes up to this one are in tables. */
  get flushedSequence(): number {
    return this.#manifest.flushedSequence
  }

  /** Resolves when the files that have become garbage so far are gone. */
  get removals(): Promise<unknown> {
    return this.#removals
  }

  /** Returns the first of `count` unused ids. */
  reserveIds(count: number): number {
    this.#nextFileId += count
    return this.#nextFileId - count
  }

  /** Edits take turns, and `change` is called when its turn has come. */
  edit(change: () => VersionEdit): Promise<void> {
    const done = this.#edits.then(() => this.#commit(change()))
    this.#edits = done.catch(ignore)
    return done
  }

  /**
   * If it is unknown which manifest the disk holds, writes the current one again, which frees the files that only the
   * other names. A job does this before it writes tables and after it fails, so failed jobs can't pile up files.
   */
  async confirmManifest(): Promise<void> {
    if (this.#deferredRemovals === null) return
    await this.edit(() => ({}))
    await this.#removals
  }

  /** Removes files that the manifest doesn't name. */
  discard(names: string[]): Promise<unknown> {
    if (this.#deferredRemovals !== null) this.#deferredRemovals = [...this.#deferredRemovals, ...names]
    else this.#removals = this.#removals.then(() => this.#tree.directory.discard(names))
    return this.#removals
  }

  /**
   * Whether the manifest on disk is one of ours. It is false only if another manifest is really there: a missing one is
   * written again by the next edit, and a check that fails for lack of descriptors must not fail a put.
   */
  #isOnDisk(): boolean {
    const { directory } = this.#tree
    try {
      const fingerprint = directory.fingerprint(MANIFEST)
      if (fingerprint === null || fingerprint === this.#fingerprint) return true
      if (this.#signatures.every((signature) => hasChanged(directory, signature))) return false
      this.#fingerprint = fingerprint
    } catch {
      // The next check tries again.
    }
    return true
  }

  async #commit({ logs = this.logs, levels = this.#tree.version.levels, flushed }: VersionEdit): Promise<void> {
    const tree = this.#tree
    const before = this.#manifest
    assert(levels.slice(1).every(isSortedRun), 'each level below 0 is sorted, and its tables are disjoint')
    const rangeTombstones = stillNeeded(this.rangeTombstones.with(rangeTombstonesIn(flushed?.memtables ?? [])), levels)
    const manifest: Manifest = {
      version: FORMAT_VERSION,
      storeId: before.storeId,
      revision: ++this.#revision,
      nextFileId: this.#nextFileId,
      flushedSequence: flushed?.sequence ?? before.flushedSequence,
      logs,
      levels,
      rangeTombstones: rangeTombstones.oldestFirst(),
      filterOptions: filterToText(tree.settings.filter),
    }
    await this.#write(manifest)
    this.#manifest = manifest
    const memtables = tree.version.memtables.filter((memtable) => !flushed?.memtables.includes(memtable))
    this.rangeTombstones = rangeTombstones
    tree.install({ memtables, levels, rangeTombstones: rangeTombstones.with(rangeTombstonesIn(memtables)) })
    const sequences = ({ rangeTombstones }: Manifest): string => rangeTombstones.map(({ sequence }) => sequence).join()
    if (sequences(manifest) !== sequences(before)) await backUpRangeTombstones(tree.directory, manifest)
    this.discard(before.logs.filter(({ id }) => !logs.some((log) => log.id === id)).map(({ id }) => logName(id)))
  }

  /** If this fails, both the old manifest and the new describe a whole store, so writing can go on under either. */
  async #write(manifest: Manifest): Promise<void> {
    const { directory } = this.#tree
    let staged = false
    try {
      this.#signatures.push(await stageManifest(directory, manifest))
      staged = true
      await publishManifest(directory)
    } catch (error) {
      // If the new manifest can still be removed, it was not renamed, and the disk surely holds the old one.
      await directory.remove(NEW_MANIFEST).catch(() => {
        if (staged) this.#deferredRemovals ??= []
      })
      throw error
    }
    this.#signatures = this.#signatures.slice(-1)
    const garbage = this.#deferredRemovals
    this.#deferredRemovals = null
    if (garbage !== null) this.discard(garbage)
  }
}

/** Drops each fragment that compaction has applied to every table that it overlaps. */
function stillNeeded({ fragments }: RangeTombstoneSet, levels: Levels): RangeTombstoneSet {
  const runs = sortedRuns(levels)
  const isNeeded = (fragment: RangeTombstone): boolean =>
    runs.some(({ tables }) =>
      overlappingInRun(tables, fragment).some((table) => table.cleanThrough < fragment.sequence),
    )
  return new RangeTombstoneSet(fragments.filter(isNeeded))
}
