// Cuts a stream of JSON into the objects that it lists, for `JSON.parse`, which needs each one whole.
// It knows only strings and braces.

import type { TextFile } from '../../input/text.ts'
import { quote } from '../../terminal.ts'
import { MAX_ROW_LENGTH } from '../row.ts'
import { adviseRows } from './path.ts'

const [LF, CR, SPACE, QUOTE, BACKSLASH, OPEN, CLOSE] = [...'\n\r "\\{}'].map((character) => character.charCodeAt(0))
const BEFORE_A_VALUE = [...':,['].map((character) => character.charCodeAt(0))

export class ObjectScanner {
  sawArray = false
  readonly #file: TextFile
  #line = 1
  #inArray = false
  /** The object under way: where it started, its text from earlier chunks, and its open braces. */
  #startLine = 0
  #text = ''
  #depth = 0
  #inString = false
  #escaped = false
  #lastCharCode = 0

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
        throw this.#broken(
          `is over 16 MiB. If it wraps the rows, use ${adviseRows(this.#text) ?? '--rows with their path'}`,
        )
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
      const character = chunk[at]
      if (character === (this.#inArray ? ']' : '[')) this.#inArray = !this.#inArray
      else if (character === '\n' || (character === '\r' && chunk[at + 1] !== '\n')) this.#line++
      else if (!/[\s,]/.test(character)) {
        const found = quote(chunk.slice(at, at + 100).split(/[\r\n]/)[0])
        throw this.#file.error(
          this.#line,
          `a row must be a JSON object, but this line has ${found}. Remove it, or check --format and --rows.`,
        )
      }
    }
    this.sawArray ||= this.#inArray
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
        else if (code === OPEN && this.#depth++ > 0 && !BEFORE_A_VALUE.includes(this.#lastCharCode)) {
          throw this.#broken(`is not closed before another starts on line ${this.#line}`)
        }
        this.#lastCharCode = code
      } else if (code === LF || (code === CR && chunk.charCodeAt(at + 1) !== LF)) this.#line++
    }
    return chunk.length
  }

  #broken(problem: string): Error {
    return this.#file.error(this.#startLine, `the object that starts here ${problem}.`)
  }
}
