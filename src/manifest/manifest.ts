// The manifest says which files make up the store. A file that it doesn't name is not part of the store.
//
//   manifest   stamp 'BMan' | a frame of varints:
//                next file id | flushed sequence
//                | log count | (id | synced bytes) ...
//                | level count | (table count | (id | size) ...) ...
//
// It takes some six bytes a table, so each change writes a whole new one and renames it over the old.
// A crash leaves one or the other, and a reader beside the writer never sees half a change.

import { Bytes, type Reader } from '../bytes/bytes.ts'
import { appendStamp, beginFrame, checkStamp, STAMP_BYTES, sealFrame, walkFrames } from '../bytes/frame.ts'
import { Corruption } from '../errors.ts'
import { type Directory, MANIFEST, NEW_MANIFEST } from '../host/directory.ts'

export interface Manifest {
  nextFileId: number
  /** Writes up to this sequence number are in tables. The logs hold the rest. */
  flushedSequence: number
  /** Oldest first. Each is known to be durable up to `syncedBytes`, so a shorter file is damage and not a crash. */
  logs: readonly { id: number; syncedBytes: number }[]
  /** Level 0 is newest first, and the others are in key order. */
  levels: readonly (readonly { id: number; bytes: number }[])[]
}

/** Other files' checksums are seeded with their ids, which start at 1. */
const MANIFEST_ID = 0

export const EMPTY_MANIFEST: Manifest = { nextFileId: 1, flushedSequence: 0, logs: [], levels: [[], []] }

export function readManifest(directory: Directory): Manifest {
  const file = directory.open(MANIFEST, 'read')
  try {
    checkStamp(file, 0, 'BMan')
    const [frame] = walkFrames(file, MANIFEST_ID, STAMP_BYTES, file.size())
    if (frame?.position !== STAMP_BYTES) throw new Corruption(file.path, 'it is cut short or fails its checksum')
    return decode(frame.payload)
  } finally {
    file.close()
  }
}

function decode(reader: Reader): Manifest {
  const list = <T>(item: () => T): T[] => Array.from({ length: reader.count() }, item)
  const nextFileId = reader.varint()
  const flushedSequence = reader.varint()
  const logs = list(() => ({ id: reader.varint(), syncedBytes: reader.varint() }))
  const levels = list(() => list(() => ({ id: reader.varint(), bytes: reader.varint() })))
  const ids = [...logs, ...levels.flat()].map(({ id }) => id)
  const idsAreSound = new Set(ids).size === ids.length && ids.every((id) => id < nextFileId)
  if (!idsAreSound || levels.length < 2 || reader.at !== reader.end) throw reader.damaged('it contradicts itself')
  return { nextFileId, flushedSequence, logs, levels }
}

/** The first half of a change. Until `publishManifest`, the store is as it was. */
export async function stageManifest(directory: Directory, manifest: Manifest): Promise<void> {
  const { nextFileId, flushedSequence, logs, levels } = manifest
  const numbers = [
    [nextFileId, flushedSequence],
    [logs.length, ...logs.flatMap((log) => [log.id, log.syncedBytes])],
    [levels.length, ...levels.flatMap((level) => [level.length, ...level.flatMap((table) => [table.id, table.bytes])])],
  ]
  const bytes = new Bytes()
  appendStamp(bytes, 'BMan')
  const start = beginFrame(bytes)
  for (const number of numbers.flat()) bytes.appendVarint(number)
  sealFrame(bytes, start, MANIFEST_ID, start)
  await directory.writeFile(NEW_MANIFEST, (file) => file.write(bytes, 0))
  // The files that the manifest names must be findable before it is.
  await directory.sync()
}

/** Only when this resolves may the files that the old manifest named be removed. */
export async function publishManifest(directory: Directory): Promise<void> {
  await directory.rename(NEW_MANIFEST, MANIFEST)
  await directory.sync()
}

export async function writeManifest(directory: Directory, manifest: Manifest): Promise<void> {
  await stageManifest(directory, manifest)
  await publishManifest(directory)
}
