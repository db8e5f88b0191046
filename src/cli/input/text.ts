// The one place where a user's file becomes text, as a stream.
//
// A byte-order mark decides the encoding, then `--encoding`, then the look of the first bytes, and otherwise it is
// UTF-8. A byte that doesn't decode is never replaced: the read stops, and names its line. The exception is a file that
// looks like Western European text in Windows-1252, as Excel saves it. That is read as such, with a note.

import { isAscii, isUtf8 } from 'node:buffer'
import { createReadStream, statSync } from 'node:fs'
import { addAbortSignal, type Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { InvalidArgumentError, Option } from 'commander'
import { describeError, note, quote } from '../terminal.ts'

export const LINE_END = /\r\n?|\n/g

const BYTE_ORDER_MARKS = { 'utf-8': 'efbbbf', 'utf-16le': 'fffe', 'utf-16be': 'feff' }
const NOT_READABLE: [start: RegExp, remedy: string][] = [
  [/^(fffe0000|0000feff)/, 'is UTF-32. Save it as UTF-8'],
  [/^(504b0304|d0cf11e0)/, 'is a workbook or a ZIP archive. Save the sheet as CSV, or unpack it'],
  [/^1f8b/, 'is compressed. Unpack it with gunzip, or pipe it in and give - as the file'],
]
const OPEN_FAILURES: Record<string, string> = {
  ENOENT: 'does not exist. Check the path',
  EISDIR: 'is a directory. Give a file',
  EACCES: "can't be read. Check its permissions",
}
/** Western words have a letter or two with an accent. Other code pages, read as 1252, give runs of them and of signs. */
const NOT_WESTERN = /[^\0-\x7f]{4}|[\x80-\x9f]|[^\0-\x7f]{2}(?<![\p{L}\s«»“”„‘’…–—°€]{2})|\p{L}[¹³¼¾¿¡£¥±¶]\p{L}/u
/** What a character of UTF-8 looks like in 1252: Ã© for é, â€™ for ’. */
const MISREAD_UTF8 = /[ÂÃ][\xa0-\xbf]|â€/

export function encodingOfFile(): Option {
  const option = new Option('--encoding <name>', "the file's text encoding, such as windows-1250, if not as detected")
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

/** Reads until `enough` is content. Returns what was read, and the whole sequence again, with any failure in its place. */
export async function peek<T>(source: AsyncGenerator<T>, enough: (head: T[]) => boolean) {
  const head: T[] = []
  let failure: unknown = null
  try {
    for (let next = await source.next(); !next.done; next = await source.next()) {
      head.push(next.value)
      if (enough(head)) break
    }
  } catch (error) {
    if (head.length === 0) throw error
    failure = error
  }
  async function* whole(): AsyncGenerator<T> {
    yield* head
    if (failure !== null) throw failure
    yield* source
  }
  return { head, failure, whole: whole() }
}

/** Without a mark, UTF-16 shows in the zero byte that it gives each ASCII character. */
function unmarkedUtf16(start: Buffer): string | undefined {
  const zeros = [0, 0]
  for (const [i, byte] of start.subarray(0, 512).entries()) if (byte === 0) zeros[i % 2]++
  const [fewer, more] = zeros.toSorted((a, b) => a - b)
  if (more < Math.min(start.length, 512) / 4 || fewer > more / 4) return undefined
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be'
}

/** The length of `bytes` without a last character of UTF-8 that may go on in the next chunk. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back]
    if (byte < 0x80) break
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length
  }
  return bytes.length
}

/** `bad` is the index in `text` of the first character that did not decode, or -1. */
type Decoder = (bytes: Buffer, isLast: boolean) => { text: string; bad: number }

function decoderFor(encoding: string): Decoder {
  // Only the strict one can tell a bad byte from a U+FFFD that the file really has, and only the other can say where.
  const [strict, lenient] = [true, false].map((fatal) => new TextDecoder(encoding, { fatal, ignoreBOM: true }))
  return (bytes, isLast) => {
    // Always as a stream: otherwise some versions of Node read Windows-1252 as Latin-1, and lose the euro sign.
    const text = lenient.decode(bytes, { stream: true }) + (isLast ? lenient.decode() : '')
    try {
      strict.decode(bytes, { stream: !isLast })
      return { text, bad: -1 }
    } catch {
      return { text, bad: Math.max(text.indexOf('\ufffd'), 0) }
    }
  }
}

function wordAt(text: string, index: number): string {
  const before = /[^\s,;"]*$/.exec(text.slice(Math.max(index - 20, 0), index))
  return quote(`${before}${/^.?[^\s,;"]*/s.exec(text.slice(index, index + 20))}`)
}

export interface TextOptions {
  encoding?: string
  /** False never takes the file for Windows-1252. */
  guess?: boolean
  signal?: AbortSignal
}

export class TextFile {
  /** For messages. */
  readonly name: string
  /** Unknown for a pipe. */
  sizeBytes: number | undefined
  bytesRead = 0
  readonly #path: string
  readonly #options: TextOptions
  #stream: Readable | undefined
  #encoding = 'utf-8'
  /** Null for UTF-8, which Buffer decodes much faster. */
  #decoder: Decoder | null = null
  #mayGuess = false
  #guessed = false
  #line = 1

  /** The path - is standard input. */
  constructor(path: string, options: TextOptions = {}) {
    this.name = path === '-' ? 'standard input' : path
    this.#path = path
    this.#options = options
  }

  error(line: number, problem: string): Error {
    return new Error(`${this.name}, line ${line}: ${problem}`)
  }

  note(line: number, remark: string): void {
    note(`note: ${this.name}, line ${line}: ${remark}`)
  }

  /** The text in chunks, without its byte-order mark. No chunk ends between CR and LF. */
  async *read(): AsyncGenerator<string> {
    let heldBack = ''
    for await (const [bytes, isLast] of this.#chunks()) {
      const { text, bad } = this.#decode(bytes, isLast)
      let good = heldBack + (bad === -1 ? text : text.slice(0, bad))
      heldBack = !isLast && bad === -1 && good.endsWith('\r') ? '\r' : ''
      if (heldBack !== '') good = good.slice(0, -1)
      this.#line += countLineEnds(good)
      if (good !== '') yield good
      if (bad !== -1) throw this.#undecodable(wordAt(text, bad))
    }
  }

  close(): void {
    this.#stream?.destroy()
  }

  async *#chunks(): AsyncGenerator<[bytes: Buffer, isLast: boolean]> {
    let pending = Buffer.alloc(0)
    let started = false
    for await (const chunk of this.#bytes()) {
      pending = Buffer.concat([pending, chunk])
      if (!started && pending.length < 4) continue
      if (!started) pending = pending.subarray(this.#detect(pending))
      started = true
      const end = this.#decoder === null ? wholeCharacters(pending) : pending.length
      yield [pending.subarray(0, end), false]
      pending = pending.subarray(end)
    }
    yield [started ? pending : pending.subarray(this.#detect(pending)), true]
  }

  async *#bytes(): AsyncGenerator<Buffer> {
    const { signal } = this.#options
    try {
      if (this.#path !== '-') this.sizeBytes = statSync(this.#path).size || undefined
      this.#stream = this.#path === '-' ? process.stdin : createReadStream(this.#path)
      for await (const chunk of signal ? addAbortSignal(signal, this.#stream) : this.#stream) {
        this.bytesRead += chunk.length
        yield chunk
      }
      // Ctrl-C also ends the program that feeds a pipe. Its last, cut row must not pass for the end of the file.
      await setImmediate(undefined, { signal })
    } catch (error) {
      signal?.throwIfAborted()
      const problem = OPEN_FAILURES[(error as NodeJS.ErrnoException).code ?? '']
      throw new Error(`${this.name} ${problem ?? `can't be read: ${describeError(error)}`}.`)
    }
  }

  /** Returns the length of the byte-order mark. */
  #detect(start: Buffer): number {
    const hex = start.toString('hex', 0, 4)
    for (const [pattern, remedy] of NOT_READABLE) if (pattern.test(hex)) throw new Error(`${this.name} ${remedy}.`)
    const [marked, mark = ''] = Object.entries(BYTE_ORDER_MARKS).find(([, mark]) => hex.startsWith(mark)) ?? []
    const known = marked ?? this.#options.encoding ?? unmarkedUtf16(start)
    this.#mayGuess = known === undefined && this.#options.guess !== false
    if (known !== undefined) this.#use(known)
    return mark.length / 2
  }

  #use(encoding: string): void {
    this.#encoding = new TextDecoder(encoding).encoding
    this.#decoder = this.#encoding === 'utf-8' ? null : decoderFor(encoding)
  }

  #decode(bytes: Buffer, isLast: boolean): ReturnType<Decoder> {
    if (this.#decoder !== null) {
      const decoded = this.#decoder(bytes, isLast)
      return this.#guessed ? { text: decoded.text, bad: doubtfulIn(decoded.text) } : decoded
    }
    if (isUtf8(bytes)) {
      this.#mayGuess &&= isAscii(bytes)
      return { text: bytes.toString(), bad: -1 }
    }
    const asUtf8 = decoderFor('utf-8')(bytes, true)
    const { text } = decoderFor('windows-1252')(bytes, true)
    // One valid character beyond ASCII, before the bad byte, shows that the file was meant as UTF-8.
    const first = bytes.findIndex((byte) => byte >= 0x80)
    if (!this.#mayGuess || first < asUtf8.bad || doubtfulIn(text) !== -1) return asUtf8
    const reading = `this is not UTF-8, so it is read as Windows-1252, which gives ${wordAt(text, first)}.`
    this.note(this.#line + countLineEnds(text.slice(0, first)), `${reading} If that is wrong, give --encoding.`)
    this.#use('windows-1252')
    this.#guessed = true
    return { text, bad: -1 }
  }

  #undecodable(word: string): Error {
    const problem = this.#guessed ? 'does not look like Windows-1252' : `is not valid ${this.#encoding.toUpperCase()}`
    const remedy =
      'Name the encoding with --encoding (such as windows-1252, windows-1251 or shift_jis), or mend the line.'
    return this.error(this.#line, `${word} ${problem}. ${remedy}`)
  }
}

function doubtfulIn(text: string): number {
  const found = [NOT_WESTERN, MISREAD_UTF8].map((pattern) => text.search(pattern)).filter((index) => index !== -1)
  return found.length === 0 ? -1 : Math.min(...found)
}
