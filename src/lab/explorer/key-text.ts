// Keys and values are bytes, and the page shows text. A printable character stands for itself, a backslash is doubled,
// and every other byte is \xNN. What is shown can be typed back in, and means the same bytes.

import { isUtf8 } from 'node:buffer'
import type { BloomLevel } from '../../index.ts'

/** A store as the explorer opens it. */
export type Database = BloomLevel<Buffer, Buffer>

const SHOWN_BYTES = 160

/** Controls, odd spaces and marks that reorder text would hide what a key is. */
const ESCAPED_IN_TEXT = /\\|(?! )[\p{C}\p{Z}]/gu
/** In bytes that are not UTF-8, a stretch that happens to spell a character is no more than chance. */
const ESCAPED_IN_BINARY = /\\|[^ -~]/g

export function toText(bytes: Buffer, isText = isUtf8(bytes)): string {
  const encoding = isText ? 'utf8' : 'latin1'
  return bytes
    .toString(encoding)
    .replace(isText ? ESCAPED_IN_TEXT : ESCAPED_IN_BINARY, (character) =>
      character === '\\' ? '\\\\' : Buffer.from(character, encoding).toString('hex').replace(/../g, '\\x$&'),
    )
}

/** For display only: the middle of something long is left out. */
export function toShortText(bytes: Buffer): string {
  if (bytes.length <= SHOWN_BYTES) return toText(bytes)
  const isText = isUtf8(bytes)
  const startOfCharacter = (at: number): number =>
    isText && (bytes[at] & 0xc0) === 0x80 ? startOfCharacter(at - 1) : at
  const head = bytes.subarray(0, startOfCharacter(SHOWN_BYTES / 2))
  const tail = bytes.subarray(startOfCharacter(bytes.length - SHOWN_BYTES / 2))
  return `${toText(head, isText)}…${toText(tail, isText)}`
}

/** A backslash that starts no escape stands for itself. */
export function fromText(text: string): Buffer {
  const unescaped = Buffer.from(text)
    .toString('latin1')
    .replace(/\\\\|\\x([0-9a-fA-F]{2})/g, (_, hex?: string) =>
      hex === undefined ? '\\' : String.fromCharCode(Number.parseInt(hex, 16)),
    )
  return Buffer.from(unescaped, 'latin1')
}
