// A solution to exercise 1. The store's own is src/filters/bloom.ts.

import { murmur3 } from 'bloom-level/filters'

export class Filter {
  constructor(m, k) {
    this.m = m
    this.k = k
    this.bits = new Uint8Array(m)
  }

  positions(key) {
    return Array.from({ length: this.k }, (_, seed) => murmur3(key, seed) % this.m)
  }

  add(key) {
    for (const position of this.positions(key)) this.bits[position] = 1
  }

  has(key) {
    return this.positions(key).every((position) => this.bits[position] === 1)
  }
}
