// Splits a part's bytes into named fields, for `dump --hex`. Decoding them is left to the engine's own readers.

import { type Bytes, Reader } from '../../bytes/bytes.ts'

export interface Field {
  position: number
  bytes: Buffer
  name: string
  /** The number that the bytes encode. */
  number?: number
  /** Whether the bytes are a user's own, and so worth showing as text. */
  isText?: boolean
}

/** Fields that belong together. */
export type Line = Field[]

interface Step {
  end: number
  number?: number
}

/** A Reader that records each read by its starting offset, to show how one of the engine's decoders split the bytes. */
class Tracer extends Reader {
  readonly steps = new Map<number, Step>()

  override varint(): number {
    const start = this.at
    const number = super.varint()
    this.steps.set(start, { end: this.at, number })
    return number
  }

  override skip(length: number): number {
    const start = super.skip(length)
    if (length > 0) this.steps.set(start, { end: this.at })
    return start
  }
}

/** Each call takes the bytes that follow those of the call before. */
export class Fields {
  readonly #reader: Reader
  /** Adding this to an offset in the reader's bytes gives a position in the file. */
  readonly #shift: number
  readonly #lines: Line[] = []
  #steps = new Map<number, Step>()

  /** `position` is that of the reader's next byte. */
  constructor(reader: Reader, position: number) {
    this.#reader = reader
    this.#shift = position - reader.at
  }

  get source(): Bytes {
    return this.#reader.source
  }

  get left(): number {
    return this.#reader.end - this.#reader.at
  }

  /** Returns the remaining bytes for one of the engine's decoders. `traced` can then repeat that decoder's reads. */
  rest(): Reader {
    const { source, at, end, file } = this.#reader
    const tracer = new Tracer(source, at, end, file)
    this.#steps = tracer.steps
    return tracer
  }

  bytes(name: string, length = this.left): Field {
    const start = this.#reader.skip(length)
    return { position: start + this.#shift, bytes: this.source.data.subarray(start, start + length), name }
  }

  text(name: string, length: number): Field {
    return { ...this.bytes(name, length), isText: true }
  }

  uint(name: string, length: number): Field {
    const field = this.bytes(name, length)
    return { ...field, number: field.bytes.readUIntLE(0, length) }
  }

  varint(name: string): Field {
    const { source, at, end, file } = this.#reader
    const ahead = new Reader(source, at, end, file)
    const number = ahead.varint()
    return { ...this.bytes(name, ahead.at - at), number }
  }

  /**
   * The field that the engine's decoder read at this offset. It is empty if none was, as where an older format ends.
   */
  traced(name: string): Field {
    const { at } = this.#reader
    const { end, number } = this.#steps.get(at) ?? { end: at }
    return { ...this.bytes(name, end - at), number }
  }

  /** A traced length, followed by that many bytes. */
  sized(name: string): [length: Field, content: Field] {
    const length = this.traced('length')
    if (length.number === 0) length.name = `${name}: length`
    return [length, this.text(name, length.number ?? 0)]
  }

  line(...fields: Field[]): void {
    const filled = fields.filter((field) => field.bytes.length > 0)
    if (filled.length > 0) this.#lines.push(filled)
  }

  finish(): Line[] {
    this.line(this.bytes('unreadable'))
    return this.#lines
  }
}
