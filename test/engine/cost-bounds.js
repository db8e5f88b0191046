// Plays a history at a 64th of the usual sizes, on a file system in memory and with a fake clock, and checks the bounds of
// docs/compaction.md on counted bytes and runs. The test file must replace the engine's Timer with fake-timer.js.

import { expect } from 'vitest'
import { fireTimers } from '../support/fake-timer.js'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { create } from '../support/stores.js'
import { turns } from '../support/waiting.js'
import { CostHistory } from './cost-histories.js'

const UNIT = 64 << 10
const OPTIONS = { writeBufferSize: UNIT, maxFileSize: UNIT / 2, valueEncoding: 'buffer' }
/** 10 MB, at this scale. */
const SLACK = 2.4 * UNIT
const runsOf = (db) => new Set(db.stats().tables.map(({ id, level }) => level || -id)).size

class Host {
  fs = new MemoryFileSystem()
  steps = 0
  writtenBytes = 0
  /** The worst value of each cost, as a share of its bound. */
  worst = { rest: 0, sessions: 0, written: 0 }
  mostRuns = 0

  async open() {
    const { fs } = this
    fs.onStep = () => this.steps++
    fs.open = (path, mode) => {
      const file = MemoryFileSystem.prototype.open.call(fs, path, mode)
      const write = (...call) => {
        if (fs === this.fs) this.writtenBytes += call[2]
        return file.write(...call)
      }
      return { ...file, write }
    }
    const db = create('/store', { ...OPTIONS, fs })
    await db.open()
    return db
  }

  /** Lets two ticks pass, and all the work that they start. */
  async pause() {
    for (let tick = 0; tick < 2; tick++) {
      fireTimers()
      for (let before = -1; before !== this.steps; await turns(5)) before = this.steps
    }
  }

  async rest({ db, liveBytes }) {
    await db.flush()
    this.note('rest', this.fs.usedBytes() / (1.5 * liveBytes + SLACK), db)
  }

  /** A killed process can't pay its debt, so the bound is checked when the next has opened the store. */
  async restart({ db, liveBytes }, how) {
    const noteDisk = (open) => this.note('sessions', this.fs.usedBytes() / (3 * liveBytes + SLACK), open)
    if (how === 'kill') this.fs = this.fs.afterKill()
    await db.close()
    if (how === 'close') noteDisk()
    const next = await this.open()
    noteDisk(next)
    return next
  }

  note(cost, share, db) {
    this.worst[cost] = Math.max(this.worst[cost], share)
    if (db) this.mostRuns = Math.max(this.mostRuns, runsOf(db))
  }
}

/** Returns how near each cost came to its bound. */
export async function checkCostBounds(seed, phases) {
  const host = new Host()
  const history = new CostHistory(seed, UNIT, host)
  await history.play(phases)
  // The log and a flush write each byte twice, with the files' overhead. classic-level writes random keys five to ten
  // times at these sizes, so six is well within half as much again.
  host.note('written', host.writtenBytes / (6 * history.userBytes + UNIT))
  for (const [cost, share] of Object.entries(host.worst)) expect(share, `${cost}, seed ${seed}`).toBeLessThanOrEqual(1)
  expect(host.mostRuns, `runs, seed ${seed}`).toBeLessThanOrEqual(16)
  return { ...host.worst, runs: host.mostRuns }
}
