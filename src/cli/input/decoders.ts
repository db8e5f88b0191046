// From bytes to text. A byte that doesn't decode is never replaced: the decoder says where it is.

import { isUtf8 } from 'node:buffer'

export interface Decoded {
  text: string
  /** The first character of `text` that can't be trusted, and why. */
  fault?: { at: number; problem: string }
  /** Something that the user should check. */
  doubt?: { at: number; remark: string }
}

export type Decoder = (bytes: Buffer, isLast: boolean) => Decoded

const BYTE_ORDER_MARKS = { 'utf-8': 'efbbbf', 'utf-16le': 'fffe', 'utf-16be': 'feff' }

export function markedEncoding(start: Buffer): string | undefined {
  return Object.entries(BYTE_ORDER_MARKS).find(([, mark]) => start.toString('hex', 0, 3).startsWith(mark))?.[0]
}

/** Without a byte-order mark, UTF-16 is recognized by the zero byte in each ASCII character. */
export function unmarkedUtf16(start: Buffer): string | undefined {
  const zeros = [0, 0]
  for (const [i, byte] of start.entries()) if (byte === 0) zeros[i % 2]++
  const [fewer, more] = zeros.toSorted((a, b) => a - b)
  if (more === 0 || more < start.length / 4 || fewer > more / 4) return undefined
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be'
}

export function strictDecoder(encoding: string): Decoder {
  // Only the strict one can tell a bad byte from a U+FFFD that the file really has, and only the other can say where.
  const [strict, lenient] = [true, false].map((fatal) => new TextDecoder(encoding, { fatal, ignoreBOM: true }))
  return (bytes, isLast) => {
    // Always as a stream: otherwise some versions of Node read Windows-1252 as Latin-1, and lose the euro sign.
    const text = lenient.decode(bytes, { stream: true }) + (isLast ? lenient.decode() : '')
    try {
      strict.decode(bytes, { stream: !isLast })
      return { text }
    } catch {
      const problem = `is not valid ${strict.encoding.toUpperCase()}`
      return { text, fault: { at: Math.max(text.indexOf('\ufffd'), 0), problem } }
    }
  }
}

/** Takes whole characters only. Buffer is much faster at this than TextDecoder. */
export const decodeUtf8: Decoder = (bytes) =>
  isUtf8(bytes) ? { text: bytes.toString() } : strictDecoder('utf-8')(bytes, true)

/** Holds back a last character of UTF-8 that may go on in the next chunk. */
export function inWholeCharacters(decode: Decoder): Decoder {
  let held: Buffer = Buffer.alloc(0)
  return (chunk, isLast) => {
    const bytes = held.length === 0 ? chunk : Buffer.concat([held, chunk])
    const unfinished = /([\xc0-\xff]|[\xe0-\xff][\x80-\xbf]|[\xf0-\xff][\x80-\xbf]{2})$/.exec(
      bytes.subarray(-3).toString('latin1'),
    )
    held = bytes.subarray(bytes.length - (isLast ? 0 : (unfinished?.[0].length ?? 0)))
    return decode(bytes.subarray(0, bytes.length - held.length), isLast)
  }
}

/** For a message. */
export function wordAt(text: string, index: number): string {
  const before = /[^\s,;"]*$/.exec(text.slice(Math.max(index - 20, 0), index))
  return `${before}${/^.?[^\s,;"]*/s.exec(text.slice(index, index + 20))}`
}
