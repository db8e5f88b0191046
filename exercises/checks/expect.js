// The one assertion that the checks make, with a message for a learner.

import { inspect, isDeepStrictEqual } from 'node:util'

export class Mismatch extends Error {}

export function expectSame(what, actual, expected) {
  if (isDeepStrictEqual(actual, expected)) return
  const show = (value) => inspect(value, { breakLength: Number.POSITIVE_INFINITY, compact: true, maxArrayLength: 12 })
  throw new Mismatch(`${what}: expected ${show(expected)}, but got ${show(actual)}.`)
}
