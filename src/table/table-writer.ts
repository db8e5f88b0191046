// Writes one table from entries given in order. Of the entries it keeps only the block in hand,
// and each key's hash: the filter is sized at the end, when the number of keys is known.

import { Bytes, sharedPrefixLength } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import { appendStamp, beginFrame, sealFrame } from '../bytes/frame.ts'
import { compress } from '../bytes/snappy.ts'
import { hashBytes } from '../filters/hash.ts'
import type { TableFilter } from '../filters/kinds.ts'
import type { File } from '../host/directory.ts'
import { BlockWriter } from './block.ts'
import { COMPRESSED_DATA, FILTER, FOOTER, INDEX, PLAIN_DATA } from './format.ts'
import { IndexWriter } from './table-index.ts'

export interface TableLayout {
  blockSize: number
  blockRestartInterval: number
  compression: boolean
}

export type FilterBuilder = (hashes: Int32Array, keys: number) => TableFilter

const WRITE_BYTES = 128 << 10
const HUGE_VALUE_BYTES = 32 << 10
/** Compression must save an eighth of a block to be worth undoing at every read. */
const WORTH_COMPRESSING = 7 / 8

export class TableWriter {
  readonly #file: File
  readonly #id: number
  readonly #layout: TableLayout
  readonly #block: BlockWriter
  readonly #index = new IndexWriter()
  readonly #lastKey = new Bytes()
  readonly #output = new Bytes()
  #writtenBytes = 0
  #hashes = new Int32Array(1024)

  constructor(file: File, id: number, layout: TableLayout) {
    this.#file = file
    this.#id = id
    this.#layout = layout
    this.#block = new BlockWriter(layout.blockRestartInterval)
  }

  /** The size of the finished blocks. */
  get bytes(): number {
    return this.#writtenBytes + this.#output.length
  }

  get isEmpty(): boolean {
    return this.#index.entries === 0
  }

  add(entry: Entry): void {
    const { key } = entry
    const index = this.#index
    const lastKey = this.#lastKey
    const shared = sharedPrefixLength(lastKey, key)
    // A huge value gets a block to itself, so that looking up its neighbours doesn't read it.
    if (this.#block.bytes.length >= (entry.valueLength > HUGE_VALUE_BYTES ? 1 : this.#layout.blockSize)) {
      // One byte past the shared prefix is enough to tell the blocks apart, if that falls short of the new key.
      if (shared + 1 < key.length) this.#finishBlock(key, shared + 1)
      else this.#finishBlock(lastKey, lastKey.length)
    }
    this.#block.add(entry, shared)
    if (index.entries === 0) index.smallest.assign(key)
    if (index.entries === 0 || shared < key.length) this.#addKey(key)
    index.entries++
    if (entry.deleted) index.tombstones++
    if (entry.sequence > index.lastSequence) index.lastSequence = entry.sequence
  }

  /** Tombstones go into the filter too, or a lookup would skip them and find the value that they delete. */
  #addKey(key: Bytes): void {
    const at = this.#index.keys++ * 2
    if (at === this.#hashes.length) {
      const hashes = new Int32Array(at * 4)
      hashes.set(this.#hashes)
      this.#hashes = hashes
    }
    hashBytes(key.data, 0, key.length, this.#hashes, at)
    this.#lastKey.assign(key)
  }

  /** Writes the rest of the table, and returns its size. The caller syncs the file. */
  finish(buildFilter: FilterBuilder | null): number {
    const output = this.#output
    this.#finishBlock(this.#lastKey, this.#lastKey.length)
    if (buildFilter !== null) {
      this.#addPart(FILTER, () => output.appendData(buildFilter(this.#hashes, this.#index.keys).toBytes()))
    }
    const indexPosition = this.bytes
    this.#addPart(INDEX, () => this.#index.writeTo(output))
    this.#addPart(FOOTER, () => {
      output.reserve(6)
      output.length = output.data.writeUIntLE(indexPosition, output.length, 6)
    })
    appendStamp(output, 'BTab')
    this.#write()
    return this.bytes
  }

  #finishBlock(separator: Bytes, separatorLength: number): void {
    const block = this.#block.finish()
    const start = this.bytes
    this.#addPart(PLAIN_DATA, () => {
      const output = this.#output
      const payload = output.length
      if (this.#layout.compression) {
        compress(block, output)
        if (output.length - payload < block.length * WORTH_COMPRESSING) output.data[payload - 1] = COMPRESSED_DATA
        else output.length = payload
      }
      if (output.length === payload) output.append(block, 0, block.length)
    })
    this.#index.addBlock(separator, separatorLength, this.bytes - start)
    this.#block.clear()
    if (this.#output.length >= WRITE_BYTES) this.#write()
  }

  #addPart(kind: number, appendPayload: () => void): void {
    const start = beginFrame(this.#output)
    this.#output.appendByte(kind)
    appendPayload()
    sealFrame(this.#output, start, this.#id, this.#writtenBytes + start)
  }

  #write(): void {
    this.#file.write(this.#output, this.#writtenBytes)
    this.#writtenBytes += this.#output.length
    this.#output.clear()
  }
}
