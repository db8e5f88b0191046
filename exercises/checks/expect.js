// The one assertion that the checks make, with a message for a learner.

import { inspect, isDeepStrictEqual } from 'node:util'

export class Mismatch extends Error {
  /** Without a `hint` of its own, it gets that of the check. */
  constructor(message, hint) {
    super(message)
    this.hint = hint
  }
}

/** `hint` may be a function, which chooses the hint from what the learner's code gave. */
export function expectSame(what, actual, expected, hint) {
  if (isDeepStrictEqual(actual, expected)) return
  const show = (value) => inspect(value, { breakLength: Number.POSITIVE_INFINITY, compact: true, maxArrayLength: 12 })
  const message = `${what}: expected ${show(expected)}, but got ${show(actual)}.`
  throw new Mismatch(message, typeof hint === 'function' ? hint(actual) : hint)
}
