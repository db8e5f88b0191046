// The writer and the reader of the export format, which is JSON Lines in UTF-8, one entry per line, in key order:
//
//   {"key":"ada","value":"Lovelace"}
//   {"key":{"base64":"/wA="},"value":""}        a key or a value that is not valid UTF-8
//
// Spelled out like this, a value can be longer than any JavaScript string. So a long one is written and read in pieces.

import { isUtf8 } from 'node:buffer'
import { StringDecoder } from 'node:string_decoder'
import { MAX_VALUE_BYTES } from '../../inspect/open-store.ts'
import { parseDigits, show } from '../encodings/encodings.ts'
import { isEscaped } from '../encodings/json.ts'
import { LINE_END, type TextFile } from '../input/text.ts'
import { describeError, escapeControls, note } from '../terminal.ts'
import type { Entry } from './row.ts'

/** A multiple of 3, so that pieces of base64 join without padding. */
const PIECE_BYTES = 3 << 18
/** Enough for the longest key, at six characters per byte. */
const LONG_LINE = 7 << 20

function spell(bytes: Buffer): string {
  return escapeControls(JSON.stringify(show('toData', 'utf8', bytes)))
}

function* spellInPieces(bytes: Buffer): Generator<string> {
  const isText = isUtf8(bytes)
  const decoder = new StringDecoder(isText ? 'utf8' : 'base64')
  yield isText ? '"' : '{"base64":"'
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    yield escapeControls(JSON.stringify(decoder.write(bytes.subarray(start, start + PIECE_BYTES))).slice(1, -1))
  }
  yield isText ? '"' : `${decoder.end()}"}`
}

/** The lines of some entries, in pieces of a bounded size. */
export function* exportText(entries: [Buffer, Buffer][]): Generator<string> {
  let text = ''
  for (const [key, value] of entries) {
    text += `{"key":${spell(key)},"value":`
    if (value.length <= PIECE_BYTES) {
      text += `${spell(value)}}\n`
    } else {
      yield text
      yield* spellInPieces(value)
      text = '}\n'
    }
  }
  yield text
}

function hasFields<Name extends string>(data: unknown, ...names: Name[]): data is Record<Name, unknown> {
  if (typeof data !== 'object' || data === null) return false
  return Object.keys(data).length === names.length && names.every((name) => name in data)
}

function toBytes(data: unknown): Buffer {
  if (typeof data === 'string') {
    if (/\p{Surrogate}/u.test(data)) throw new Error('a string has half of a surrogate pair')
    return Buffer.from(data)
  }
  if (hasFields(data, 'base64') && typeof data.base64 === 'string') return parseDigits(data.base64, 'base64')
  throw new Error('a key or a value must be a string or {"base64":…}')
}

function parseLine(text: string): Omit<Entry, 'line'> {
  const data: unknown = JSON.parse(text)
  if (!hasFields(data, 'key', 'value')) throw new Error('its fields are not just "key" and "value"')
  return { key: toBytes(data.key), value: toBytes(data.value) }
}

/** A line whose value is turned into bytes as it arrives. */
class LongLine {
  readonly #key: Buffer
  readonly #isBase64: boolean
  readonly #pieces: Buffer[] = []
  #bytes = 0
  #text = ''

  constructor(start: string) {
    const opening = /,\s*"value"\s*:\s*(\{\s*"base64"\s*:\s*)?"/.exec(start)
    if (opening === null) throw new Error('it is very long, and does not start with a key and a value')
    this.#key = parseLine(`${start.slice(0, opening.index)},"value":""}`).key
    this.#isBase64 = opening[1] !== undefined
    this.add(start.slice(opening.index + opening[0].length))
  }

  add(more: string): void {
    const text = this.#text + more
    // What is held back may be the line's closing marks. Base64 is cut between groups of four.
    let cut = Math.max(text.length - 64, 0) & ~3
    if (!this.#isBase64) {
      // Text is cut outside any escape, the longest being \uXXXX, and never inside a surrogate pair.
      const backslash = text.lastIndexOf('\\', cut - 1)
      if (cut > 0 && backslash !== -1 && backslash > cut - 6 && !isEscaped(text, backslash)) cut = backslash
      if (/[\ud800-\udbff]/.test(text.charAt(cut - 1))) cut -= 1
      else if (/^\\ud[89ab]/i.test(text.slice(Math.max(cut - 6, 0), cut)) && !isEscaped(text, cut - 6)) cut -= 6
    }
    this.#decode(text.slice(0, cut))
    this.#text = text.slice(cut)
  }

  end(): Omit<Entry, 'line'> {
    const closing = (this.#isBase64 ? /"\s*\}\s*\}\s*$/ : /"\s*\}\s*$/).exec(this.#text)
    if (closing === null) throw new Error('it is cut short')
    this.#decode(this.#text.slice(0, closing.index))
    return { key: this.#key, value: Buffer.concat(this.#pieces.splice(0)) }
  }

  #decode(text: string): void {
    const piece = toBytes(this.#isBase64 ? { base64: text } : JSON.parse(`"${text}"`))
    this.#pieces.push(piece)
    this.#bytes += piece.length
    if (this.#bytes > MAX_VALUE_BYTES) throw new Error("its value is over the store's limit of 500 MiB")
  }
}

export async function* readExport(file: TextFile): AsyncGenerator<Entry> {
  let line = 1
  let text = ''
  let long: LongLine | null = null
  let entries = 0

  function checked<T>(step: () => T): T {
    try {
      return step()
    } catch (error) {
      const hint = entries === 0 ? ' To import rows of CSV or JSON, name the key column with --key.' : ''
      throw file.error(line, `this is not an entry of an export: ${describeError(error)}.${hint}`)
    }
  }

  function extendLine(part: string): void {
    if (long !== null) long.add(part)
    else text += part
    if (text.length <= LONG_LINE) return
    long = new LongLine(text)
    text = ''
  }

  function endLine(): Entry | null {
    const entry = long?.end() ?? (text.trim() === '' ? null : parseLine(text))
    if (entry !== null) entries++
    long = null
    text = ''
    line++
    return entry && { line: line - 1, ...entry }
  }

  for await (const chunk of file.read()) {
    for (const [i, part] of chunk.split(LINE_END).entries()) {
      const entry = i === 0 ? null : checked(endLine)
      if (entry !== null) yield entry
      checked(() => extendLine(part))
    }
  }
  const last = checked(endLine)
  if (last !== null) yield last
  if (entries === 0) note(`note: ${file.name} is empty. Either the exported store was empty, or the export failed.`)
}
