// A reader never calls an intact store corrupt, whatever its writer does between two of the reader's own I/O steps.

import { test } from 'vitest'
import { followAtEachStep } from './follower.js'

test.each([
  ['refresh', 1],
  ['open', 12],
  ['verify', 12],
])('%s succeeds when the writer acts in the middle of it, at one in %i of its steps', (call, share) =>
  followAtEachStep(call, { seed: 1, rounds: 3, share }),
)
