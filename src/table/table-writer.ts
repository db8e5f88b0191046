// Writes one table from entries in sorted order, like LevelDB's TableBuilder. Entries are written out as their blocks
// fill. Only each key's hash is kept, because the filter is sized at the end, when the number of keys is known.

import { Bytes, sharedPrefixLength } from '../bytes/bytes.ts'
import type { Entry } from '../bytes/entry.ts'
import { appendStamp, beginFrame, sealFrame } from '../bytes/frame.ts'
import { compress } from '../bytes/snappy.ts'
import { hashBytes } from '../filters/hash.ts'
import type { TableFilter } from '../filters/kinds.ts'
import type { File } from '../host/file.ts'
import { BlockWriter } from './block.ts'
import { COMPRESSED_DATA, FILTER, FOOTER, INDEX, PLAIN_DATA, type TableInfo } from './format.ts'
import { forEachNewPrefix, hashPrefix, type PrefixRule } from './prefix.ts'
import { IndexWriter } from './table-index.ts'

export interface TableLayout {
  blockSize: number
  blockRestartInterval: number
  compression: boolean
}

export type FilterBuilder = (hashes: Int32Array, keys: number) => TableFilter

const WRITE_BYTES = 128 << 10
/** The index keeps a large value's whole key in memory, so the value must also be this many times as long as its key. */
const MIN_LARGE_VALUE_RATIO = 32
/** Compression must save an eighth of a block to be worth decompressing it at every read. */
const MAX_COMPRESSED_RATIO = 7 / 8

/** A job makes so little other garbage that its writers' buffers would pile up uncollected, so they are reused. */
const pool: { output: Bytes; hashes: Int32Array }[] = []
/** One for each job that can run at a time. Buffers that a huge value or table has enlarged are not kept. */
const MAX_POOLED = 3
const MAX_POOLED_BYTES = 1 << 20

export class TableWriter {
  readonly file: File
  readonly #id: number
  readonly #layout: TableLayout
  readonly #prefixRule: PrefixRule | null
  readonly #block: BlockWriter
  readonly #index = new IndexWriter()
  readonly #lastKey = new Bytes()
  readonly #output: Bytes
  #writtenBytes = 0
  #blockHasLargeValue = false
  #firstSequence = Number.MAX_SAFE_INTEGER
  #hashes: Int32Array

  constructor(file: File, id: number, layout: TableLayout, rule: PrefixRule | null) {
    this.file = file
    this.#id = id
    this.#layout = layout
    this.#prefixRule = rule
    const pooled = pool.pop()
    this.#output = pooled?.output ?? new Bytes(2 * WRITE_BYTES)
    this.#hashes = pooled?.hashes ?? new Int32Array(1024)
    this.#block = new BlockWriter(layout.blockRestartInterval)
  }

  /** The size of the finished blocks. */
  get bytes(): number {
    return this.#writtenBytes + this.#output.length
  }

  add(entry: Entry): void {
    const { key } = entry
    const index = this.#index
    const lastKey = this.#lastKey
    const shared = sharedPrefixLength(lastKey, key)
    // A value that is larger than a block gets one to itself, so that reading an adjacent key doesn't read it too.
    const isLarge = entry.valueLength > Math.max(this.#layout.blockSize, key.length * MIN_LARGE_VALUE_RATIO)
    const bordersLarge = isLarge || this.#blockHasLargeValue
    if (this.#block.bytes.length >= (bordersLarge ? 1 : this.#layout.blockSize)) {
      // The shortest separator is the new key up to one byte past the shared prefix, provided that this is not the
      // whole key.
      if (shared + 1 < key.length && !bordersLarge) this.#finishBlock(key, shared + 1)
      else this.#finishBlock(lastKey, lastKey.length)
    }
    this.#block.add(entry, shared)
    this.#blockHasLargeValue = isLarge
    if (isLarge) index.addLargeValue(entry.sequence)
    if (index.entries === 0) index.smallest.assign(key)
    if (index.entries === 0 || shared < key.length) this.#addKey(key)
    index.entries++
    if (entry.deleted) index.tombstones++
    if (entry.sequence > index.lastSequence) index.lastSequence = entry.sequence
    if (entry.sequence < this.#firstSequence) this.#firstSequence = entry.sequence
  }

  /** Tombstones go into the filter too, or a lookup would skip them and find the value that they delete. */
  #addKey(key: Bytes): void {
    const at = this.#nextHash()
    hashBytes(key.data, 0, key.length, this.#hashes, at)
    this.#index.keys++
    if (this.#prefixRule !== null) this.#addPrefixes(key, this.#prefixRule)
    this.#lastKey.assign(key)
  }

  #addPrefixes(key: Bytes, rule: PrefixRule): void {
    forEachNewPrefix(rule, key, this.#lastKey, (length) => {
      const at = this.#nextHash()
      hashPrefix(key, length, this.#hashes, at)
      this.#index.prefixes++
    })
  }

  #nextHash(): number {
    const at = (this.#index.keys + this.#index.prefixes) * 2
    if (at === this.#hashes.length) {
      const hashes = new Int32Array(at * 4)
      hashes.set(this.#hashes)
      this.#hashes = hashes
    }
    return at
  }

  /** Writes the rest of the table. The caller syncs the file. */
  finish(buildFilter: FilterBuilder | null): TableInfo {
    const output = this.#output
    const index = this.#index
    this.#finishBlock(this.#lastKey, this.#lastKey.length)
    const dataBytes = this.bytes
    if (buildFilter !== null) {
      this.#addPart(FILTER, () => output.appendData(buildFilter(this.#hashes, index.keys + index.prefixes).toBytes()))
    }
    const indexPosition = this.bytes
    this.#addPart(INDEX, () => index.writeTo(output, this.#prefixRule))
    this.#addPart(FOOTER, () => {
      output.reserve(6)
      output.setUint48(output.length, indexPosition)
      output.length += 6
    })
    appendStamp(output, 'BTab')
    this.#write()
    const isSmall = Math.max(output.data.length, this.#hashes.byteLength) <= MAX_POOLED_BYTES
    if (isSmall && pool.length < MAX_POOLED) pool.push({ output, hashes: this.#hashes })
    return { id: this.#id, bytes: this.bytes, tailBytes: this.bytes - dataBytes, cleanThrough: this.#firstSequence }
  }

  #finishBlock(separator: Bytes, separatorLength: number): void {
    const start = this.bytes
    this.#addPart(PLAIN_DATA, this.#appendBlock)
    this.#index.addBlock(separator, separatorLength, this.bytes - start)
    this.#block.clear()
    if (this.#output.length >= WRITE_BYTES) this.#write()
  }

  readonly #appendBlock = (): void => {
    const block = this.#block.finish()
    const output = this.#output
    const payload = output.length
    if (this.#layout.compression) {
      compress(block, output)
      if (output.length - payload < block.length * MAX_COMPRESSED_RATIO) output.data[payload - 1] = COMPRESSED_DATA
      else output.length = payload
    }
    if (output.length === payload) output.append(block, 0, block.length)
  }

  #addPart(kind: number, appendPayload: () => void): void {
    const start = beginFrame(this.#output)
    this.#output.appendByte(kind)
    appendPayload()
    sealFrame(this.#output, start, this.#id, this.#writtenBytes + start)
  }

  #write(): void {
    this.file.write(this.#output, this.#writtenBytes)
    this.#writtenBytes += this.#output.length
    this.#output.clear()
  }
}
