// A user's file, or standard input, as a stream of bytes. Its first bytes, never its name, show whether it is gzip.

import { createReadStream, statSync } from 'node:fs'
import { addAbortSignal, pipeline, Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { createGunzip } from 'node:zlib'
import { describeError } from '../terminal.ts'
import { peek } from './peek.ts'

/** Enough to tell a file's kind and its encoding. */
const START_BYTES = 512
const GZIP = Buffer.of(0x1f, 0x8b)
const OPEN_FAILURES: Record<string, string> = {
  ENOENT: 'does not exist. Check the path',
  EISDIR: 'is a directory. Give a file',
  EACCES: "can't be read. Check its permissions",
}

const packedWith = (tool: string) => `is compressed with ${tool}. Pipe it in from "${tool} -dc", and give - as the file`
/** By how the file starts, in hex. */
const NOT_TEXT: [start: RegExp, problem: string][] = [
  [/^(fffe0000|0000feff)/, 'is UTF-32. Save it as UTF-8'],
  [/^(504b0304|d0cf11e0)/, 'is a workbook or a ZIP archive. Save the sheet as CSV, or unpack it'],
  [
    /^(377abcaf|526172211a|.{514}7573746172(00|202000))/,
    'is an archive (tar, 7z or RAR). Unpack it, and give one of its files',
  ],
  [/^1f8b/, 'is compressed twice. Unpack it with gunzip'],
  [/^425a683.(314159|177245)/, packedWith('bzip2')],
  [/^fd377a585a/, packedWith('xz')],
  [/^28b52ffd/, packedWith('zstd')],
  [/^04224d18/, packedWith('lz4')],
  [/^53514c69746520666f726d6174203300/, 'is an SQLite database. Export a table as CSV or JSON'],
  [/^(5041523115|4152524f573100)/, 'is a Parquet or Arrow file. Export it as CSV or JSON'],
  [/^(255044462d|89504e47|ffd8ff|7f454c46)/, 'is a PDF, a picture or a program, not text'],
]

async function withStart(chunks: AsyncGenerator<Buffer>) {
  const { head, whole } = await peek(chunks, (some) => Buffer.concat(some).length >= START_BYTES)
  return { start: Buffer.concat(head).subarray(0, START_BYTES), chunks: whole }
}

export class Source {
  /** For messages. */
  readonly name: string
  /** Unknown for a pipe. */
  sizeBytes: number | undefined
  bytesRead = 0
  #unpackedBytes = 0
  readonly #path: string
  readonly #signal: AbortSignal | undefined
  #stream: Readable | undefined

  /** The path - is standard input. */
  constructor(path: string, signal?: AbortSignal) {
    this.name = path === '-' ? 'standard input' : path
    this.#path = path
    this.#signal = signal
  }

  /** Whether it is known by now to be larger than this. */
  isOver(limitBytes: number): boolean {
    return Math.max(this.sizeBytes ?? 0, this.bytesRead, this.#unpackedBytes) > limitBytes
  }

  close(): void {
    this.#stream?.destroy()
  }

  /** The bytes as they are. */
  async *raw(): AsyncGenerator<Buffer> {
    const signal = this.#signal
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

  /** The bytes of the text that the file holds. */
  protected async unpacked(): Promise<{ start: Buffer; chunks: AsyncGenerator<Buffer> }> {
    const outer = await withStart(this.raw())
    const inner = outer.start.subarray(0, 2).equals(GZIP) ? await withStart(this.#gunzip(outer.chunks)) : outer
    const hex = inner.start.toString('hex')
    for (const [pattern, problem] of NOT_TEXT) if (pattern.test(hex)) throw new Error(`${this.name} ${problem}.`)
    return inner
  }

  async *#gunzip(packed: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
    try {
      // A failure at either stage is thrown by the loop.
      for await (const chunk of pipeline(Readable.from(packed), createGunzip({ chunkSize: 64 << 10 }), () => {})) {
        this.#signal?.throwIfAborted()
        this.#unpackedBytes += chunk.length
        yield chunk
      }
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException
      if (code === 'Z_BUF_ERROR') throw new Error(`${this.name} is a gzip file that is cut short.`)
      if (!code.startsWith('Z_')) throw error
      throw new Error(`${this.name} is a damaged gzip file (${message}), so the rows read from it may be wrong.`)
    }
  }
}
