// A data block holds a kilobyte or so of sorted entries, and is the unit in which a table is read, compressed and cached.
//
//   block   entry ... | restart offset u32 ... | restart count u32
//   entry   shared varint | unshared varint | value length + 1 varint, or 0 for a tombstone | sequence varint
//           | the key's unshared bytes | value
//
// As in LevelDB, keys are prefix-compressed: an entry leaves out the bytes that its key shares with the previous key.
// Such a key can be decoded only after the one before it, so at regular intervals an entry stores its whole key. That
// entry is a restart point, where decoding can begin. With a restart interval of 3:
//
//   key       shared   unshared bytes
//   apple     0        apple            restart point
//   apply     4        y
//   apricot   2        ricot
//   april     0        april            restart point, although it shares "apri" with the previous key
//   banana    0        banana
//
// BlockReader has two searches. `seek` is LevelDB's: a binary search of the restart points, then a linear search.
// `find` is a faster one for point lookups, which decompresses only the front of the block and decodes only one key.

import { Bytes, compareKeys, Reader } from '../bytes/bytes.ts'
import { Entry, firstWhere } from '../bytes/entry.ts'
import { readUncompressedLength, uncompress } from '../bytes/snappy.ts'
import { COMPRESSED_DATA } from './format.ts'

/** Builds one block at a time from entries in sorted order. LevelDB calls it BlockBuilder. */
export class BlockWriter {
  readonly bytes = new Bytes()
  readonly #restartInterval: number
  readonly #restartOffsets: number[] = []
  #entriesUntilRestart = 0

  constructor(restartInterval: number) {
    this.#restartInterval = restartInterval
  }

  /** `sharedWithLast` is the length of the prefix that this key has in common with the previous key. */
  add(entry: Entry, sharedWithLast: number): void {
    const { bytes } = this
    let shared = sharedWithLast
    if (this.#entriesUntilRestart-- === 0) {
      this.#restartOffsets.push(bytes.length)
      this.#entriesUntilRestart = this.#restartInterval - 1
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
    for (const offset of this.#restartOffsets) this.bytes.appendUint32(offset)
    this.bytes.appendUint32(this.#restartOffsets.length)
    return this.bytes
  }

  clear(): void {
    this.bytes.clear()
    this.#restartOffsets.length = 0
    this.#entriesUntilRestart = 0
  }
}

/** After this many entries `find` switches to `seek`, because a binary search of the whole block is then faster. */
const MAX_LINEAR_SEARCH_ENTRIES = 16
/**
 * How far `find` decompresses beyond the current entry. If another entry follows, this covers its four varints. If none
 * does, it covers the longest restart array that so few entries can have, so the reader reaches the end of the block
 * and never mistakes the restart array for an entry.
 */
const LOOK_AHEAD_BYTES = MAX_LINEAR_SEARCH_ENTRIES * 4 + 4

/**
 * An iterator over one block at a time. Load a block with `unpack` or `find`. Each move then fills `entry`, or returns
 * false if it runs off the block.
 */
export class BlockReader {
  readonly entry = new Entry()
  /** The uncompressed block. While `#compressedInput` is set, only its first `length` bytes are there yet. */
  readonly #block = new Bytes()
  /**
   * The position of the next entry in `#block`. Its `end` is where the entries end and the restart array begins.
   * That is unknown until the whole block is decompressed, and until then `end` is the block's full length.
   */
  readonly #reader = new Reader(this.entry.key, 0, 0, '')
  /** The input that remains to be decompressed, or null if the whole block is ready. */
  #compressedInput: Reader | null = null
  #restartCount = 0
  /** The current entry's offset in the block, and the number of bytes that its key shares with the previous key. */
  #entryStart = 0
  #shared = 0

  // Loading a block

  /**
   * Copies or decompresses a whole block, and stops before its first entry.
   * `packed` is the block as it is stored, beginning with its kind byte (see format.ts).
   */
  unpack(packed: Reader): void {
    this.#open(packed)
    this.#decompressTo(this.#reader.end)
  }

  /** Loads a stand-in for a block with one large value: a block with the same entry, but whose value is empty. */
  unpackKeyOnly(key: Bytes, sequence: number): void {
    const block = this.#block
    block.length = 0
    for (const number of [0, key.length, 1, sequence]) block.appendVarint(number)
    block.append(key, 0, key.length)
    block.appendUint32(0)
    block.appendUint32(1)
    this.#reader.open(block, 0, block.length, '')
    this.entry.source = block
    this.entry.key.length = 0
    this.#readRestartCount()
  }

  /** An uncompressed block is copied at once. A compressed one is left for `#decompressTo`. */
  #open(packed: Reader): void {
    const block = this.#block
    const isCompressed = packed.source.data[packed.skip(1)] === COMPRESSED_DATA
    const length = isCompressed ? readUncompressedLength(packed) : packed.end - packed.at
    block.reset(length)
    this.#reader.open(block, 0, length, packed.file)
    this.#compressedInput = isCompressed ? packed : null
    this.entry.source = block
    this.entry.key.length = 0
    if (isCompressed && length > 0) return
    block.append(packed.source, packed.at, packed.at + length)
    this.#readRestartCount()
  }

  /** Makes the block readable at least up to `offset`. Snappy decodes from the front, so it can stop and resume. */
  #decompressTo(offset: number): void {
    const block = this.#block
    if (this.#compressedInput === null || offset <= block.length) return
    block.length = uncompress(this.#compressedInput, block, block.length, this.#reader.end, offset)
    if (block.length === this.#reader.end) this.#readRestartCount()
  }

  /** Called once the whole block is there. Its last four bytes tell where the entries end. */
  #readRestartCount(): void {
    const { length, view } = this.#block
    const reader = this.#reader
    this.#compressedInput = null
    this.#restartCount = length < 4 ? 0 : view.getUint32(length - 4, true)
    reader.end = length - 4 - this.#restartCount * 4
    if (this.#restartCount === 0 || reader.end <= 0) throw reader.damaged('a block is too short for its restart points')
  }

  // Moving forward

  next(): boolean {
    if (this.#compressedInput !== null) this.#decompressTo(this.#reader.end)
    return this.#readEntry()
  }

  #readEntry(): boolean {
    return this.#reader.at < this.#reader.end && this.#decodeKey(this.#readEntryWithoutKey())
  }

  /**
   * Steps over the next entry, and fills in all of `entry` except its key.
   * Returns the offset of the key's unshared bytes, which end where the value starts.
   */
  #readEntryWithoutKey(): number {
    const reader = this.#reader
    const { entry } = this
    this.#entryStart = reader.at
    this.#shared = reader.varint()
    const unshared = reader.varint()
    entry.valueLength = reader.varint() - 1
    entry.sequence = reader.varint()
    const size = unshared + Math.max(entry.valueLength, 0)
    if (this.#compressedInput !== null) this.#decompressTo(reader.at + size + LOOK_AHEAD_BYTES)
    const unsharedStart = reader.skip(size)
    entry.valueStart = unsharedStart + unshared
    return unsharedStart
  }

  /** Undoes the prefix compression. `entry.key` must already begin with the shared bytes, as the previous key does. */
  #decodeKey(unsharedStart: number): true {
    const { key, valueStart } = this.entry
    if (this.#shared > key.length) throw this.#reader.damaged("a key's shared prefix is longer than the previous key")
    key.length = this.#shared
    key.append(this.#block, unsharedStart, valueStart)
    return true
  }

  // Searching

  /** Moves to the first entry whose key is at or after `target`. The whole block must be loaded. */
  seek(target: Bytes): boolean {
    // Find the last restart point whose key is before the target, or else the first one.
    let low = 0
    let high = this.#restartCount - 1
    while (low < high) {
      const middle = (low + high + 1) >>> 1
      if (this.#compareRestartKey(middle, target) < 0) low = middle
      else high = middle - 1
    }
    this.#moveToRestart(low)
    while (this.#readEntry()) if (compareKeys(this.entry.key, target) >= 0) return true
    return false
  }

  #compareRestartKey(restart: number, target: Bytes): number {
    this.#moveToRestart(restart)
    this.next()
    return compareKeys(this.entry.key, target)
  }

  /** Stops just before the restart point's entry. */
  #moveToRestart(restart: number): void {
    this.#reader.at = this.#restartOffset(restart)
    this.entry.key.length = 0
  }

  #restartOffset(restart: number): number {
    const reader = this.#reader
    const offset = reader.source.view.getUint32(reader.end + restart * 4, true)
    if (offset >= reader.end) throw reader.damaged('a restart point lies outside its block')
    return offset
  }

  /**
   * Has the same result as `unpack` followed by `seek`, but saves work in two ways.
   *
   * First, it decompresses only as far as it reads. If the target is the third of twelve entries, about three quarters
   * of the block stay compressed. That rules out a binary search, because the restart array is at the end of the block.
   * A later `next` decompresses the rest, so `packed` must stay valid for as long as this block is read.
   *
   * Second, it doesn't decode the keys that it passes. It only tracks `matched`, the number of leading bytes that the
   * previous key has in common with the target. The previous key sorted before the target because of the byte after
   * those. A key that shares more than `matched` bytes with it has that byte too, and is skipped without a comparison.
   * Any other key's shared bytes equal the target's, so only its unshared bytes are compared. To find "apricot":
   *
   *   key       shared   unshared   what happens                                         matched
   *   apple     0        apple      "ap" matches, then "p" is before "r"                 2
   *   apply     4        y          skipped, because 4 > 2                               2
   *   apricot   2        ricot      "ricot" matches the rest of the target, so it stops  7
   */
  find(packed: Reader, target: Bytes): boolean {
    this.#open(packed)
    this.#decompressTo(LOOK_AHEAD_BYTES)
    const { data } = this.#block
    for (let count = 0, matched = 0; count < MAX_LINEAR_SEARCH_ENTRIES; count++) {
      if (this.#reader.at >= this.#reader.end) return false
      const unsharedStart = this.#readEntryWithoutKey()
      if (this.#shared > matched) continue

      // Byte i of the key is data[keyStart + i], provided that it is one of the unshared bytes.
      const keyStart = unsharedStart - this.#shared
      const shorterLength = Math.min(this.entry.valueStart - keyStart, target.length)
      matched = this.#shared
      while (matched < shorterLength && data[keyStart + matched] === target.data[matched]) matched++
      const isBeforeTarget =
        matched < shorterLength ? data[keyStart + matched] < target.data[matched] : matched < target.length
      if (isBeforeTarget) continue

      // The previous key was never decoded, but the target has the same shared bytes.
      this.entry.key.assign(target)
      return this.#decodeKey(unsharedStart)
    }
    this.#decompressTo(this.#reader.end)
    return this.seek(target)
  }

  // Moving backward, which needs the whole block to be loaded

  last(): boolean {
    return this.#moveBefore(this.#reader.end)
  }

  previous(): boolean {
    return this.#moveBefore(this.#entryStart)
  }

  /** Moves to the entry that lies at this fraction of the block's bytes. */
  moveToFraction(fraction: number): void {
    this.#moveBefore(Math.min(Math.floor(fraction * this.#reader.end) + 1, this.#reader.end))
  }

  /**
   * Moves to the last entry that starts before `offset`. Keys can only be decoded forward, so it starts over from the
   * nearest earlier restart point.
   */
  #moveBefore(offset: number): boolean {
    const nextRestart = firstWhere(this.#restartCount, (restart) => this.#restartOffset(restart) >= offset)
    if (nextRestart === 0) return false
    this.#moveToRestart(nextRestart - 1)
    while (this.#reader.at < offset) this.next()
    return true
  }

  // Damaged blocks

  /** For `verify`: checks that each restart point is the start of an entry with a whole key. Rewinds the block. */
  checkRestarts(): void {
    const reader = this.#reader
    reader.at = 0
    for (let restart = 0; restart < this.#restartCount; restart++) {
      const offset = this.#restartOffset(restart)
      while (restart > 0 && reader.at < offset) this.next()
      if (reader.at !== offset) throw reader.damaged('a restart point is not the start of an entry')
      this.#moveToRestart(restart)
      this.next()
    }
    this.#moveToRestart(0)
  }

  /** For `repair`: abandons the rest of the block, so that `next` returns false. */
  skipRest(): void {
    this.#compressedInput = null
    this.#reader.at = this.#reader.end
  }

  // Memory

  /** The size in bytes of the buffer that it keeps from one block to the next. */
  get capacity(): number {
    return this.#block.data.length
  }

  /** Frees that buffer if a huge block has enlarged it. */
  shrink(): void {
    this.#block.clear()
  }
}
