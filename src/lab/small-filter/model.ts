// A Bloom filter small enough to check by hand, which can say in words what each move does to it.
// Unlike a real one, it remembers who set each bit, and lets a key be removed in the way that doesn't work.

import { murmur3 } from '../../filters/murmur3.ts'

export interface Move {
  verb: 'Add' | 'Test' | 'Remove'
  key: string
}

/** The worked example's two sums, or so many seeds of MurmurHash3. */
export type Hashing = 'example' | number

export type Answer = 'found' | 'no' | 'false-positive' | 'false-negative'

const list = (items: string[]): string => new Intl.ListFormat('en-GB').format(items)
const nameBits = (bits: number[]): string => `${bits.length > 1 ? 'bits' : 'bit'} ${list(bits.map(String))}`

export class SmallFilter {
  readonly bits: number
  readonly hashing: Hashing
  /** Added, and not removed since. */
  readonly keys = new Set<string>()
  /** For each bit, the keys that have set it since it was last 0. */
  readonly setters: string[][]
  /** For each bit, the key whose removal last cleared it. */
  readonly #clearedBy: string[] = []

  constructor(bits: number, hashing: Hashing) {
    this.bits = bits
    this.hashing = hashing
    this.setters = Array.from({ length: bits }, () => [])
  }

  /** The example's hashes are arithmetic on the key, so they take only whole numbers. */
  takes(key: string): boolean {
    return this.hashing !== 'example' || /^(0|[1-9]\d{0,5})$/.test(key)
  }

  /** Before they are cut down by mod m. */
  hashesOf(key: string): number[] {
    if (this.hashing === 'example') return [Number(key), 2 * Number(key) + 3]
    return Array.from({ length: this.hashing }, (_, seed) => murmur3(key, seed))
  }

  isSet(bit: number): boolean {
    return this.setters[bit].length > 0
  }

  answer(key: string): Answer {
    const maybe = this.#bitsOf(key).every((bit) => this.isSet(bit))
    if (this.keys.has(key)) return maybe ? 'found' : 'false-negative'
    return maybe ? 'false-positive' : 'no'
  }

  /** Makes the move, and tells what happened. */
  play({ verb, key }: Move): string {
    if (verb === 'Add') return this.#add(key)
    return verb === 'Remove' ? this.#remove(key) : this.#test(key)
  }

  #bitsOf(key: string): number[] {
    return [...new Set(this.hashesOf(key).map((hash) => hash % this.bits))].sort((a, b) => a - b)
  }

  #add(key: string): string {
    this.keys.add(key)
    const bits = this.#bitsOf(key)
    for (const bit of bits) if (!this.setters[bit].includes(key)) this.setters[bit].push(key)
    return `Adding ${key} sets ${nameBits(bits)}. The filter keeps only bits, never the key.`
  }

  #remove(key: string): string {
    if (!this.keys.delete(key)) return `${key} is not among the added keys, so there is nothing to remove.`
    const bits = this.#bitsOf(key)
    const keysSharingBits = [...new Set(bits.flatMap((bit) => this.setters[bit]))].filter((other) => other !== key)
    for (const bit of bits) {
      this.setters[bit] = []
      this.#clearedBy[bit] = key
    }
    const harm =
      keysSharingBits.length > 0
        ? `But ${list(keysSharingBits)} needed one of those too.`
        : 'By luck, no other key used them.'
    return `Removing ${key} clears ${nameBits(bits)}. ${harm}`
  }

  #test(key: string): string {
    const bits = this.#bitsOf(key)
    const unset = bits.find((bit) => !this.isSet(bit)) as number
    switch (this.answer(key)) {
      case 'found':
        return `The filter says maybe, which is correct: ${key} was added.`
      case 'no':
        return `The filter says no, which is correct: bit ${unset} is 0, and adding ${key} would have set it.`
      case 'false-positive':
        return `The filter says maybe, which is a false positive. ${key} is not among the added keys, but ${this.#credit(bits)}.`
      case 'false-negative':
        return `The filter says no, which is a false negative. ${key} was added, but removing ${this.#clearedBy[unset]} cleared bit ${unset}. In a store, that would be lost data.`
    }
  }

  /** Names few keys: first the one that set the most of the bits, and then so on for the bits that are left. */
  #credit(bits: number[]): string {
    const credits: string[] = []
    for (let left = bits; left.length > 0; ) {
      const setBy = (key: string): number[] => left.filter((bit) => this.setters[bit].includes(key))
      const [key] = left.flatMap((bit) => this.setters[bit]).sort((a, b) => setBy(b).length - setBy(a).length)
      credits.push(`${key} set ${nameBits(setBy(key))}`)
      left = left.filter((bit) => !this.setters[bit].includes(key))
    }
    return credits.join(', and ')
  }
}
