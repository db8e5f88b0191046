// The one place where a user's file becomes text, as a stream.
// A byte-order mark decides the encoding, then `--encoding`, then the look of the first bytes, and otherwise it is UTF-8.

import { InvalidArgumentError, Option } from 'commander'
import { note, quote } from '../terminal.ts'
import {
  type Decoder,
  decodeUtf8,
  inWholeCharacters,
  markedEncoding,
  strictDecoder,
  unmarkedUtf16,
  wordAt,
} from './decoders.ts'
import { Source } from './source.ts'
import { utf8OrWestern } from './western.ts'

export const LINE_END = /\r\n?|\n/g
export const COMMENT_MARK = /^(#|\/\/)/
/** Ctrl-Z, with which DOS and some of today's exports end a file. */
export const END_MARK = '\x1a'

export function encodingOfFile(): Option {
  const option = new Option('--encoding <name>', "the file's text encoding, such as windows-1250 (default: detected)")
  return option.argParser((name) => {
    try {
      return new TextDecoder(name).encoding
    } catch {
      throw new InvalidArgumentError('Give a name such as utf-8, utf-16le, windows-1252, shift_jis or gbk.')
    }
  })
}

export function countLineEnds(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++
  for (let at = text.indexOf('\r'); at !== -1; at = text.indexOf('\r', at + 1)) if (text[at + 1] !== '\n') count++
  return count
}

export interface TextOptions {
  encoding?: string
  /** False never takes the file for Windows-1252. */
  guess?: boolean
  signal?: AbortSignal
}

export class TextFile extends Source {
  readonly #options: TextOptions

  constructor(path: string, options: TextOptions = {}) {
    super(path, options.signal)
    this.#options = options
  }

  error(line: number, problem: string): Error {
    return new Error(`${this.name}, line ${line}: ${problem}`)
  }

  note(line: number, remark: string): void {
    note(`note: ${this.name}, line ${line}: ${remark}`)
  }

  /** The text in chunks, without the marks at its start and its end. No chunk ends between CR and LF. */
  async *read(): AsyncGenerator<string> {
    let line = 1
    let isStart = true
    let held = ''
    for await (const { text, fault, doubt } of this.#decoded()) {
      const lineAt = (index: number) => line + countLineEnds(held + text.slice(0, index))
      if (doubt) this.note(lineAt(doubt.at), doubt.remark)
      let ready = held + text.slice(isStart && text.startsWith('\ufeff') ? 1 : 0, fault?.at)
      isStart &&= text === ''
      // biome-ignore lint/suspicious/noControlCharactersInRegex: this is END_MARK
      held = fault ? '' : (/(\x1a+\r?\n?|\r)$/.exec(ready.slice(-256))?.[0] ?? '')
      ready = ready.slice(0, ready.length - held.length)
      line += countLineEnds(ready)
      if (ready !== '') yield ready
      if (fault) {
        const remedy =
          'Name the encoding with --encoding (such as windows-1252, windows-1251 or shift_jis), or fix the line.'
        throw this.error(line, `${quote(wordAt(text, fault.at))} ${fault.problem}. ${remedy}`)
      }
    }
    if (held !== '' && !held.startsWith(END_MARK)) yield held
  }

  async *#decoded() {
    const { start, chunks } = await this.unpacked()
    const decode = this.#decoderFor(start)
    for await (const chunk of chunks) yield decode(chunk, false)
    yield decode(Buffer.alloc(0), true)
  }

  #decoderFor(start: Buffer): Decoder {
    const known = markedEncoding(start) ?? this.#options.encoding ?? unmarkedUtf16(start)
    if (known !== undefined && known !== 'utf-8') return strictDecoder(known)
    return inWholeCharacters(known === undefined && this.#options.guess !== false ? utf8OrWestern() : decodeUtf8)
  }
}
