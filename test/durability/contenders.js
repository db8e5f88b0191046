// Processes that try to open the same store.

import { expect, onTestFinished } from 'vitest'
import { start } from '../support/child.js'
import { range } from '../support/random.js'
import { filesOf, openFailure, scratch } from '../support/stores.js'

export const TRY_TO_OPEN = `const db = new BloomLevel(args[0]); const outcome = await db.open().then(() => 'open', (e) => e.cause.code)`

function startContender(location, beforeOpening = '') {
  const child = start(`${beforeOpening}; ${TRY_TO_OPEN}; console.log(outcome); setInterval(() => {}, 1000)`, [location])
  onTestFinished(() => child.kill('SIGKILL'))
  return child
}

/** Pauses a holder of the lock. Then in each round it kills the holder, and lets `count` processes race to follow it. */
export async function raceForLock(count, rounds) {
  const location = scratch()
  let holder = startContender(location)
  await holder.prints(/open/)
  holder.kill('SIGSTOP')
  expect((await openFailure(location)).code).toBe('LEVEL_LOCKED')
  for (let round = 0; round < rounds; round++) {
    const racers = range(count, () =>
      startContender(location, `console.log('ready'); await new Promise((go) => process.stdin.once('data', go))`),
    )
    await Promise.all(racers.map((racer) => racer.prints(/ready/)))
    holder.kill('SIGKILL')
    await holder.finished
    for (const racer of racers) racer.stdin.write('go')
    const outcomes = await Promise.all(racers.map(async (racer) => (await racer.prints(/\n.+\n/)).split('\n')[1]))
    expect(outcomes.toSorted()).toEqual([...range(count - 1, () => 'LEVEL_LOCKED'), 'open'])
    holder = racers[outcomes.indexOf('open')]
    for (const loser of racers) if (loser !== holder) loser.kill('SIGKILL')
  }
  expect(filesOf(location, /sock$/)).toHaveLength(1)
}
