// A fixed number of bits. Bit i is bit (i mod 8) of byte ⌊i / 8⌋, in memory and in every byte form.
// Indices are not checked here: callers make them by hashing, or have checked them.

export class BitSet {
  readonly size: number
  readonly #bytes: Uint8Array
  readonly #words: DataView
  /** The number of bits set, or -1 when it has to be counted again. */
  #ones = -1

  /** All zeros, or a copy of `bytes`. */
  constructor(size: number, bytes?: Uint8Array) {
    this.size = size
    // Whole words plus one extra, so that a field can be read as two words wherever it starts.
    this.#bytes = new Uint8Array(4 * Math.ceil(size / 32) + 4)
    this.#words = new DataView(this.#bytes.buffer)
    if (bytes !== undefined) this.#bytes.set(bytes)
  }

  /** The bits themselves, not a copy. */
  get bytes(): Uint8Array {
    return this.#bytes.subarray(0, Math.ceil(this.size / 8))
  }

  get fillRatio(): number {
    if (this.#ones < 0) this.#ones = this.countOnes(0, Math.ceil(this.size / 32))
    return this.#ones / this.size
  }

  /** 0 or 1. */
  get(index: number): number {
    return (this.#bytes[index >>> 3] >>> (index & 7)) & 1
  }

  has(index: number): boolean {
    return this.get(index) === 1
  }

  set(index: number): void {
    this.#bytes[index >>> 3] |= 1 << (index & 7)
    this.#ones = -1
  }

  /** The 32 bits from `index` up. */
  field(index: number): number {
    const at = (index >>> 5) * 4
    const shift = index & 31
    // Two shifts, because a shift by 32 is a shift by 0.
    return (this.#words.getInt32(at, true) >>> shift) | ((this.#words.getInt32(at + 4, true) << 1) << (31 - shift))
  }

  /** Sets the bits from `index` up that are set in `value`. */
  setField(index: number, value: number): void {
    const at = (index >>> 5) * 4
    const shift = index & 31
    this.#orWord(at, value << shift)
    this.#orWord(at + 4, (value >>> 1) >>> (31 - shift))
  }

  /** Sets every bit that is set in another of the same size. */
  union(other: BitSet): void {
    for (let at = 0; at < this.#bytes.length; at += 4) this.#orWord(at, other.#words.getInt32(at, true))
  }

  clear(): void {
    this.#bytes.fill(0)
    this.#ones = 0
  }

  /** The number of bits set in a range of 32-bit words. */
  countOnes(startWord: number, endWord: number): number {
    let ones = 0
    for (let word = startWord; word < endWord; word++) ones += onesIn(this.#words.getInt32(word * 4, true))
    return ones
  }

  #orWord(at: number, value: number): void {
    this.#words.setInt32(at, this.#words.getInt32(at, true) | value, true)
    this.#ones = -1
  }
}

/** Adds neighbouring bits into pairs, pairs into nibbles, nibbles into bytes, and the bytes by one multiplication. */
function onesIn(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333)
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24
}
