// The framing that tables, logs and the manifest share, so that damage to any of them is detected. Every file is a
// sequence of checksummed frames, plus one stamp that identifies its type and format. Numbers are little-endian.
//
//   frame   checksum u32 | position u32 | length u32 | payload
//   stamp   magic, 4 letters | format version u32 | checksum u32
//
// A frame's checksum is the CRC-32 of the rest of the frame, seeded with the file's id, and `position` is the low 32
// bits of the frame's own offset. A frame is therefore valid only in the place where it was written. After a damaged
// stretch, a reader can find the next frame by looking for an offset at which `position` and the checksum both match.

import { crc32 } from 'node:zlib'
import { Corruption, StoreError } from '../errors.ts'
import { Bytes, Reader } from './bytes.ts'

export const FORMAT_VERSION = 2
export const FRAME_HEADER_BYTES = 12
export const STAMP_BYTES = 12
/** Larger than any batch or block that the limits on writes allow. */
export const MAX_FRAME_BYTES = 1.75 * 2 ** 30
const WINDOW_BYTES = 256 << 10

/** What frames are read from: a file. */
export interface Source {
  readonly path: string
  /** Replaces the contents of `target` with exactly `length` bytes. */
  read(target: Bytes, position: number, length: number): void
}

export type Magic = 'BLog' | 'BTab' | 'BMan'

function checksum(bytes: Bytes, start: number, end: number, seed: number): number {
  return crc32(bytes.window(start, end), seed >>> 0)
}

/** Reserves space for a header, and returns the frame's start. Append the payload, then call `sealFrame`. */
export function beginFrame(bytes: Bytes): number {
  bytes.reserve(FRAME_HEADER_BYTES)
  bytes.length += FRAME_HEADER_BYTES
  return bytes.length - FRAME_HEADER_BYTES
}

export function sealFrame(bytes: Bytes, start: number, fileId: number, position: number): void {
  bytes.view.setUint32(start + 4, position, true)
  bytes.view.setUint32(start + 8, bytes.length - start - FRAME_HEADER_BYTES, true)
  bytes.view.setUint32(start, checksum(bytes, start + 4, bytes.length, fileId), true)
}

/** Whether bytes[start, end) is an intact frame that was written at `position` of that file. */
export function isFrame(bytes: Bytes, start: number, end: number, fileId: number, position: number): boolean {
  return (
    end - start > FRAME_HEADER_BYTES &&
    bytes.view.getUint32(start + 4, true) === position >>> 0 &&
    claimedSize(bytes, start) === end - start &&
    bytes.view.getUint32(start, true) === checksum(bytes, start + 4, end, fileId)
  )
}

/** The size of the frame at `start` according to its header, which is included. The header may be damaged. */
export function claimedSize(bytes: Bytes, start: number): number {
  return FRAME_HEADER_BYTES + bytes.view.getUint32(start + 8, true)
}

export interface Frame {
  position: number
  /** The position after the frame. */
  end: number
  /** Valid only until the next frame is read. */
  payload: Reader
}

/** Yields each intact frame between two positions, and skips any other bytes. */
export function* readFrames(file: Source, fileId: number, start: number, size: number): Generator<Frame> {
  const window = new Bytes()
  let windowStart = 0
  const load = (position: number, length: number): number => {
    if (position + length > windowStart + window.length) {
      windowStart = position
      file.read(window, position, Math.min(Math.max(length, WINDOW_BYTES), size - position))
    }
    return position - windowStart
  }

  for (let position = start; position + FRAME_HEADER_BYTES < size; position++) {
    const header = load(position, FRAME_HEADER_BYTES)
    if (window.view.getUint32(header + 4, true) !== position >>> 0) continue
    const length = claimedSize(window, header)
    if (length > Math.min(size - position, MAX_FRAME_BYTES)) continue
    const at = load(position, length)
    if (!isFrame(window, at, at + length, fileId, position)) continue
    const payload = new Reader(window, at + FRAME_HEADER_BYTES, at + length, file.path)
    yield { position, end: position + length, payload }
    position += length - 1
  }
}

export function appendStamp(bytes: Bytes, magic: Magic): void {
  bytes.appendData(magic)
  bytes.appendUint32(FORMAT_VERSION)
  bytes.appendUint32(checksum(bytes, bytes.length - 8, bytes.length, 0))
}

/**
 * Returns the format version in the stamp at `start`.
 * The stamp has a checksum of its own, which tells a newer file (to leave alone) from a damaged one (to repair).
 */
export function readStamp(bytes: Bytes, start: number, magic: Magic, path: string): number {
  const end = start + STAMP_BYTES
  if (start < 0 || end > bytes.length) throw new Corruption(path, `it ends before byte ${STAMP_BYTES}`)
  const version = bytes.view.getUint32(start + 4, true)
  const intact = bytes.view.getUint32(start + 8, true) === checksum(bytes, start, start + 8, 0)
  if (!intact || version === 0 || bytes.data.toString('latin1', start, start + 4) !== magic) {
    throw new Corruption(path, 'its magic number and format version are unreadable')
  }
  if (version <= FORMAT_VERSION) return version
  const message = `${path} has format version ${version}, and this release reads up to ${FORMAT_VERSION}.`
  throw new StoreError('LEVEL_NOT_SUPPORTED', `${message} Upgrade bloom-level to open it.`)
}

export function checkStamp(file: Source, position: number, magic: Magic): number {
  const stamp = new Bytes()
  file.read(stamp, Math.max(position, 0), STAMP_BYTES)
  return readStamp(stamp, 0, magic, file.path)
}
