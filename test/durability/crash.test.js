import { describe, expect, test } from 'vitest'
import { repair } from '../../src/engine/admin/repair.ts'
import { Directory } from '../../src/host/directory.ts'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { seeded } from '../support/random.js'
import { History } from './history.js'
import {
  checkCrashPoint,
  checkRecovery,
  crashPoints,
  EVERY_STEP,
  entriesOf,
  LOCATION,
  recoveryPoints,
  simulate,
  using,
  workload,
} from './simulator.js'

test.each([
  { seed: 1, rising: false },
  { seed: 2, rising: true },
])('a kill or a loss of power leaves a prefix of whole writes, seed $seed', async (options) => {
  const steps = await simulate({ ...options, rounds: 30, share: 14 })
  expect(steps).toEqual(expect.arrayContaining(EVERY_STEP))
})

describe('the simulator notices a missing sync', () => {
  const isStaged = (fs) => fs.list(LOCATION).includes('bloom-level.manifest.new')
  const hasWrites = (path, fs) => path.endsWith('.wal') && fs.readFile(path).length > 12
  const awaitsSync = ({ writes, synced }) => writes.slice(synced).some(({ sync }) => sync)
  const SYNCS = {
    'of a table': (path) => path.endsWith('.sst'),
    'of the manifest': (path) => path.endsWith('.new'),
    'of a new log': (path, fs) => path.endsWith('.wal') && !hasWrites(path, fs),
    'of the log, for a sync write': (path, fs, history) => hasWrites(path, fs) && awaitsSync(history),
    'of a log before the next begins': (path, fs, history) => hasWrites(path, fs) && !awaitsSync(history),
    'of the directory, before the manifest names a file': (path, fs) => path === LOCATION && isStaged(fs),
    'of the directory, after the manifest is renamed': (path, fs) => path === LOCATION && !isStaged(fs),
    "of a new store's parent directory": (path) => path === '/data',
  }

  test.each(Object.entries(SYNCS))('%s', async (_, skips) => {
    const [fs, history, random] = [new MemoryFileSystem(), new History(1), seeded(1)]
    fs.skipsSync = (path) => skips(path, fs, history)
    const points = await crashPoints(fs, history, () => workload(fs, history, 30))
    const losePower = async () => {
      for (const point of random.shuffle([...points, ...points, ...points])) {
        await checkRecovery(point.fs.afterPowerLoss(random), point.history.copy(), point.history.synced)
      }
    }
    await expect(losePower()).rejects.toThrow(/is damaged|holds no prefix/)
  })

  test('of the directory, before opening removes what the manifest no longer names', async () => {
    const [fs, history] = [new MemoryFileSystem(), new History(1)]
    const points = await crashPoints(fs, history, () => workload(fs, history, 6))
    const killThenLosePower = async (skips) => {
      for (const point of points.filter((_, i) => points[i - 1]?.step.startsWith('rename'))) {
        const left = point.fs.afterKill()
        let syncs = 0
        left.skipsSync = (path) => skips && path === LOCATION && syncs++ === 0
        const again = await recoveryPoints(left, point.history)
        for (const [i, early] of again.slice(1, 4).entries()) await checkCrashPoint(early, seeded(i))
      }
    }
    await killThenLosePower(false)
    await expect(killThenLosePower(true)).rejects.toThrow(/After a crash before/)
  })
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
    const copies = files.list(LOCATION).filter((copy) => copy.startsWith(`${name}.damaged`))
    expect(copies.map((copy) => files.readFile(`${LOCATION}/${copy}`))).toContainEqual(damaged)
    return using(files, {}, entriesOf)
  }
  const expected = await repaired(fs.afterKill())
  const points = await crashPoints(fs, history, () => repair(new Directory(fs, LOCATION)))
  for (const [i, point] of points.entries())
    expect(await repaired(point.fs.afterPowerLoss(seeded(i))), point.step).toEqual(expected)
  expect(points.length).toBeGreaterThan(10)
})
