// Seeded histories of ordinary use, for measuring what a store writes and keeps on disk. Each mixes puts in several key
// orders and value sizes, deletes, clears, snapshots, pauses, and short sessions that end in a close or a kill.
//
// All sizes are multiples of `unit`, the memtable's size, so one history can be played at any scale. The `host` opens
// and ends sessions, and passes time. Values don't compress.

import { range, seeded } from '../support/random.js'

const BATCH_LENGTH = 50
const NOISE = seeded(0).bytes(1 << 20)
const pad = (number) => String(number).padStart(10, '0')

export class CostHistory {
  /** The size of each live entry, for each of a few key spaces. */
  spaces = ['a', 'b', 'c'].map((prefix) => ({ prefix, sizes: new Map(), next: 0 }))
  snapshots = []
  liveBytes = 0
  /** The keys and values of all puts, and the keys of all deletions, those of clears too. */
  userBytes = 0
  /** The entries that were deleted or overwritten. */
  freedBytes = 0

  constructor(seed, unit, host) {
    Object.assign(this, { random: seeded(seed), unit, host })
  }

  async play(phases) {
    this.db = await this.host.open()
    for (let phase = 0; phase < phases; phase++) await this.random.pick(PHASES)(this, this.random.pick(this.spaces))
    await closeSnapshots(this)
    await this.host.rest(this)
    await this.db.close()
  }

  /** A function that gives value sizes: tiny, small, large, or tiny with a huge one now and then. */
  anySizes() {
    const { random, unit } = this
    const mixed = () => (random(200) === 0 ? unit >> 3 : 30)
    return random.pick([() => 30, () => 200, () => 1000, () => random(2000), () => unit >> 5, mixed])
  }

  /** A function that gives keys: random, rising, falling, in several streams, or from a set that is overwritten. */
  anyKeys(space) {
    const { random } = this
    const hot = random.pick([20, 500, 20_000])
    const numbers = random.pick([
      () => random(1e9),
      () => 2e9 + space.next++,
      () => 2e9 - ++space.next,
      () => (3 + random(6)) * 1e9 + space.next++,
      () => random(hot) * 50_000,
    ])
    return () => space.prefix + pad(numbers())
  }

  forget(space, key) {
    const size = space.sizes.get(key) ?? 0
    space.sizes.delete(key)
    this.liveBytes -= size
    this.freedBytes += size
    this.userBytes += key.length
  }

  put(space, key, size) {
    this.forget(space, key)
    space.sizes.set(key, key.length + size)
    this.liveBytes += key.length + size
    this.userBytes += size
    const start = this.random(NOISE.length - size)
    return { type: 'put', key, value: NOISE.subarray(start, start + size) }
  }

  async fill(space, bytes, nextKey = this.anyKeys(space), nextSize = this.anySizes()) {
    for (const end = this.userBytes + bytes; this.userBytes < end; ) {
      const batch = []
      const batchEnd = Math.min(end, this.userBytes + this.unit / 8)
      while (batch.length < BATCH_LENGTH && this.userBytes < batchEnd)
        batch.push(this.put(space, nextKey(), nextSize()))
      await this.db.batch(batch)
    }
  }

  async del(space, keys) {
    for (let i = 0; i < keys.length; i += BATCH_LENGTH) {
      const batch = keys.slice(i, i + BATCH_LENGTH)
      for (const key of batch) this.forget(space, key)
      await this.db.batch(batch.map((key) => ({ type: 'del', key })))
    }
  }

  /** `keys` are all the live keys from `gte` to their last. */
  clear(space, keys, gte = keys[0]) {
    for (const key of keys) this.forget(space, key)
    return keys.length > 0 ? this.db.clear({ gte, lte: keys.at(-1) }) : undefined
  }
}

const sortedKeys = (space) => [...space.sizes.keys()].sort()
const closeSnapshots = (h) => Promise.all(h.snapshots.splice(0).map((snapshot) => snapshot.close()))

const load = (h, space) => h.fill(space, h.unit * h.random.pick([0.3, 1, 3, 12]))

async function trickle(h, space) {
  const [nextKey, nextSize] = [h.anyKeys(space), h.anySizes()]
  for (let round = 0; round < 4; round++) {
    await h.fill(space, h.unit * h.random.pick([0.02, 1.1]), nextKey, nextSize)
    await h.host.pause()
  }
}

function deleteSome(h, space) {
  const [every, keeps] = [h.random.pick([2, 3, 10]), h.random(2) === 0]
  return h.del(
    space,
    sortedKeys(space).filter((_, i) => (i % every === 0) !== keeps),
  )
}

/** Replaces the largest values with tiny ones, or deletes them. */
async function shrink(h, space) {
  const large = sortedKeys(space).filter((key) => space.sizes.get(key) > 900)
  if (h.random(2)) await h.del(space, large)
  else for (const key of large) await h.db.batch([h.put(space, key, 1)])
}

async function clearRanges(h, space) {
  const keys = sortedKeys(space)
  const length = h.random.pick([3, Math.ceil(keys.length / 40), keys.length])
  const stride = Math.max(length * h.random.pick([1, 2, 5]), Math.ceil(keys.length / 200))
  for (let i = 0; i < keys.length; i += stride) await h.clear(space, keys.slice(i, i + length))
}

/** A log of a fixed length, whose oldest entries are cleared or deleted as new ones come. */
async function cappedLog(h, space) {
  const [keys, size, clears] = [sortedKeys(space), h.random.pick([200, h.unit >> 5]), h.random(2)]
  for (let step = 0; step < 150; step++) {
    keys.push(space.prefix + pad(9.5e9 + space.next++))
    await h.db.batch([h.put(space, keys.at(-1), size)])
    await (clears ? h.clear(space, [keys[step]], space.prefix) : h.del(space, [keys[step]]))
    if (step % 50 === 0) await h.host.pause()
  }
}

/** Writes a little that lasts, and fills and clears a scratch space. */
async function scratchWork(h, space) {
  const scratch = { prefix: `${space.prefix}5`, sizes: new Map() }
  for (let round = 0; round < 12; round++) {
    await h.fill(space, h.unit / 200)
    await h.fill(
      scratch,
      h.unit / 4,
      () => `${scratch.prefix}-${pad(h.random(1e9))}`,
      () => 30,
    )
    await h.clear(scratch, sortedKeys(scratch))
    if (round % 6 === 0) await h.host.pause()
  }
}

async function shortSessions(h, space) {
  const [nextKey, nextSize] = [h.anyKeys(space), h.anySizes()]
  const bytes = h.unit * h.random.pick([0.01, 0.12, 0.5])
  await closeSnapshots(h)
  for (const session of range(25)) {
    await (session === 12 ? h.random.pick([deleteSome, shrink])(h, space) : h.fill(space, bytes, nextKey, nextSize))
    h.db = await h.host.restart(h, h.random.pick(['close', 'close', 'kill']))
  }
}

const toggleSnapshot = (h) => (h.snapshots.length > h.random(2) ? closeSnapshots(h) : h.snapshots.push(h.db.snapshot()))
const rest = (h) => closeSnapshots(h).then(() => h.host.rest(h))

// biome-ignore format: a name that stands twice is picked twice as often
const PHASES = [
  load, load, load, load, trickle, deleteSome, shrink, clearRanges, cappedLog, scratchWork, shortSessions, toggleSnapshot, rest,
]
