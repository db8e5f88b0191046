import { describe, expect, test } from 'vitest'
import { repair } from '../../dist/engine/upkeep/repair.js'
import { Directory } from '../../dist/host/directory.js'
import { MemoryFileSystem, systemError } from '../support/memory-file-system.js'
import { seeded } from '../support/random.js'
import { create } from '../support/stores.js'
import { checkCrashPoint, checkRecovery, crashPoints, History, LOCATION, workload } from './simulator.js'

/** Crashes a workload at every step, and the recovery from some of those crashes at every step too. */
async function simulate(seed, writes, skipsSync = () => false) {
  const random = seeded(seed)
  const fs = Object.assign(new MemoryFileSystem(), { skipsSync })
  const history = new History(seed)
  const tally = { points: 0, crashes: 0, steps: new Set() }
  const check = async (point) => {
    tally.points++
    tally.crashes += await checkCrashPoint(point, random)
    tally.steps.add(point.step.replace(/\/.*\/|-\d+/g, ''))
  }
  for (const point of await crashPoints(fs, history, () => workload(fs, history, writes))) {
    await check(point)
    if (random(25) > 0) continue
    const left = random(3) ? point.fs.afterKill() : point.fs.afterPowerLoss(random)
    const later = point.history.copy()
    // What a kill left unsynced is not promised to outlive a loss of power that follows.
    later.resolved = later.synced
    for (const again of await crashPoints(left, later, () => checkRecovery(left, later, later.synced)))
      await check(again)
  }
  return tally
}

test('after a kill or a loss of power at any step, the store holds a prefix of whole batches, seeds 1 and 2', async () => {
  let points = 0
  for (const seed of [1, 2]) {
    const tally = await simulate(seed, 56)
    points += tally.points
    const kinds = ['create', 'write', 'sync', 'remove'].flatMap((step) => [`${step} log.wal`, `${step} table.sst`])
    expect([...tally.steps]).toEqual(
      expect.arrayContaining([...kinds, 'mkdir store', 'rename bloom-level.manifest.new']),
    )
  }
  expect(points).toBeGreaterThan(5000)
})

describe('the simulator notices a missing sync', () => {
  const calledFrom = (caller) => () => caller.test(new Error().stack)
  const SYNCS = {
    'of a table': (path) => path.endsWith('.sst'),
    'of the manifest': (path) => path.endsWith('.new'),
    'of a new log': (path) => path.endsWith('.wal') && calledFrom(/writeFile/)(),
    'of the log, for a sync write': (path) => path.endsWith('.wal') && calledFrom(/write-queue/)(),
    'of a log before the next begins': (path) => path.endsWith('.wal') && calledFrom(/retire|freezeMemtable/)(),
    'of the directory, before the manifest names a file': (path) => path === LOCATION && calledFrom(/stageManifest/)(),
    'of the directory, after the manifest is renamed': calledFrom(/publishManifest/),
    "of a new store's parent directory": (path) => path === '/data',
  }

  test.each(Object.entries(SYNCS))('%s', async (_, skipsSync) => {
    await expect(simulate(1, 70, skipsSync)).rejects.toThrow(/After a crash before/)
  })

  test('of the directory, before opening sweeps away what the manifest no longer names', async () => {
    const killThenLosePower = async (skipsSync) => {
      const fs = Object.assign(new MemoryFileSystem(), { skipsSync })
      const history = new History(1)
      const points = await crashPoints(fs, history, () => workload(fs, history, 20))
      for (const point of points.filter((_, i) => points[i - 1]?.step.startsWith('rename'))) {
        const later = Object.assign(point.history.copy(), { resolved: point.history.synced })
        const again = await crashPoints(point.fs, later, () => checkRecovery(point.fs, later, later.synced))
        for (const [i, early] of again.slice(0, 6).entries()) await checkCrashPoint(early, seeded(i))
      }
    }
    await killThenLosePower(() => false)
    await expect(killThenLosePower(calledFrom(/sweep/))).rejects.toThrow(/After a crash before/)
  })
})

test.each(['EIO', 'ENOSPC'])('%s at any one step is a clear error, and loses no accepted write', async (code) => {
  let errors = 0
  let failAt = 0
  for (let steps = 1; failAt < steps; failAt++) {
    const fs = new MemoryFileSystem()
    const history = new History(7)
    steps = 0
    fs.onStep = () => {
      if (steps++ === failAt) throw systemError(code)
    }
    await workload(fs, history, 50, (error) => {
      errors++
      expect(error, `step ${failAt}`).toMatchObject({
        code: 'LEVEL_IO_ERROR',
        message: expect.stringMatching(/\/.*simulated/),
      })
    })
    expect(fs.openFiles, `step ${failAt}`).toBe(0)
    await checkCrashPoint({ step: `the end, with an error at step ${failAt}`, fs, history }, seeded(failAt))
  }
  expect(failAt).toBeGreaterThan(500)
  expect(errors).toBeGreaterThan(100)
})

test.each([
  ['a table', /\.sst$/],
  ['the manifest', /manifest$/],
])('a repair of %s that crashes at any step can be run again, with the same result', async (_, victim) => {
  const fs = new MemoryFileSystem()
  const history = new History(3)
  await workload(fs, history, 20)
  const name = fs.list(LOCATION).find((candidate) => victim.test(candidate))
  const damaged = fs.readFile(`${LOCATION}/${name}`).fill(7, 20, 24)
  fs.setFile(`${LOCATION}/${name}`, damaged)
  await fs.syncDirectory(LOCATION)

  const repaired = async (files) => {
    await repair(new Directory(files, LOCATION))
    const db = create(LOCATION, { fs: files })
    const entries = await db.iterator().all()
    await db.close()
    const copies = files.list(LOCATION).filter((copy) => copy.startsWith(`${name}.damaged`))
    expect(copies.map((copy) => files.readFile(`${LOCATION}/${copy}`))).toContainEqual(damaged)
    return entries
  }
  const expected = await repaired(fs.afterKill())
  const points = await crashPoints(fs, history, () => repair(new Directory(fs, LOCATION)))
  for (const [i, point] of points.entries())
    expect(await repaired(point.fs.afterPowerLoss(seeded(i))), point.step).toEqual(expected)
  expect(points.length).toBeGreaterThan(10)
})
