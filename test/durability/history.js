// A record of the writes that a store was given and of what it promised, and the check that it keeps that promise.

import { range, seeded } from '../support/random.js'

const KEYS = 150
/** How a sync write can fail when it is in the log already: in the sync, or in the check of the lock beside it. */
const AFTER_APPENDING = /reopen the store|Could not check|lost its lock/
const keyOf = (number) => `key ${String(number).padStart(4, '0')}`

function apply(state, { operations = [], bounds, limit }) {
  for (const { type, key, value } of operations) type === 'put' ? state.set(key, value) : state.delete(key)
  const inRange = bounds ? [...state.keys()].filter((key) => key >= bounds.gte && key < bounds.lt) : []
  for (const key of inRange.sort().slice(0, limit)) state.delete(key)
  return state
}

export class History {
  /** Batches and clears, in the order of their calls. */
  writes = []
  /** How many of the first writes must survive a kill, and how many a loss of power. */
  resolved = 0
  synced = 0

  /** Keys that rise are flushed straight to the last level, and others go through level 0. */
  constructor(seed, { rising = false } = {}) {
    this.random = seeded(seed)
    this.rising = rising
  }

  /** For a store that already holds these entries, durably. */
  static of(entries, seed) {
    const writes = [{ operations: entries.map(([key, value]) => ({ type: 'put', key, value })) }]
    return Object.assign(new History(seed), { writes, resolved: 1, synced: 1 })
  }

  copy() {
    return Object.assign(new History(0), this, { writes: [...this.writes], random: seeded(this.writes.length) })
  }

  write(db, sync) {
    const { random } = this
    const number = this.writes.length + 1
    const operations = range(2 + random(4), (i) => {
      const key = keyOf(this.rising ? number * 5 + i : random(KEYS))
      return i === 0 || random(5)
        ? { type: 'put', key, value: `${number} ${random.bytes(12).toString('base64')}` }
        : { type: 'del', key }
    })
    return this.record({ operations, sync }, db.batch(operations, { sync }))
  }

  /** With the simulator's tiny memtable, a clear of more than two keys is a range tombstone. */
  clear(db, sync) {
    const keys = this.rising ? this.writes.length * 5 + 1 : KEYS
    const from = this.random(keys)
    const bounds = { gte: keyOf(from >> 1), lt: keyOf(from + this.random(keys >> 1)) }
    const limit = this.random(3) ? undefined : 1 + this.random(8)
    return this.record({ bounds, limit, sync }, db.clear({ ...bounds, limit, sync }))
  }

  async record(write, done) {
    const number = this.writes.push(write)
    await done.catch((error) => {
      write.refused = true
      write.isInDoubt = write.sync && AFTER_APPENDING.test(error.message)
      throw error
    })
    this.resolved = Math.max(this.resolved, number)
    if (write.sync) this.synced = Math.max(this.synced, number)
  }

  /** Throws unless the entries are those of a prefix of whole writes, `least` of them or more. Returns its length. */
  check(entries, least) {
    const isFound = (state) => state.size === entries.length && entries.every(([k, v]) => state.get(k) === v)
    let states = [new Map()]
    let length = least === 0 && entries.length === 0 ? 0 : -1
    for (const [i, write] of this.writes.entries()) {
      // A refused write has not happened, unless it was only its sync that failed.
      if (!write.refused) for (const state of states) apply(state, write)
      else if (write.isInDoubt) states = states.flatMap((state) => [state, apply(new Map(state), write)])
      if (i + 1 >= least && states.some(isFound)) length = i + 1
    }
    if (length === -1) throw new Error(`The store holds no prefix of whole writes with the ${least} promised in it`)
    return length
  }
}
