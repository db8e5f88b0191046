import { test } from 'vitest'
import { followAtEachStep } from './follower.js'

test.each(['refresh', 'open', 'verify'])('%s succeeds when the writer acts at any of its steps', (call) =>
  followAtEachStep(call, { seed: 2, rounds: 6, share: 1 }),
)
