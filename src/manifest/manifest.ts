// The manifest lists the files that make up the store. A file that it doesn't name is not part of the store.
//
//   manifest   stamp 'BMan' | a frame of varints:
//                store id* | revision* | next file id | flushed sequence
//                | log count | (id | synced bytes) ...
//                | level count | (table count | (id | size | tail size* | clean through*) ...) ...
//                | clear count* | (sequence | length | packed range) ...* | length* | filter options as JSON*
//
// Format 1 lacks the fields marked *. The "clear" fields are the range tombstones.
//
// LevelDB's MANIFEST is a log of edits. This one takes only about a dozen bytes per table, so each change writes a
// whole new manifest and renames it over the old one. A crash leaves one or the other, and a concurrent reader never
// sees half of a change.

import { Bytes, Reader } from '../bytes/bytes.ts'
import {
  appendStamp,
  beginFrame,
  claimedSize,
  FORMAT_VERSION,
  FRAME_HEADER_BYTES,
  isFrame,
  readStamp,
  STAMP_BYTES,
  sealFrame,
} from '../bytes/frame.ts'
import { packRange, type RangeTombstone, unpackRange } from '../bytes/range.ts'
import { assert, Corruption, ignore, systemCode } from '../errors.ts'
import { uniqueNumber } from '../host/clock.ts'
import type { Directory } from '../host/directory.ts'
import { logName, MANIFEST, NEW_MANIFEST, RANGE_TOMBSTONE_BACKUP, tableName } from '../host/file-names.ts'
import { readStep, runAsync, type Task } from '../host/task.ts'

export interface Manifest {
  /** The format version of the file. */
  version: number
  /** Tells this store from another that is later put at the same path. It is 0 in format 1. */
  storeId: number
  /** Counts the changes, so that a reader can tell from the manifest's first bytes whether it has changed. */
  revision: number
  nextFileId: number
  /** Writes up to this sequence number are in tables. The logs hold the rest. */
  flushedSequence: number
  /** Oldest first. Each is known to be durable up to `syncedBytes`, so a shorter file is damage and not a crash. */
  logs: readonly { id: number; syncedBytes: number }[]
  /** Level 0 is newest first, and the others are in key order. See TableInfo for the fields. */
  levels: readonly (readonly { id: number; bytes: number; tailBytes: number; cleanThrough: number }[])[]
  /** The range tombstones that are no longer in a log and still cover some entry in a table, oldest first. */
  rangeTombstones: readonly RangeTombstone[]
  /** The `filter` option that the store was last written with, as JSON. Empty if unknown. */
  filterOptions: string
}

/** Other files' checksums are seeded with their ids, which start at 1. */
export const MANIFEST_ID = 0
/** The stamp, the frame's header, the store id and the revision. */
const SIGNATURE_BYTES = STAMP_BYTES + FRAME_HEADER_BYTES + 14
const FIRST_READ_BYTES = 1 << 20

export function newManifest(): Manifest {
  const empty = {
    nextFileId: 1,
    flushedSequence: 0,
    logs: [],
    levels: [[], []],
    rangeTombstones: [],
    filterOptions: '',
  }
  return { version: FORMAT_VERSION, storeId: uniqueNumber(), revision: 0, ...empty }
}

export function namedFiles({ levels, logs }: Manifest): string[] {
  return [...levels.flat().map(({ id }) => tableName(id)), ...logs.map(({ id }) => logName(id))]
}

/** A manifest's first bytes. They include its checksum, store id and revision, and so tell it from any other. */
export interface ManifestSignature {
  signature: Buffer
}

export function readManifest(directory: Directory, name = MANIFEST): Promise<Manifest & ManifestSignature> {
  return runAsync(loadManifest(directory, name))
}

export function* loadManifest(directory: Directory, name = MANIFEST): Task<Manifest & ManifestSignature> {
  const file = directory.open(name, 'read')
  try {
    const bytes = new Bytes()
    const size = file.size()
    yield readStep(() => file, bytes, 0, Math.min(size, FIRST_READ_BYTES))
    const version = readStamp(bytes, 0, 'BMan', file.path)
    const end = size < STAMP_BYTES + FRAME_HEADER_BYTES ? size : STAMP_BYTES + claimedSize(bytes, STAMP_BYTES)
    if (end > bytes.length && end <= size) yield readStep(() => file, bytes, 0, end)
    if (end > size || !isFrame(bytes, STAMP_BYTES, end, MANIFEST_ID, STAMP_BYTES)) {
      throw new Corruption(file.path, 'it is cut short or fails its checksum')
    }
    const manifest = decodeManifest(new Reader(bytes, STAMP_BYTES + FRAME_HEADER_BYTES, end, file.path), version)
    return { ...manifest, signature: bytes.toBuffer(0, Math.min(end, SIGNATURE_BYTES)) }
  } finally {
    file.close()
  }
}

/** Whether the manifest has been replaced or removed since it was read. */
export const hasChanged = (directory: Directory, { signature }: ManifestSignature): boolean =>
  !directory.holds(MANIFEST, signature)

export function decodeManifest(reader: Reader, version: number): Manifest {
  const list = <T>(item: () => T): T[] => Array.from({ length: reader.count() }, item)
  const field = (): number => reader.varint()
  const format2Field = (): number => (version > 1 ? reader.varint() : 0)
  const manifest: Manifest = {
    version,
    storeId: format2Field(),
    revision: format2Field(),
    nextFileId: field(),
    flushedSequence: field(),
    logs: list(() => ({ id: field(), syncedBytes: field() })),
    levels: list(() =>
      list(() => ({ id: field(), bytes: field(), tailBytes: format2Field(), cleanThrough: format2Field() })),
    ),
    rangeTombstones: version > 1 ? list(() => ({ sequence: format2Field(), ...unpackRange(reader.sized()) })) : [],
    filterOptions: version > 1 ? reader.sized().rest().toString() : '',
  }
  if (!isConsistent(manifest) || reader.at !== reader.end) throw reader.damaged('its contents are inconsistent')
  return manifest
}

function isConsistent({ logs, levels, nextFileId }: Manifest): boolean {
  const ids = [...logs, ...levels.flat()].map(({ id }) => id)
  return levels.length >= 2 && new Set(ids).size === ids.length && ids.every((id) => id < nextFileId)
}

function encode({ storeId, revision, nextFileId, flushedSequence, logs, levels, ...rest }: Manifest): Bytes {
  const bytes = new Bytes()
  const add = (...numbers: number[]): void => {
    for (const number of numbers) bytes.appendVarint(number)
  }
  appendStamp(bytes, 'BMan')
  const start = beginFrame(bytes)
  add(storeId, revision, nextFileId, flushedSequence, logs.length)
  for (const log of logs) add(log.id, log.syncedBytes)
  add(levels.length)
  for (const level of levels) {
    add(level.length)
    for (const table of level) add(table.id, table.bytes, table.tailBytes, table.cleanThrough)
  }
  add(rest.rangeTombstones.length)
  for (const tombstone of rest.rangeTombstones) {
    add(tombstone.sequence)
    bytes.appendSized(packRange(tombstone))
  }
  bytes.appendSized(Buffer.from(rest.filterOptions))
  sealFrame(bytes, start, MANIFEST_ID, start)
  return bytes
}

/** Writes the new manifest under a temporary name. The store doesn't change until `publishManifest`. */
export async function stageManifest(directory: Directory, manifest: Manifest): Promise<ManifestSignature> {
  assert(isConsistent(manifest), 'a manifest has two levels or more, and names each file once, by an id that is spent')
  const bytes = encode(manifest)
  const write = (): Promise<void> => directory.writeFile(NEW_MANIFEST, (file) => file.write(bytes, 0))
  // An earlier attempt may have left its temporary file behind.
  await write().catch((error) =>
    systemCode(error) === 'EEXIST' ? directory.remove(NEW_MANIFEST).then(write) : Promise.reject(error),
  )
  // The names of the new tables and logs must be durable before a manifest that refers to them is.
  await directory.sync()
  return { signature: bytes.toBuffer(0, Math.min(bytes.length, SIGNATURE_BYTES)) }
}

/** Renames the staged manifest into place. The files that only the old one named may be removed once this resolves. */
export async function publishManifest(directory: Directory): Promise<void> {
  await directory.rename(NEW_MANIFEST, MANIFEST)
  await directory.sync()
}

/**
 * `repair` can rebuild a lost manifest from the tables and logs, except for its range tombstones, and without those the
 * cleared keys would come back. So they have a backup file, in the manifest's format. Only `repair` depends on it, so a
 * failure to write it is ignored.
 */
export async function backUpRangeTombstones(directory: Directory, manifest: Manifest): Promise<void> {
  await directory.discard([RANGE_TOMBSTONE_BACKUP])
  if (manifest.rangeTombstones.length === 0) return
  const bytes = encode({ ...manifest, logs: [], levels: [[], []] })
  await directory.writeFile(RANGE_TOMBSTONE_BACKUP, (file) => file.write(bytes, 0)).catch(ignore)
}

export async function writeManifest(directory: Directory, manifest: Manifest): Promise<void> {
  await stageManifest(directory, manifest)
  await publishManifest(directory)
  await backUpRangeTombstones(directory, manifest)
}
