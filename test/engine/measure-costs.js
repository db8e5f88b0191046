// Plays one history on real files at the usual sizes, and prints what it cost. It counts the bytes of the whole process,
// so each store needs a process of its own, and Linux.
//
//   node test/engine/measure-costs.js bloom-level|classic-level SEED PHASES

import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { CostHistory } from './cost-histories.js'

const [name, seed, phases] = process.argv.slice(2)
const { ClassicLevel } = await import(name)
const location = mkdtempSync(join(tmpdir(), 'bloom-level-costs-'))
const writtenBytes = () => Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'latin1'))[1])
const sizeOf = (file) => statSync(join(location, file), { throwIfNoEntry: false })?.size ?? 0
const diskBytes = () => readdirSync(location).reduce((total, file) => total + sizeOf(file), 0)
const costs = { peakBytes: 0, restShare: 0 }
const watch = setInterval(() => Object.assign(costs, { peakBytes: Math.max(costs.peakBytes, diskBytes()) }), 10)

/** Node's own wake-ups are writes too, so a few bytes don't count as work. */
async function untilQuiet() {
  for (let before = 0; writtenBytes() - before > 4000; await sleep(100)) before = writtenBytes()
}

const host = {
  async open() {
    const db = new ClassicLevel(location, { valueEncoding: 'buffer' })
    await db.open()
    return db
  },
  // Long enough for bloom-level to notice that it is idle.
  pause: () => sleep(name === 'bloom-level' ? 1050 : 0).then(untilQuiet),
  restart: ({ db }) => db.close().then(host.open),
  async rest({ db, liveBytes }) {
    await db.flush?.()
    await untilQuiet()
    costs.restShare = Math.max(costs.restShare, diskBytes() / (1.5 * liveBytes + 10e6))
  },
}

await new CostHistory(Number(seed), 4 << 20, host).play(Number(phases))
clearInterval(watch)
rmSync(location, { recursive: true })
console.log(JSON.stringify({ ...costs, writtenBytes: writtenBytes() }))
