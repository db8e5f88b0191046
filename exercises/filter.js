// Exercise 1: a Bloom filter. Fill in the three methods, and check them with:  npm run exercises -- filter

// biome-ignore-all lint/correctness: the blanks leave names unused

// murmur3(key, seed) is a whole number from 0 to 2³² − 1. Each seed gives a different hash function.
import { murmur3 } from 'bloom-level/filters'

export class Filter {
  /** A filter of m bits and k hashes. Each bit takes a whole byte here, for simplicity. */
  constructor(m, k) {
    this.m = m
    this.k = k
    this.bits = new Uint8Array(m)
  }

  /** Returns the key's k positions in `bits`, as an array. The same key always gets the same positions. */
  positions(key) {
    // Your code here.
  }

  /** Records the key in `bits`. */
  add(key) {
    // Your code here.
  }

  /** Returns false if the key was certainly never added, and true if it may have been. */
  has(key) {
    // Your code here.
  }
}
