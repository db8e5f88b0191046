// Rows from JSON: an array of objects, or objects one after another, as in JSON Lines.
// `JSON.parse` needs a whole text, so a scanner that knows only strings and braces cuts the stream into objects first.
// A row is stored as it was written, less its layout, so no number in it is ever rounded.

import { minify, parseExactly } from '../encodings/json.ts'
import type { TextFile } from '../input/text.ts'
import { describeError, quote } from '../terminal.ts'
import { ambiguousKey, listNames, MAX_ROW_LENGTH, namesMatching, type Row } from './row.ts'

const [LF, CR, SPACE, QUOTE, BACKSLASH, OPEN, CLOSE] = [...'\n\r "\\{}'].map((mark) => mark.charCodeAt(0))
const BEFORE_A_VALUE = [...':,['].map((mark) => mark.charCodeAt(0))

class ObjectScanner {
  readonly #file: TextFile
  #line = 1
  #inArray = false
  /** The object under way: where it started, its text from earlier chunks, and its open braces. */
  #startLine = 0
  #text = ''
  #depth = 0
  #inString = false
  #escaped = false
  #lastMark = 0

  constructor(file: TextFile) {
    this.#file = file
  }

  *scan(chunk: string): Generator<{ line: number; text: string }> {
    for (let at = 0; at < chunk.length; ) {
      if (this.#depth === 0) at = this.#skipToObject(chunk, at)
      const end = this.#findEnd(chunk, at)
      this.#text += chunk.slice(at, end)
      at = end
      if (this.#text.length > MAX_ROW_LENGTH) {
        throw this.#broken('is over 16 MiB. If it wraps the rows, take their array out of it first')
      }
      if (this.#depth > 0 || this.#text === '') continue
      yield { line: this.#startLine, text: this.#text }
      this.#text = ''
    }
  }

  end(): void {
    if (this.#depth > 0) throw this.#broken('is never closed. The file may be cut short')
    if (this.#inArray) throw this.#file.error(this.#line, 'the array is never closed. The file may be cut short.')
  }

  #skipToObject(chunk: string, from: number): number {
    let at = from
    for (; at < chunk.length && chunk[at] !== '{'; at++) {
      const mark = chunk[at]
      if (mark === (this.#inArray ? ']' : '[')) this.#inArray = !this.#inArray
      else if (mark === '\n' || (mark === '\r' && chunk[at + 1] !== '\n')) this.#line++
      else if (!/[\s,]/.test(mark)) {
        const found = quote(chunk.slice(at, at + 100).split(/[\r\n]/)[0])
        throw this.#file.error(
          this.#line,
          `a row must be a JSON object, but here is ${found}. Remove it, or check --format.`,
        )
      }
    }
    this.#startLine = this.#line
    return at
  }

  /** The index after the object's last brace, or else the end of the chunk. */
  #findEnd(chunk: string, from: number): number {
    for (let at = from; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at)
      if (this.#inString) {
        if (this.#escaped) this.#escaped = false
        else if (code === BACKSLASH) this.#escaped = true
        else if (code === QUOTE) this.#inString = false
        else if (code === LF || code === CR) throw this.#broken(`has a string that line ${this.#line} leaves open`)
      } else if (code > SPACE) {
        if (code === QUOTE) this.#inString = true
        else if (code === CLOSE && --this.#depth === 0) return at + 1
        else if (code === OPEN && this.#depth++ > 0 && !BEFORE_A_VALUE.includes(this.#lastMark)) {
          throw this.#broken(`is not closed before another starts on line ${this.#line}`)
        }
        this.#lastMark = code
      } else if (code === LF || (code === CR && chunk.charCodeAt(at + 1) !== LF)) this.#line++
    }
    return chunk.length
  }

  #broken(problem: string): Error {
    return this.#file.error(this.#startLine, `the object that starts here ${problem}.`)
  }
}

type Fields = Record<string, unknown>

/** Empty if the row has no key. */
function keyOf(row: Fields, text: string, wanted: string): string {
  const matches = Object.hasOwn(row, wanted) ? [wanted] : namesMatching(wanted, Object.keys(row))
  if (matches.length > 1) throw new Error(ambiguousKey(wanted, matches))
  if (matches.length === 0) return ''
  const [name] = matches
  const isExact = (value: unknown) => typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER
  const key = (isExact(row[name]) ? row[name] : (parseExactly(text) as Fields)[name]) ?? ''
  if (!isExact(key))
    throw new Error(`the number in ${quote(name)} would be rounded as a key. Write out all its digits.`)
  if (typeof key === 'object' || typeof key === 'boolean') {
    throw new Error(`${quote(name)} is neither a string nor a number, so it can't be a key. Choose another --key.`)
  }
  // UTF-8 has no form for it, so different keys would become the same.
  if (/\p{Surrogate}/u.test(String(key))) throw new Error(`the key ${quote(String(key))} has half of a surrogate pair.`)
  return String(key)
}

function missingField(row: Fields, wanted: string): Error {
  const names = Object.keys(row)
  const list = names.find((name) => Array.isArray(row[name]) && typeof row[name][0] === 'object')
  const remedy =
    list === undefined
      ? 'Choose one with --key, or skip such rows with --skip-missing-keys.'
      : `If the rows are in ${quote(list)}, take that array out first.`
  return new Error(`there is no field ${quote(wanted)}. The fields are: ${listNames(names) || 'none'}. ${remedy}`)
}

export async function* readJson(
  file: TextFile,
  chunks: AsyncIterable<string>,
  options: { key: string; skipMissingKeys?: boolean },
): AsyncGenerator<Row> {
  function toRow(line: number, text: string): Row {
    try {
      const row: Fields = JSON.parse(text)
      const key = keyOf(row, text, options.key)
      if (key === '' && !options.skipMissingKeys && namesMatching(options.key, Object.keys(row)).length === 0) {
        throw missingField(row, options.key)
      }
      return { line, key, json: minify(text) }
    } catch (error) {
      const problem = describeError(error)
      throw file.error(
        line,
        error instanceof SyntaxError ? `the object that starts here is not valid JSON: ${problem}.` : problem,
      )
    }
  }

  const scanner = new ObjectScanner(file)
  for await (const chunk of chunks) for (const { line, text } of scanner.scan(chunk)) yield toRow(line, text)
  scanner.end()
}
