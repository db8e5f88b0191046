// Damages a small store in many ways, and checks that each is noticed and can be repaired.

import { basename } from 'node:path'
import { crc32 } from 'node:zlib'
import { expect } from 'vitest'
import { repair } from '../../src/engine/admin/repair.ts'
import { verify } from '../../src/engine/admin/verify.ts'
import { murmur3 } from '../../src/filters/index.ts'
import { Directory } from '../../src/host/directory.ts'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { range, seeded } from '../support/random.js'
import { create, dels, key, puts } from '../support/stores.js'

const KEYS = range(30, key)

/**
 * Two levels, a tombstone, every filter kind, a range tombstone in the manifest, and another in the log. Closed
 * cleanly.
 */
async function smallStore() {
  const fs = new MemoryFileSystem()
  let expected
  for (const [round, type] of ['bloom', 'blocked', 'scalable', 'fuse', 'bloom'].entries()) {
    const db = create('/store', { fs, filter: { type }, blockSize: 100, writeBufferSize: 2400, autoCompact: false })
    const bounds = { gte: key(round * 6), lt: key(round * 6 + 3) }
    await db.batch([
      ...puts(
        KEYS.filter((_, i) => i % (round * 3 + 2) === 0),
        () => `round ${round} `.repeat(3),
      ),
      ...dels([key(round * 4)]),
    ])
    // A clear of a quarter of a memtable is a range tombstone.
    if (round >= 3) await db.put(bounds.gte, 'x'.repeat(600)).then(() => db.clear(bounds))
    if (round === 0) await db.compactRange()
    else if (round < 4) await db.flush()
    else await db.put(key(1), 'last')
    expected = await db.iterator().all()
    await db.close()
  }
  // Only repair reads the backup of the range tombstones.
  const names = fs.list('/store').filter((name) => name !== 'bloom-level.clears')
  expect([names.length, fs.list('/store').length]).toEqual([6, 7])
  return { fs, expected, files: names.map((name) => `/store/${name}`) }
}

export function withFile(fs, path, bytes) {
  const copy = fs.afterKill()
  copy.setFile(path, bytes)
  return copy
}

/** Each way of reading gives its result, or its error. */
async function readEveryWay(fs) {
  const db = create('/store', { fs, cacheSize: 1000, autoCompact: false })
  const failure = await db.open().catch((error) => error.cause)
  if (failure) return { results: [failure], warnings: [] }
  const reads = [
    db.iterator().all(),
    db
      .iterator({ reverse: true })
      .all()
      .then((entries) => entries.reverse()),
    db.getMany(KEYS).then((values) => KEYS.map((k, i) => [k, values[i]]).filter(([, value]) => value !== undefined)),
  ]
  const results = await Promise.all(reads.map((read) => read.catch((error) => error)))
  await db.close()
  return { results, warnings: db.warnings }
}

async function expectNoticed(fs, path, expected, what) {
  const { results, warnings } = await readEveryWay(fs)
  for (const result of results) {
    if (result instanceof Error)
      expect([result.code, result.message.includes(path)], what).toEqual(['LEVEL_CORRUPTION', true])
    else expect(result, what).toEqual(expected)
  }
  if (!results.some((result) => result instanceof Error))
    expect(warnings, what).toMatchObject([{ code: 'FILTER_DAMAGED', file: path }])
  expect(await verify(new Directory(fs, '/store')), what).toMatchObject([{ file: path }])
}

/** Flips every `stride`th byte of each file. Returns how many. */
export async function flipBytes(stride) {
  let cases = 0
  const { fs, expected, files } = await smallStore()
  for (const path of files) {
    for (let at = 0; at < fs.readFile(path).length; at += stride, cases++) {
      const bytes = fs.readFile(path)
      bytes[at] ^= at % 2 ? 0xff : 1 << (at % 8)
      await expectNoticed(withFile(fs, path, bytes), path, expected, `byte ${at} of ${path}`)
    }
  }
  return cases
}

/** Removes each file, swaps it with each other, and cuts it at every `stride`th byte. Returns the number of cases. */
export async function cutFiles(stride) {
  let cases = 0
  const { fs, expected, files } = await smallStore()
  for (const path of files) {
    const bytes = fs.readFile(path)
    const others = files.filter((other) => other !== path).map((other) => fs.readFile(other))
    for (const [i, replacement] of [
      null,
      ...others,
      ...range(Math.ceil(bytes.length / stride), (i) => bytes.subarray(0, i * stride)),
    ].entries()) {
      const damaged = withFile(fs, path, replacement)
      await expectNoticed(damaged, path, expected, `case ${i} of ${path}`)
      cases++
      if (i > 8 && i % 10 > 0) continue
      await repair(new Directory(damaged, '/store'))
      expect(await verify(new Directory(damaged, '/store'))).toEqual([])
    }
  }
  return cases
}

/** Changes a few bytes of a frame and mends its checksum. Returns how many reads failed. */
export async function fuzzBehindChecksums(seed, rounds) {
  const { fs, files } = await smallStore()
  const random = seeded(seed)
  let errors = 0
  for (let round = 0; round < rounds; round++) {
    const path = random.pick(files)
    const bytes = fs.readFile(path)
    const frames = []
    for (let at = path.endsWith('.sst') ? 0 : 12; at + 12 < bytes.length; at = frames.at(-1).end) {
      frames.push({ start: at, end: at + 12 + bytes.readUInt32LE(at + 8) })
    }
    const { start, end } = random.pick(frames)
    for (let changes = 1 + random(3); changes > 0; changes--) {
      const at = start + 12 + random(end - start - 12)
      bytes.fill(random.pick([0, 1, 0x7f, 0x80, 0xff, random(256)]), at, Math.min(at + random.pick([1, 1, 6]), end))
    }
    // A filter's byte form ends in a checksum of its own.
    if (path.endsWith('.sst') && bytes[start + 12] === 2)
      bytes.writeUInt32LE(murmur3(bytes.subarray(start + 13, end - 4)), end - 4)
    bytes.writeUInt32LE(crc32(bytes.subarray(start + 4, end), Number(/\d+/.exec(basename(path)) ?? 0)), start)

    const damaged = withFile(fs, path, bytes)
    const problems = await verify(new Directory(damaged, '/store'))
    for (const error of (await readEveryWay(damaged.afterKill())).results.filter((result) => result instanceof Error)) {
      expect(error.code, `round ${round}: ${error.stack}`).toBe('LEVEL_CORRUPTION')
      expect(problems, `round ${round}: ${error.stack}`).not.toEqual([])
      errors++
    }
    if (round % 5 > 0) continue
    await repair(new Directory(damaged, '/store'))
    expect(await verify(new Directory(damaged, '/store')), `round ${round}`).toEqual([])
  }
  return errors
}
