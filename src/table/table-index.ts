// A table's index block tells which one data block could hold a key. It stays in memory while the table is open.
//
//   index   entries varint | keys varint | tombstones varint | last sequence varint
//           | smallest key | block count varint | block ...
//           | large-value block count varint* | large-value block's number varint ...*
//           | prefixes varint* | prefix length varint* | prefix separator key*
//           | large value's sequence varint ...**
//   block   separator key | the size of its frame varint
//   key     length varint | bytes
//
// Format 1 lacks the fields marked * or **. Release 1.1 doesn't write the field marked **, and ignores it when reading.
//
// As in LevelDB, each block has a separator: a key that is at or after the block's last key, and before the next
// block's first key, unless the entries for one key span both blocks. It needn't be a real key, so it can be short. If
// a block ends with "apple" and the next begins with "banana", the separator is "b". The last separator is the table's
// largest key.
//
// A large value has a block to itself, like Pebble's value blocks. The block's separator is the value's key, and the
// index has its sequence number too, so a reader that needs only keys never reads it. `dump` calls it a lone block.

import { Bytes, compareAt, compareKeys, type Reader, sharedPrefixLength } from '../bytes/bytes.ts'
import type { PrefixRule } from './prefix.ts'

export interface Counts {
  /** All entries, including tombstones and the older entries for a key. */
  entries: number
  /** Distinct keys. The filter holds these, and the prefixes. */
  keys: number
  prefixes: number
  tombstones: number
  /** The sequence number of the newest entry. */
  lastSequence: number
}

/** Stands for the sequence number of a large value in a table that release 1.1 wrote. Real ones start at 1. */
export const UNKNOWN_SEQUENCE = 0

export class IndexWriter implements Counts {
  entries = 0
  keys = 0
  prefixes = 0
  tombstones = 0
  lastSequence = 0
  readonly smallest = new Bytes()
  readonly #blocks = new Bytes(1024)
  readonly #largeValues = new Map<number, number>()
  #blockCount = 0

  /** Notes that the block that is being written holds one large value, with this sequence number. */
  addLargeValue(sequence: number): void {
    this.#largeValues.set(this.#blockCount, sequence)
  }

  addBlock(separator: Bytes, separatorLength: number, frameBytes: number): void {
    this.#blocks.appendVarint(separatorLength)
    this.#blocks.append(separator, 0, separatorLength)
    this.#blocks.appendVarint(frameBytes)
    this.#blockCount++
  }

  writeTo(output: Bytes, rule: PrefixRule | null): void {
    for (const number of [this.entries, this.keys, this.tombstones, this.lastSequence]) output.appendVarint(number)
    output.appendSized(this.smallest.window())
    output.appendVarint(this.#blockCount)
    output.append(this.#blocks, 0, this.#blocks.length)
    for (const number of [this.#largeValues.size, ...this.#largeValues.keys(), this.prefixes])
      output.appendVarint(number)
    output.appendVarint(rule !== null && 'length' in rule ? rule.length : 0)
    output.appendSized(rule !== null && 'separator' in rule ? rule.separator : new Uint8Array(0))
    for (const sequence of this.#largeValues.values()) output.appendVarint(sequence)
  }
}

export class TableIndex implements Counts {
  readonly entries: number
  readonly keys: number
  readonly prefixes: number = 0
  readonly tombstones: number
  readonly lastSequence: number
  readonly prefixRule: PrefixRule | null = null
  readonly smallest: Bytes
  readonly largest: Bytes
  readonly blockCount: number
  /** Block i lies from positions[i] to positions[i + 1]. */
  readonly positions: Uint32Array | Float64Array
  /** The length of the prefix that all the table's keys share. Separators are kept and compared without it. */
  readonly #commonPrefixLength: number
  readonly #separators: Bytes
  readonly #separatorStarts: Uint32Array
  /**
   * The first four remaining bytes of each separator, as a number. These decide most steps of a binary search, and are
   * close together in memory.
   */
  readonly #abbreviatedKeys: Int32Array
  /** For each block, the sequence number of its large value, or NaN if it has none. Null if no block has one. */
  readonly #largeValues: Float64Array | null = null

  constructor(reader: Reader, version: number) {
    this.entries = reader.varint()
    this.keys = reader.varint()
    this.tombstones = reader.varint()
    this.lastSequence = reader.varint()
    this.smallest = Bytes.from(reader.source.window(reader.skip(reader.varint()), reader.at))
    this.blockCount = reader.count()
    if (this.blockCount === 0 || this.keys === 0) throw reader.damaged('its index is empty')

    // The first pass finds the sizes of the arrays and the largest key. The second fills the arrays.
    const { source, at: blocksStart } = reader
    let [separatorBytes, dataBytes, lastStart, lastEnd] = [0, 0, 0, 0]
    for (let block = 0; block < this.blockCount; block++) {
      lastStart = reader.skip(reader.varint())
      lastEnd = reader.at
      separatorBytes += lastEnd - lastStart
      dataBytes += reader.varint()
    }
    this.largest = Bytes.from(source.window(lastStart, lastEnd))
    this.#commonPrefixLength = sharedPrefixLength(this.smallest, this.largest)
    this.positions = new (dataBytes < 2 ** 32 ? Uint32Array : Float64Array)(this.blockCount + 1)
    this.#separatorStarts = new Uint32Array(this.blockCount + 1)
    this.#separators = new Bytes(Math.max(separatorBytes - this.#commonPrefixLength * this.blockCount, 0))
    this.#abbreviatedKeys = new Int32Array(this.blockCount)
    reader.at = blocksStart
    for (let block = 0; block < this.blockCount; block++) {
      const start = reader.skip(reader.varint()) + this.#commonPrefixLength
      if (start > reader.at) throw reader.damaged('its index is out of order')
      this.#separators.append(source, start, reader.at)
      this.#abbreviatedKeys[block] = abbreviate(source, start, reader.at)
      this.#separatorStarts[block + 1] = this.#separators.length
      this.positions[block + 1] = this.positions[block] + reader.varint()
    }
    if (version === 1) return

    const largeValueBlocks = Array.from({ length: reader.count() }, () => reader.varint())
    this.prefixes = reader.varint()
    const [length, separator] = [reader.varint(), reader.sized().rest()]
    if (length > 0 || separator.length > 0) this.prefixRule = length > 0 ? { length } : { separator }
    if (largeValueBlocks.length === 0) return
    const hasSequences = reader.at < reader.end
    this.#largeValues = new Float64Array(this.blockCount).fill(Number.NaN)
    for (const block of largeValueBlocks) this.#largeValues[block] = hasSequences ? reader.varint() : UNKNOWN_SEQUENCE
  }

  /** The first block that could hold `key` or anything after it, or `blockCount` if none could. */
  blockFor(key: Bytes): number {
    const order = this.#compareCommonPrefix(key)
    if (order !== 0) return order > 0 ? 0 : this.blockCount
    const abbreviatedKeys = this.#abbreviatedKeys
    const abbreviated = abbreviate(key, this.#commonPrefixLength, key.length)
    let low = 0
    let high = this.blockCount
    while (low < high) {
      const middle = (low + high) >>> 1
      if (
        abbreviatedKeys[middle] === abbreviated
          ? this.#compareSuffix(middle, key) >= 0
          : abbreviatedKeys[middle] > abbreviated
      )
        high = middle
      else low = middle + 1
    }
    return low
  }

  /** False if the index shows that the block has no key before `key`. */
  mayStartBefore(block: number, key: Bytes): boolean {
    if (this.largeValueSequence(block) !== undefined) return this.#compareSeparator(block, key) < 0
    return (block === 0 ? compareKeys(this.smallest, key) : this.#compareSeparator(block - 1, key)) < 0
  }

  /** False if the index shows that the block has no key at or after `key`. */
  mayReach(block: number, key: Bytes): boolean {
    return this.#compareSeparator(block, key) >= 0
  }

  /** The sequence number of the large value that a block holds, or undefined for an ordinary block. */
  largeValueSequence(block: number): number | undefined {
    const sequence = this.#largeValues?.[block]
    return Number.isNaN(sequence) ? undefined : sequence
  }

  /** Replaces the contents of `key` with a block's separator, which for a large value is its key. */
  readSeparator(block: number, key: Bytes): void {
    key.length = 0
    key.append(this.smallest, 0, this.#commonPrefixLength)
    key.append(this.#separators, this.#separatorStarts[block], this.#separatorStarts[block + 1])
  }

  sizeOf(block: number): number {
    return this.positions[block + 1] - this.positions[block]
  }

  #compareSeparator(block: number, key: Bytes): number {
    return this.#compareCommonPrefix(key) || this.#compareSuffix(block, key)
  }

  /** Returns 0 if `key` begins with the common prefix. Otherwise returns how all the table's keys compare with it. */
  #compareCommonPrefix(key: Bytes): number {
    return sharedPrefixLength(this.smallest, key) >= this.#commonPrefixLength ? 0 : compareKeys(this.smallest, key)
  }

  #compareSuffix(block: number, key: Bytes): number {
    const starts = this.#separatorStarts
    return compareAt(this.#separators, starts[block], starts[block + 1] - starts[block], key, this.#commonPrefixLength)
  }
}

/** The first four bytes, padded with zeros. The top bit is flipped so that signed numbers sort as the bytes do. */
function abbreviate({ view }: Bytes, start: number, end: number): number {
  const word = view.getInt32(start)
  return (end - start >= 4 ? word : word & ~(-1 >>> (8 * (end - start)))) ^ 0x80000000
}
