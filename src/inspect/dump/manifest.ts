// Dumps a manifest, which consists of a stamp and one frame.

import { readFrames, STAMP_BYTES } from '../../bytes/frame.ts'
import { boundsOf } from '../../bytes/range.ts'
import type { File } from '../../host/file.ts'
import { decodeManifest, MANIFEST_ID, type Manifest } from '../../manifest/manifest.ts'
import type { Fields } from './fields.ts'
import { damagedPart, framePart, inFormat, type Part, stampPart } from './parts.ts'

function nameFields({ version, logs, levels, rangeTombstones }: Manifest, fields: Fields): void {
  const line = (...names: string[]) => fields.line(...names.map((name) => fields.traced(name)))
  if (version > 1) line('store id', 'revision')
  line('next file id', 'flushed sequence', 'logs')
  for (const _ of logs) line('log', 'synced bytes')
  line('levels')
  for (const [level, tables] of levels.entries()) {
    line(`level ${level}: tables`)
    for (const _ of tables) line('table', 'size', ...(version > 1 ? ['tail size', 'clean through'] : []))
  }
  line('clears')
  for (const _ of rangeTombstones) line('sequence', 'length', 'packed range')
  for (const field of fields.sized('filter options')) fields.line(field)
}

function readContents(part: Part, fields: Fields, stamp: Part): void {
  const manifest = inFormat(stamp, (version) => decodeManifest(fields.rest(), version))
  const { version, storeId, revision, nextFileId, flushedSequence, filterOptions, logs, levels, rangeTombstones } =
    manifest
  part.facts = { nextFileId, flushedSequence, ...(version > 1 && { storeId, revision, filterOptions }) }
  part.lists = {
    logs: logs.map(({ id, syncedBytes }) => ({ log: id, syncedBytes })),
    tables: levels.flatMap((tables, level) =>
      tables.map(({ id, bytes, ...format2Fields }) => ({ table: id, level, bytes, ...(version > 1 && format2Fields) })),
    ),
    clears: rangeTombstones.map((tombstone) => ({ sequence: tombstone.sequence, ...boundsOf(tombstone) })),
  }
  nameFields(manifest, fields)
}

export function* dumpManifest(file: File, size: number): Generator<Part> {
  const start = Math.min(STAMP_BYTES, size)
  const stamp = stampPart(file, 0, start, 'BMan')
  yield stamp
  const [frame] = readFrames(file, MANIFEST_ID, start, size)
  if (frame?.position !== start) {
    yield damagedPart(file, 'manifest', start, size, 'it is cut short, or fails its checksum')
    return
  }
  yield framePart('manifest', frame, (part, fields) => readContents(part, fields, stamp))
  if (frame.end < size)
    yield damagedPart(file, 'unknown', frame.end, size, 'these bytes follow the end of the manifest')
}
