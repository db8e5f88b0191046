// The block cache is one buffer, used as a ring: new blocks are written over the oldest.
//
// There is no map and no object per block. Adding a block gives a ticket, which is its position on the ring counted
// from the very first lap. The block is still there as long as the ring has not come all the way round since.

import { Bytes, SLACK_BYTES } from '../bytes/bytes.ts'

/** The ticket of a block that was never cached. */
export const NO_TICKET = 0
/** Each block is preceded by its length. */
const LENGTH_BYTES = 4
/** Under the largest Buffer that Node 20 makes. */
const MAX_CAPACITY = 2 ** 32 - 64

export class BlockCache {
  /** Gets its memory with the first block. */
  readonly ring = new Bytes(0)
  readonly #capacity: number
  /** Starts on the third lap, so that NO_TICKET has long expired. */
  #head: number
  #missedBytes = 0

  constructor(capacity: number) {
    this.#capacity = Math.min(capacity, MAX_CAPACITY)
    this.#head = this.#capacity * 2
  }

  holds(ticket: number): boolean {
    return this.#head - ticket <= this.#capacity - SLACK_BYTES
  }

  /**
   * Whether to keep a block that was just read. Once the ring is full, only one that has missed twice in a short while:
   * most blocks of a large store are not asked for again, and would push out the ones that are.
   */
  admits(ticket: number, length: number): boolean {
    if (length + LENGTH_BYTES + SLACK_BYTES > this.#capacity / 2) return false
    this.#missedBytes += length
    const isFull = this.#head + length > this.#capacity * 3
    return !isFull || (ticket < 0 && this.#missedBytes + ticket <= this.#capacity)
  }

  /** The ticket for a block that was not admitted. It is negative, and remembers when. */
  get missTicket(): number {
    return -this.#missedBytes
  }

  startOf(ticket: number): number {
    return (ticket % this.#capacity) + LENGTH_BYTES
  }

  lengthAt(start: number): number {
    return this.ring.view.getUint32(start - LENGTH_BYTES, true)
  }

  /** Finds room for a block, which the caller then writes at `startOf(ticket)`. */
  allocate(length: number): number {
    this.ring.reserve(this.#capacity)
    const ticket = this.#advance(length)
    this.ring.view.setUint32(ticket % this.#capacity, length, true)
    return ticket
  }

  /** Moves a block that is about to be overwritten to the front, so that blocks in use stay, as under LRU. */
  touch(ticket: number): number {
    if (this.#head - ticket < this.#capacity * 0.75) return ticket
    const start = this.startOf(ticket)
    const length = this.lengthAt(start)
    const renewed = this.#advance(length)
    this.ring.data.copyWithin(renewed % this.#capacity, start - LENGTH_BYTES, start + length)
    return renewed
  }

  #advance(length: number): number {
    const leftOnLap = this.#capacity - (this.#head % this.#capacity)
    if (LENGTH_BYTES + length > leftOnLap) this.#head += leftOnLap
    this.#head += LENGTH_BYTES + length
    return this.#head - LENGTH_BYTES - length
  }
}
