// Reads the surviving entries of a damaged table, for `repair`. It needs neither the index nor the footer, because it
// finds the data blocks by their checksums.

import { Bytes, compareKeys } from '../bytes/bytes.ts'
import type { Cursor } from '../bytes/entry.ts'
import { type Frame, readFrames } from '../bytes/frame.ts'
import { Corruption } from '../errors.ts'
import type { File } from '../host/file.ts'
import { BlockReader } from './block.ts'
import { COMPRESSED_DATA } from './format.ts'

/** Entries were lost between these two keys, which were saved. Null stands for the start or end of the table. */
export interface Gap {
  after: Buffer | null
  before: Buffer | null
}

/** Supports only one pass, forward from the start. */
export class SalvageCursor implements Cursor {
  readonly #reader = new BlockReader()
  readonly entry = this.#reader.entry
  readonly gaps: Gap[] = []
  entries = 0
  readonly #frames: Generator<Frame>
  readonly #lastKey = new Bytes()
  #lastSequence = 0
  #position = 0
  #inGap = false
  #pastData = false

  constructor(file: File, id: number) {
    this.#frames = readFrames(file, id, 0, file.size())
  }

  seek(): boolean {
    return this.next()
  }

  next(): boolean {
    for (;;) {
      try {
        if (this.#reader.next()) {
          if (this.#accept()) return true
        } else if (!this.#nextBlock()) break
      } catch (error) {
        if (!(error instanceof Corruption)) throw error
        this.#inGap = true
        this.#reader.skipRest()
      }
    }
    // Only the part that follows the last data block can prove that it was the last.
    if (this.#inGap || !this.#pastData) this.#closeGap(null)
    return false
  }

  #accept(): boolean {
    const { key, sequence } = this.entry
    if (this.entries > 0 && (compareKeys(key, this.#lastKey) || this.#lastSequence - sequence) <= 0) {
      this.#inGap = true
      return false
    }
    if (this.#inGap) this.#closeGap(key.toBuffer())
    this.#lastKey.assign(key)
    this.#lastSequence = sequence
    this.entries++
    return true
  }

  #nextBlock(): boolean {
    const { done, value: frame } = this.#frames.next()
    if (done) return false
    this.#inGap ||= frame.position !== this.#position
    this.#position = frame.end
    this.#pastData = frame.payload.source.data[frame.payload.at] > COMPRESSED_DATA
    if (this.#pastData) return false
    this.#reader.unpack(frame.payload)
    return true
  }

  #closeGap(before: Buffer | null): void {
    this.gaps.push({ after: this.entries > 0 ? this.#lastKey.toBuffer() : null, before })
    this.#inGap = false
  }
}
