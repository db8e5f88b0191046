// File systems that a test can watch and slow down.

import { setImmediate } from 'node:timers/promises'
import { MemoryFileSystem } from './memory-file-system.js'
import { seeded } from './random.js'

/** Counts the reads of tables: `direct` ones hold the event loop, and `fetched` ones don't. */
export class WatchedDisk extends MemoryFileSystem {
  direct = 0
  fetched = 0
  bytes = 0
  logBytes = 0
  inFlight = 0
  mostInFlight = 0

  open(path, mode) {
    const file = super.open(path, mode)
    const counted = (moved) => {
      this[path.endsWith('.sst') ? 'bytes' : 'logBytes'] += moved
      return moved
    }
    if (path.endsWith('.wal')) {
      return {
        ...file,
        read: (...call) => counted(file.read(...call)),
        fetch: (...call) => file.fetch(...call).then(counted),
      }
    }
    if (!path.endsWith('.sst')) return file
    return {
      ...file,
      read: (...call) => {
        this.direct++
        return counted(file.read(...call))
      },
      fetch: async (...call) => {
        this.fetched++
        this.mostInFlight = Math.max(this.mostInFlight, ++this.inFlight)
        return counted(await file.fetch(...call).finally(() => this.inFlight--))
      },
    }
  }

  /** The reads that `work` causes. */
  async during(work) {
    this.direct = this.fetched = this.bytes = this.mostInFlight = 0
    await work()
    const { direct, fetched, bytes, mostInFlight } = this
    return { direct, fetched, reads: direct + fetched, bytes, mostInFlight }
  }
}

/** A disk that is always 'quick' or 'slow', or keeps 'flipping'. Its fetches finish out of order. */
export function diskThatIs(mode, seed) {
  const fs = new WatchedDisk()
  const random = seeded(seed)
  fs.slow = () => mode === 'slow' || (mode === 'flipping' && random(2) === 0)
  fs.delayFetch = async () => {
    // Now and then for so long that other jobs begin and end meanwhile.
    if (random(200) === 0) for (let turns = random(60); turns > 0; turns--) await setImmediate()
    else if (random(8) === 0) await setImmediate()
    else for (let ticks = random(4); ticks > 0; ticks--) await undefined
  }
  return fs
}
