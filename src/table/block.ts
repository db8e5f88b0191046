// A data block: a kilobyte or so of sorted entries, and the unit in which a table is read.
//
//   block   entry ... | restart offset u32 ... | restart count u32
//   entry   shared varint | unshared varint | value length + 1 varint, or 0 for a tombstone | sequence varint
//           | the key's unshared bytes | value
//
// A key leaves out the prefix that it shares with the key before. Every so often a restart point stores a whole key,
// which gives a binary search somewhere to land.

import { Bytes, compareKeys, Reader } from '../bytes/bytes.ts'
import { Entry, firstWhere } from '../bytes/entry.ts'
import { readUncompressedLength, uncompress } from '../bytes/snappy.ts'
import { COMPRESSED_DATA } from './format.ts'

export class BlockWriter {
  readonly bytes = new Bytes()
  readonly #restartInterval: number
  readonly #restarts: number[] = []
  #untilRestart = 0

  constructor(restartInterval: number) {
    this.#restartInterval = restartInterval
  }

  /** `sharedWithLast` is the length of the prefix that this key has in common with the one before. */
  add(entry: Entry, sharedWithLast: number): void {
    const { bytes } = this
    let shared = sharedWithLast
    if (this.#untilRestart-- === 0) {
      this.#restarts.push(bytes.length)
      this.#untilRestart = this.#restartInterval - 1
      shared = 0
    }
    bytes.appendVarint(shared)
    bytes.appendVarint(entry.key.length - shared)
    bytes.appendVarint(entry.valueLength + 1)
    bytes.appendVarint(entry.sequence)
    bytes.append(entry.key, shared, entry.key.length)
    if (entry.valueLength > 0) bytes.append(entry.source, entry.valueStart, entry.valueStart + entry.valueLength)
  }

  finish(): Bytes {
    for (const offset of this.#restarts) this.bytes.appendUint32(offset)
    this.bytes.appendUint32(this.#restarts.length)
    return this.bytes
  }

  clear(): void {
    this.bytes.clear()
    this.#restarts.length = 0
    this.#untilRestart = 0
  }
}

/** Past this many entries, a binary search of the whole block is quicker than going on from the front. */
const MAX_LAZY_ENTRIES = 16
/** Covers the next entry's numbers or else, if there is none, all the restart points that so few entries can have. */
const LOOK_AHEAD_BYTES = MAX_LAZY_ENTRIES * 4 + 4

/** Each move returns false when it runs off the block. */
export class BlockReader {
  readonly entry = new Entry()
  readonly #block = new Bytes()
  /** Its end is the end of the entries, where the restart offsets begin. */
  readonly #reader = new Reader(this.entry.key, 0, 0, '')
  #restartCount = 0
  #entryStart = 0
  /** How many first bytes the entry's key has in common with the one before. */
  #shared = 0
  /** What `find` has left compressed, if anything. The block is ready up to its `length`. */
  #rest: Reader | null = null

  /** The memory that it holds on to. */
  get capacity(): number {
    return this.#block.data.length
  }

  /** Takes a copy of the block, decompressed if need be. `packed` stands at the kind byte of a data part. */
  unpack(packed: Reader): void {
    this.#begin(packed)
    this.#unpackTo(this.#reader.end)
  }

  /** Like `unpack` and `seek`, but it decompresses only as far as it has to. `packed` must outlast the reading. */
  find(packed: Reader, target: Bytes): boolean {
    this.#begin(packed)
    this.#unpackTo(LOOK_AHEAD_BYTES)
    const { data } = this.#block
    // No key is put together on the way. It is enough to know how much of `target` the last one matched.
    for (let count = 0, matched = 0; count < MAX_LAZY_ENTRIES; count++) {
      if (this.#reader.at >= this.#reader.end) return false
      const suffix = this.#readAllButKey()
      if (this.#shared > matched) continue
      const keyStart = suffix - this.#shared
      const end = Math.min(this.entry.valueStart - keyStart, target.length)
      matched = this.#shared
      while (matched < end && data[keyStart + matched] === target.data[matched]) matched++
      if (matched < end ? data[keyStart + matched] < target.data[matched] : matched < target.length) continue
      this.entry.key.assign(target)
      return this.#readKey(suffix)
    }
    this.#unpackTo(this.#reader.end)
    return this.seek(target)
  }

  #begin(packed: Reader): void {
    const block = this.#block
    const isCompressed = packed.source.data[packed.skip(1)] === COMPRESSED_DATA
    const length = isCompressed ? readUncompressedLength(packed) : packed.end - packed.at
    block.reset(length)
    this.#reader.open(block, 0, length, packed.file)
    this.#rest = isCompressed ? packed : null
    this.entry.source = block
    this.entry.key.length = 0
    if (isCompressed && length > 0) return
    block.append(packed.source, packed.at, packed.at + length)
    this.#findRestarts()
  }

  #unpackTo(offset: number): void {
    const block = this.#block
    if (this.#rest === null || offset <= block.length) return
    block.length = uncompress(this.#rest, block, block.length, this.#reader.end, offset)
    if (block.length === this.#reader.end) this.#findRestarts()
  }

  #findRestarts(): void {
    const { length, view } = this.#block
    const reader = this.#reader
    this.#rest = null
    this.#restartCount = length < 4 ? 0 : view.getUint32(length - 4, true)
    reader.end = length - 4 - this.#restartCount * 4
    if (this.#restartCount === 0 || reader.end <= 0) throw reader.damaged('a block has no room for its restart points')
  }

  /** Lets go of a huge block. */
  shrink(): void {
    this.#block.clear()
  }

  next(): boolean {
    if (this.#rest !== null) this.#unpackTo(this.#reader.end)
    return this.#readEntry()
  }

  #readEntry(): boolean {
    return this.#reader.at < this.#reader.end && this.#readKey(this.#readAllButKey())
  }

  /** Returns where the key's unshared bytes start. They end where the value starts. */
  #readAllButKey(): number {
    const reader = this.#reader
    const { entry } = this
    this.#entryStart = reader.at
    this.#shared = reader.varint()
    const unshared = reader.varint()
    entry.valueLength = reader.varint() - 1
    entry.sequence = reader.varint()
    const size = unshared + Math.max(entry.valueLength, 0)
    if (this.#rest !== null) this.#unpackTo(reader.at + size + LOOK_AHEAD_BYTES)
    const suffix = reader.skip(size)
    entry.valueStart = suffix + unshared
    return suffix
  }

  #readKey(suffix: number): true {
    const { key, valueStart } = this.entry
    if (this.#shared > key.length) throw this.#reader.damaged('a key shares more than the key before it has')
    key.length = this.#shared
    key.append(this.#block, suffix, valueStart)
    return true
  }

  /** Moves to the first entry whose key is at or after `target`. */
  seek(target: Bytes): boolean {
    let low = 0
    let high = this.#restartCount - 1
    while (low < high) {
      const middle = (low + high + 1) >>> 1
      if (this.#compareRestart(middle, target) < 0) low = middle
      else high = middle - 1
    }
    this.#restartAt(low)
    while (this.#readEntry()) if (compareKeys(this.entry.key, target) >= 0) return true
    return false
  }

  /** For `verify`: each restart point must be the start of an entry that has its whole key. Rewinds the block. */
  checkRestarts(): void {
    const reader = this.#reader
    reader.at = 0
    for (let restart = 0; restart < this.#restartCount; restart++) {
      const offset = this.#restartOffset(restart)
      while (restart > 0 && reader.at < offset) this.next()
      if (reader.at !== offset) throw reader.damaged('a restart point is not the start of an entry')
      this.#restartAt(restart)
      this.next()
    }
    this.#restartAt(0)
  }

  skipRest(): void {
    this.#rest = null
    this.#reader.at = this.#reader.end
  }

  /** Moves to the entry that lies at this fraction of the block's bytes. */
  moveToFraction(fraction: number): void {
    this.#moveBefore(Math.min(Math.floor(fraction * this.#reader.end) + 1, this.#reader.end))
  }

  last(): boolean {
    return this.#moveBefore(this.#reader.end)
  }

  previous(): boolean {
    return this.#moveBefore(this.#entryStart)
  }

  /** Keys can only be decoded forward, so a step back starts over from a restart point. */
  #moveBefore(offset: number): boolean {
    const after = firstWhere(this.#restartCount, (restart) => this.#restartOffset(restart) >= offset)
    if (after === 0) return false
    this.#restartAt(after - 1)
    while (this.#reader.at < offset) this.next()
    return true
  }

  #restartOffset(restart: number): number {
    const reader = this.#reader
    const offset = reader.source.view.getUint32(reader.end + restart * 4, true)
    if (offset >= reader.end) throw reader.damaged('a restart point lies outside its block')
    return offset
  }

  #restartAt(restart: number): void {
    this.#reader.at = this.#restartOffset(restart)
    this.entry.key.length = 0
  }

  #compareRestart(restart: number, target: Bytes): number {
    this.#restartAt(restart)
    this.next()
    return compareKeys(this.entry.key, target)
  }
}
