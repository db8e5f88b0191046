// Records every change that a writer makes to its files, and plays the changes back between a reader's I/O steps.

import { expect } from 'vitest'
import { verify } from '../../src/engine/admin/verify.ts'
import { Directory } from '../../src/host/directory.ts'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { create } from '../support/stores.js'
import { History } from './history.js'
import { entriesOf, LOCATION, OPTIONS, using } from './simulator.js'

/** Each change is a function that repeats it on another file system. `resolved` counts the writes promised by then. */
function record(fs, history) {
  const changes = []
  const note = (apply) => changes.push({ apply, resolved: history.resolved })
  const [open, rename, remove] = [fs.open, fs.rename, fs.remove].map((method) => method.bind(fs))
  const update = (other, path, change) => {
    const file = other.open(path, 'update')
    change(file)
    file.close()
  }
  fs.open = (path, mode) => {
    const file = open(path, mode)
    if (mode === 'create') note((other) => other.open(path, mode).close())
    return {
      ...file,
      write(source, offset, length, position) {
        const bytes = Buffer.from(source.subarray(offset, offset + length))
        // A reader may see the first half of a write without the second.
        for (const end of [length >> 1, length])
          note((other) => update(other, path, (f) => f.write(bytes, 0, end, position)))
        return file.write(source, offset, length, position)
      },
      truncate(length) {
        note((other) => update(other, path, (f) => f.truncate(length)))
        file.truncate(length)
      },
    }
  }
  fs.rename = (from, to) => note((other) => other.rename(from, to)) && rename(from, to)
  fs.remove = (path) => remove(path).then(() => note((other) => other.remove(path)))
  return changes
}

/**
 * Short openings with sync writes, which preallocate the log and truncate it again, and with flushes and compactions.
 */
async function recordWriter(seed, rounds) {
  const [fs, history] = [new MemoryFileSystem(), new History(seed)]
  await using(fs, {}, () => {})
  const start = fs.afterKill()
  const changes = record(fs, history)
  let truncations = 0
  fs.onStep = (operation) => operation === 'truncate' && truncations++
  for (let round = 0; round < rounds; round++) {
    await using(fs, { writeBufferSize: 1500 }, async (db) => {
      await history.write(db, true)
      await (round % 3 === 1 ? history.clear(db, true) : history.write(db, round % 2 === 0))
      if (round % 3 === 2) await db.compactRange()
    })
  }
  expect(truncations).toBeGreaterThan(0)
  return { start, changes, history }
}

const CALLS = {
  refresh: (_, reader) => reader.refresh().then(() => entriesOf(reader)),
  open: (fs) => using(fs, { readOnly: true }, entriesOf),
  verify: async (fs) => void expect(await verify(new Directory(fs, LOCATION))).toEqual([]),
}

/** After each of the writer's changes the reader makes a call, and the next few changes land at one of its steps. */
export async function followAtEachStep(call, { seed, rounds, share }) {
  const { start, changes, history } = await recordWriter(seed, rounds)
  const random = seeded(seed)
  const cases = range(changes.length).flatMap((position) => [0, random.pick([2, 20])].map((lag) => [position, lag]))
  for (const [position, wantedLag] of cases) {
    for (let at = 0, steps = 1; at < steps; at++) {
      if (at > 0 && random(share) > 0) continue
      const fs = start.afterKill()
      const play = (from, to) => changes.slice(from, to).map(({ apply }) => apply(fs))
      const lag = Math.min(wantedLag, position)
      play(0, position - lag)
      const reader = create(LOCATION, { ...OPTIONS, readOnly: true, fs })
      await reader.open()
      play(position - lag, position)
      const leap = random.pick([1, 1, 4, 12, 40])
      steps = 0
      fs.onStep = () => steps++ === at && play(position, position + leap)
      try {
        const entries = await CALLS[call](fs, reader)
        if (entries !== undefined) history.check(entries, changes[position].resolved)
        expect(reader.warnings).toEqual([])
      } catch (cause) {
        throw new Error(`Seed ${seed}: ${leap} changes from ${position} on, before step ${at}: ${cause.message}`, {
          cause,
        })
      }
      await reader.close()
    }
  }
  expect(changes.length).toBeGreaterThan(rounds * 12)
}
