// Any number of positions from the two halves of one hash (Kirsch and Mitzenmacher): the i-th comes from h1 + i·h2.
//
// The textbook takes that sum modulo m. A filter then has only m² patterns to give its keys, and a key that draws
// a stored key's pattern is a false positive whatever k is: for 100 keys at 0.01%, that alone adds a quarter.
// Here the sum keeps all 32 bits and is scrambled before it is cut down to m, so the positions act as independent.

/** The i-th of a sequence of 32-bit values. Its high bits are the well-mixed ones. */
export function draw(start: number, step: number, i: number): number {
  const sum = (start + Math.imul(i, step)) | 0
  return Math.imul(sum ^ (sum >>> 16), 0x9e3779b1)
}

/** Maps 32 bits onto `0..size - 1` by their high bits. A multiplication is cheaper than a remainder. */
export function scale(value: number, size: number): number {
  return ((value >>> 0) * (size * 2 ** -32)) >>> 0
}

/** A key's i-th position in a filter of `size` bits or counters. */
export function position(h1: number, h2: number, i: number, size: number): number {
  // An odd step never repeats a sum.
  const value = draw(h1, h2 | 1, i) >>> 0
  // 2³² values fall unevenly on a billion positions. Sixteen more bits, below the point, even them out.
  const fraction = (h2 >>> 16) * 2 ** -16
  return ((value + fraction) * (size * 2 ** -32)) >>> 0
}

/** All of a key's positions. `add` and `has` take them one at a time instead, which makes no garbage. */
export function allPositions(h1: number, h2: number, hashes: number, size: number): number[] {
  const positions: number[] = []
  for (let i = 0; i < hashes; i++) positions.push(position(h1, h2, i, size))
  return positions
}
