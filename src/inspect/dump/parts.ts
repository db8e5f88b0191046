// `dump` describes a file as a sequence of parts that covers every byte of it, whether intact or damaged.

import { Bytes, Reader } from '../../bytes/bytes.ts'
import { FORMAT_VERSION, type Frame, type Magic, readStamp, STAMP_BYTES } from '../../bytes/frame.ts'
import { Corruption } from '../../errors.ts'
import type { File } from '../../host/file.ts'
import { Fields, type Line } from './fields.ts'

/** A Buffer is a user's key or, under the name `value`, a user's value. */
export type Facts = Record<string, string | number | boolean | Buffer | null>

export interface Part {
  kind: 'stamp' | 'data' | 'filter' | 'index' | 'footer' | 'record' | 'room' | 'manifest' | 'unknown'
  position: number
  bytes: number
  /** Null if the part is intact. */
  problem: string | null
  facts: Facts
  /** Such as a block's entries, or a manifest's tables. */
  lists: Record<string, Facts[]>
  /** The part's bytes as named fields. They are valid only until the next part is read. */
  lines: Line[]
  /** The same for the uncompressed contents of a compressed block. */
  unpacked: Line[]
}

export function newPart(kind: Part['kind'], position: number, end: number): Part {
  return { kind, position, bytes: end - position, problem: null, facts: {}, lists: {}, lines: [], unpacked: [] }
}

function fieldsAt(file: File, position: number, end: number): Fields {
  const bytes = new Bytes()
  file.read(bytes, position, end - position)
  return new Fields(new Reader(bytes, 0, bytes.length, file.path), position)
}

/** A part for bytes that no valid checksum covers. */
export function damagedPart(file: File, kind: Part['kind'], position: number, end: number, problem: string): Part {
  return { ...newPart(kind, position, end), problem, lines: fieldsAt(file, position, end).finish() }
}

/** Runs `read`. If that finds damage, the part records the problem and keeps the fields that were read before it. */
function attempt(part: Part, fields: Fields, read: () => void): Part {
  try {
    read()
  } catch (error) {
    if (!(error instanceof Corruption)) throw error
    part.problem = error.problem
  }
  return { ...part, lines: fields.finish() }
}

/** An intact stamp has the fact `format`. A format newer than this release's is an error. */
export function stampPart(file: File, position: number, end: number, magic: Magic): Part {
  const part = newPart('stamp', position, end)
  const fields = fieldsAt(file, position, end)
  if (part.bytes < STAMP_BYTES) return { ...part, problem: 'it is cut short', lines: fields.finish() }
  return attempt(part, fields, () => {
    part.facts.format = readStamp(fields.source, 0, magic, file.path)
    fields.line(fields.bytes(`'${magic}'`, 4), fields.uint('format', 4), fields.bytes('checksum', 4))
  })
}

/** Names the frame's header, and has `read` fill in the rest. */
export function framePart(kind: Part['kind'], frame: Frame, read: (part: Part, fields: Fields) => void): Part {
  const { source, end, file } = frame.payload
  const part = newPart(kind, frame.position, frame.end)
  const fields = new Fields(new Reader(source, end - part.bytes, end, file), frame.position)
  fields.line(fields.bytes('checksum', 4), fields.uint('position', 4), fields.uint('length', 4))
  return attempt(part, fields, () => read(part, fields))
}

/** Reads in the stamp's format or, where the stamp is damaged, in the newest one that fits. */
export function inFormat<T>(stamp: Part, read: (version: number) => T): T {
  if (stamp.problem === null) return read(stamp.facts.format as number)
  for (let version = FORMAT_VERSION; ; version--) {
    try {
      return read(version)
    } catch (error) {
      if (version === 1) throw error
    }
  }
}
