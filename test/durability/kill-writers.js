// Kills real writers at random moments, on real files and with compaction on its worker, and checks what they leave.
// Usage: node test/durability/kill-writers.js [kills] [seed]

import assert from 'node:assert/strict'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { BloomLevel } from '../../dist/index.js'
import { start } from '../support/child.js'
import { seeded } from '../support/random.js'

const [kills = 200, seed = 1] = process.argv.slice(2).map(Number)
const SLOTS = 3001
const PARTS = 8

// Batch n overwrites all parts of one slot, and the count. Once it has resolved, n is noted in a file outside the store.
const WRITER = `
  import { openSync, writeSync } from 'node:fs'
  import { randomBytes } from 'node:crypto'
  const [location, notes] = args
  console.log('started')
  const db = new BloomLevel(location, { writeBufferSize: 128 << 10, maxFileSize: 128 << 10 })
  const fd = openSync(notes, 'r+')
  for (let n = Number((await db.get('count')) ?? 0) + 1; ; n++) {
    const value = n + ' ' + randomBytes(60).toString('hex')
    const parts = Array.from({ length: ${PARTS} }, (_, part) => ({ type: 'put', key: part + ' ' + ((n * 7) % ${SLOTS}), value }))
    await db.batch([...parts, { type: 'put', key: 'count', value: String(n) }], { sync: n % 100 === 0 })
    writeSync(fd, String(n).padStart(12), 0)
    if (n % 100 === 0) console.log('writing')
  }`

const random = seeded(seed)
const directory = mkdtempSync(join(tmpdir(), 'bloom-level-kill-'))
const [location, notes] = [join(directory, 'store'), join(directory, 'resolved')]
let count = 0
try {
  writeFileSync(notes, '0')
  const empty = new BloomLevel(location)
  await empty.open()
  await empty.close()
  for (let kill = 1; kill <= kills; kill++) {
    const writer = start(WRITER, [location, notes])
    await writer.prints(/started/)
    // Some kills come early, during recovery from the one before.
    if (random(4)) await writer.prints(/writing/).then(() => sleep(random(400)))
    else await sleep(random(40))
    writer.kill('SIGKILL')
    const { signal, stderr } = await writer.finished
    assert.equal(signal, 'SIGKILL', stderr)

    // Read-only, so that recovery is left to the next writer.
    const db = new BloomLevel(location, { readOnly: true })
    const entries = new Map(await db.iterator().all())
    await db.close()
    count = Number(entries.get('count') ?? 0)
    const where = `kill ${kill} of seed ${seed}`
    assert.ok(count >= Number(readFileSync(notes, 'utf8')), `${where}: a resolved write is lost`)
    assert.equal(entries.size, count && Math.min(count, SLOTS) * PARTS + 1, `${where}: keys are missing or stray`)
    for (let n = count; n > Math.max(count - SLOTS, 0); n--) {
      for (let part = 0; part < PARTS; part++) {
        assert.ok(
          entries.get(`${part} ${(n * 7) % SLOTS}`).startsWith(`${n} `),
          `${where}: batch ${n} is split or lost`,
        )
      }
    }
  }
  assert.deepEqual(await BloomLevel.verify(location), { ok: true, problems: [] })
  console.log(`${kills} kills, ${count} batches, none lost or split`)
} finally {
  rmSync(directory, { recursive: true, force: true })
}
