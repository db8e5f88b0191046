// LevelDB's logs and its manifest are files of records. A record is cut into fragments, so that none crosses a
// boundary of 32 KiB:
//
//   checksum u32 | length u16 | type u8 | data       The checksum covers the type and the data, but not the length.
//
// In a write-ahead log, each record is one batch:
//
//   first sequence number u64 | count u32 | for each write: type u8, key, and for a put its value

import { formatNumber } from '../format.ts'
import { checksum, Fields, findEnd } from './bytes.ts'
import { DELETE, PUT, type Version } from './version.ts'

const BLOCK_BYTES = 32 << 10
const HEADER_BYTES = 7
const TYPE_AT = 6
/** Type 3 is a fragment in the middle. */
const [WHOLE, FIRST, LAST] = [1, 2, 4]

export interface Log {
  /** The intact records, including those after damage. */
  records: Buffer[]
  damagedAt: number | null
  /** Where a last record starts that is cut short, as by a crash. */
  tornAt: number | null
}

const maxDataBytesAt = (at: number): number => BLOCK_BYTES - (at % BLOCK_BYTES) - HEADER_BYTES

/** The end that the header at `at` claims, or -1 if LevelDB writes no such header. */
function claimedEnd(bytes: Buffer, at: number): number {
  const type = bytes[at + TYPE_AT] ?? 0
  if (type < WHOLE || type > LAST) return -1
  const length = bytes.readUInt16LE(at + 4)
  return length > maxDataBytesAt(at) ? -1 : at + HEADER_BYTES + length
}

function isSound(bytes: Buffer, at: number): boolean {
  const end = claimedEnd(bytes, at)
  return end !== -1 && end <= bytes.length && checksum(bytes.subarray(at + TYPE_AT, end)) === bytes.readUInt32LE(at)
}

/** A damaged length also points past the end of the file, but then the checksum fits a shorter fragment. */
function isTorn(bytes: Buffer, at: number): boolean {
  if (bytes.length - at < HEADER_BYTES || bytes.subarray(at).every((byte) => byte === 0)) return true
  const stored = bytes.readUInt32LE(at)
  return claimedEnd(bytes, at) > bytes.length && findEnd(bytes, at + TYPE_AT, (sum) => sum === stored) === -1
}

export function readLog(bytes: Buffer): Log {
  const log: Log = { records: [], damagedAt: null, tornAt: null }
  let open: { at: number; pieces: Buffer[] } | null = null
  for (let at = 0; at < bytes.length; ) {
    if (maxDataBytesAt(at) < 0) {
      at += maxDataBytesAt(at) + HEADER_BYTES
    } else if (isSound(bytes, at)) {
      const type = bytes[at + TYPE_AT]
      const starts = type === WHOLE || type === FIRST
      if (starts !== (open === null)) log.damagedAt ??= at
      if (starts) open = { at, pieces: [] }
      const end = claimedEnd(bytes, at)
      open?.pieces.push(bytes.subarray(at + HEADER_BYTES, end))
      if (open !== null && (type === WHOLE || type === LAST)) {
        log.records.push(Buffer.concat(open.pieces))
        open = null
      }
      at = end
    } else {
      const unsound = at++
      while (at < bytes.length && !isSound(bytes, at)) at++
      if (at === bytes.length && isTorn(bytes, unsound)) return { ...log, tornAt: open?.at ?? unsound }
      log.damagedAt ??= unsound
      open = null
    }
  }
  return { ...log, tornAt: open?.at ?? null }
}

export function describeDamageIn({ damagedAt }: Log): string | null {
  return damagedAt === null ? null : `the record at byte ${formatNumber(damagedAt)} is damaged`
}

/** The writes of one record of a write-ahead log, or null if the record is not a batch. */
export function readBatch(record: Buffer): Version[] | null {
  try {
    const fields = new Fields(record)
    const first = Number(fields.bytes(8).readBigUInt64LE())
    const count = fields.bytes(4).readUInt32LE()
    const versions: Version[] = []
    while (!fields.done) {
      const type = fields.varint()
      if (type !== PUT && type !== DELETE) return null
      const key = fields.bytes()
      versions.push({ key, sequence: first + versions.length, value: type === PUT ? fields.bytes() : null })
    }
    return versions.length === count ? versions : null
  } catch {
    return null
  }
}
