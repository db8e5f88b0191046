// A table's index says which one block could hold a key. It stays in memory while the table is open.
//
//   index   entries varint | keys varint | tombstones varint | last sequence varint
//           | smallest key | block count varint | block ...
//   block   separator key | the size of its frame varint
//   key     length varint | bytes
//
// A separator is at or after its block's last key and, unless one key's versions span the two, before the next
// block's first. The last separator is the table's largest key.

import { Bytes, compareAt, type Reader } from '../bytes/bytes.ts'

export interface Counts {
  /** Versions, tombstones included. */
  entries: number
  /** Distinct keys, which is what the filter holds. */
  keys: number
  tombstones: number
  /** That of the newest entry. */
  lastSequence: number
}

export class IndexWriter implements Counts {
  entries = 0
  keys = 0
  tombstones = 0
  lastSequence = 0
  readonly smallest = new Bytes()
  readonly #blocks = new Bytes(1024)
  #blockCount = 0

  addBlock(separator: Bytes, separatorLength: number, frameBytes: number): void {
    this.#blocks.appendVarint(separatorLength)
    this.#blocks.append(separator, 0, separatorLength)
    this.#blocks.appendVarint(frameBytes)
    this.#blockCount++
  }

  writeTo(output: Bytes): void {
    for (const number of [this.entries, this.keys, this.tombstones, this.lastSequence]) output.appendVarint(number)
    output.appendVarint(this.smallest.length)
    output.append(this.smallest, 0, this.smallest.length)
    output.appendVarint(this.#blockCount)
    output.append(this.#blocks, 0, this.#blocks.length)
  }
}

export class TableIndex implements Counts {
  readonly entries: number
  readonly keys: number
  readonly tombstones: number
  readonly lastSequence: number
  readonly smallest: Bytes
  readonly largest: Bytes
  readonly blockCount: number
  /** Block i lies from positions[i] to positions[i + 1]. */
  readonly positions: Float64Array
  readonly #separators: Bytes
  readonly #separatorStarts: Uint32Array

  constructor(reader: Reader) {
    this.entries = reader.varint()
    this.keys = reader.varint()
    this.tombstones = reader.varint()
    this.lastSequence = reader.varint()
    this.smallest = appendKey(reader, new Bytes(0))
    this.blockCount = reader.count()
    if (this.blockCount === 0 || this.keys === 0) throw reader.damaged('its index is empty')
    this.positions = new Float64Array(this.blockCount + 1)
    this.#separatorStarts = new Uint32Array(this.blockCount + 1)
    this.#separators = new Bytes(reader.end - reader.at)
    for (let block = 0; block < this.blockCount; block++) {
      this.#separatorStarts[block + 1] = appendKey(reader, this.#separators).length
      this.positions[block + 1] = this.positions[block] + reader.varint()
    }
    this.largest = new Bytes(0)
    this.largest.append(this.#separators, this.#separatorStarts[this.blockCount - 1], this.#separators.length)
  }

  /** The first block that could hold `key` or anything after it, or `blockCount` if none could. */
  blockFor(key: Bytes): number {
    const starts = this.#separatorStarts
    let low = 0
    let high = this.blockCount
    while (low < high) {
      const middle = (low + high) >>> 1
      if (compareAt(this.#separators, starts[middle], starts[middle + 1] - starts[middle], key) >= 0) high = middle
      else low = middle + 1
    }
    return low
  }

  sizeOf(block: number): number {
    return this.positions[block + 1] - this.positions[block]
  }
}

function appendKey(reader: Reader, target: Bytes): Bytes {
  const start = reader.skip(reader.varint())
  target.append(reader.source, start, reader.at)
  return target
}
