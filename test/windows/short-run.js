// What Windows does differently: the lock, and files that can't be replaced or removed while another process has them
// open. It needs nothing but the built package, so it runs on Windows as it is, and under Wine by under-wine.sh.

import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { BloomLevel } from '../../dist/index.js'

/** Now and then Wine fails to create a process, before any of our code has run. */
function forkPatiently(...call) {
  for (let attempt = 1; ; attempt++) {
    try {
      return fork(...call)
    } catch (error) {
      if (error.code !== 'UNKNOWN' || attempt === 3) throw error
    }
  }
}

const OTHER_PROCESS = fileURLToPath(new URL('other-process.js', import.meta.url))
const HOLD_MS = 500
const running = new Set()

/** Resolves at the process's first message. `last` is always its latest. */
async function start(...args) {
  const child = forkPatiently(OTHER_PROCESS, args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
  const exited = once(child, 'exit')
  const other = {
    async next() {
      await Promise.race([once(child, 'message'), exited.then(() => assert.fail(`"${args[0]}" ended early`))])
    },
    async kill() {
      child.kill('SIGKILL')
      await exited
      running.delete(other)
    },
  }
  running.add(other)
  child.on('message', (message) => {
    other.last = message
  })
  await other.next()
  return other
}

const value = (i) => `value ${i} `.repeat(10)
const puts = (count) => Array.from({ length: count }, (_, i) => ({ type: 'put', key: `key ${i}`, value: value(i) }))
const tablesIn = (location) => readdirSync(location).filter((name) => name.endsWith('.sst'))
const assertWhole = async (location) => assert.deepEqual(await BloomLevel.verify(location), { ok: true, problems: [] })

/** Checks what the `write` role has written: whole batches, with none missing up to `synced`. */
async function assertBatches(db, synced) {
  const [first, last] = (await db.getMany(['a', 'z'])).map(Number)
  assert.equal(first, last)
  assert.ok(last >= synced, `batch ${synced} was synced, but the last is ${last}`)
  assert.equal((await db.keys().all()).length, last + 2)
}

/** Runs `work` while another process holds files, which it lets go after half a second. */
async function whileHeld(location, pattern, sharing, work) {
  const holder = await start('hold', location, pattern, sharing)
  assert.ok(holder.last.length > 0, `no file matches ${pattern}`)
  await Promise.all([work(), sleep(HOLD_MS).then(holder.kill)])
}

const CASES = {
  async 'a store is written, compacted on the worker, copied, reopened, repaired and destroyed'(location) {
    const db = new BloomLevel(location, { writeBufferSize: 500_000 })
    for (let round = 0; round < 3; round++) await db.batch(puts(10_000))
    await db.compactRange()
    assert.equal(tablesIn(location).length, db.stats().tables.length)
    await db.checkpoint(`${location} copy`)
    await db.close()
    for (const path of [location, `${location} copy`]) {
      const reopened = new BloomLevel(path)
      assert.equal(await reopened.get('key 9999'), value(9999))
      assert.equal((await reopened.keys().all()).length, 10_000)
      await reopened.close()
      await assertWhole(path)
      rmSync(join(path, 'bloom-level.manifest'))
      await BloomLevel.repair(path)
      await reopened.open()
      assert.equal((await reopened.keys().all()).length, 10_000)
      await reopened.close()
      await BloomLevel.destroy(path)
    }
    assert.deepEqual(readdirSync(join(location, '..')), [])
  },

  async 'a second writer is refused, in this process or another, until the first closes'(location) {
    const db = new BloomLevel(location)
    await db.open()
    await assert.rejects(new BloomLevel(location).open(), (error) => error.cause.code === 'LEVEL_LOCKED')
    assert.equal((await start('try to open', location)).last, 'LEVEL_LOCKED')
    await db.close()
    assert.equal((await start('try to open', location)).last, 'opened')
  },

  async 'processes share a store, and take over from a leader that is killed'(location) {
    const names = ['first', 'second']
    const counters = [await start('count', location, names[0]), await start('count', location, names[1])]
    const db = new BloomLevel(location, { multiprocess: true, valueEncoding: 'json' })
    for (const [i, counter] of counters.entries()) {
      for (const goal = counter.last + 100; counter.last < goal; ) {
        await counter.next()
        const { last } = counter
        await db.put('own', last)
        assert.ok(db.getSync(names[i]) >= last)
      }
      await Promise.all([counter.kill(), db.put('own', 0)])
    }
    await db.put('own', -1, { sync: true })
    const [total, first, second, own] = await db.getMany(['total', ...names, 'own'])
    assert.deepEqual([total, own], [first + second, -1])
    await db.close()
    await BloomLevel.destroy(location)
  },

  async 'readers beside a writer see whole batches, and do not stop it'(location) {
    const writer = await start('write', location)
    for (let round = 0; round < 20 || writer.last < 300; round++) {
      const synced = writer.last
      const reader = new BloomLevel(location, { readOnly: true })
      await reader.open()
      await writer.next()
      await assertBatches(reader, synced)
      const syncedSince = writer.last
      await reader.refresh()
      await assertBatches(reader, syncedSince)
      await reader.close()
    }
  },

  async 'a killed writer leaves no lock, and loses no synced write'(location) {
    for (let round = 1; round <= 3; round++) {
      const writer = await start('write', location)
      while (writer.last < round * 50) await writer.next()
      await writer.kill()
      const db = new BloomLevel(location)
      await assertBatches(db, writer.last)
      await db.close()
      await assertWhole(location)
    }
  },

  async 'a flush waits for a manifest that another process holds'(location) {
    const db = new BloomLevel(location)
    for (const sharing of ['shared', 'unshared']) {
      await db.put(sharing, 'before')
      await whileHeld(location, 'manifest$', sharing, () => db.flush())
      await db.put(sharing, 'after', { sync: true })
    }
    await db.close()
    await db.open()
    assert.deepEqual(await db.values().all(), ['after', 'after'])
    await db.close()
  },

  async 'tables and logs that another process holds do not stop a compaction, and are removed later'(location) {
    const db = new BloomLevel(location)
    await db.batch(puts(100))
    await db.flush()
    await db.batch(puts(200))
    await whileHeld(location, '(sst|wal)$', 'shared', () => db.compactRange())
    await db.put('last', 'write', { sync: true })
    await db.close()
    await db.open()
    assert.equal((await db.keys().all()).length, 201)
    assert.equal(tablesIn(location).length, db.stats().tables.length)
    await db.close()
  },

  async 'opening waits for files that another process holds'(location) {
    const db = new BloomLevel(location)
    await db.batch(puts(100))
    await db.flush()
    await db.put('in the log', 'kept')
    await db.close()
    for (const [pattern, readOnly] of [
      ['manifest$', false],
      ['sst$', true],
      ['wal$', false],
    ]) {
      await whileHeld(location, pattern, 'unshared', async () => {
        await db.open({ readOnly })
        assert.deepEqual(await db.getMany(['key 7', 'in the log']), [value(7), 'kept'])
      })
      await db.close()
    }
  },
}

console.log(`Node ${process.versions.node} on ${process.platform}`)
let failures = 0
for (const [name, run] of Object.entries(CASES)) {
  const parent = mkdtempSync(join(tmpdir(), 'bloom-level-'))
  const startMs = performance.now()
  try {
    await run(join(parent, 'störe'))
    await Promise.all([...running].map((other) => other.kill()))
    rmSync(parent, { recursive: true })
    console.log(`ok: ${name} (${Math.round(performance.now() - startMs)} ms)`)
  } catch (error) {
    failures++
    console.log(`FAILED: ${name}\n`, error)
  }
}
// A case that failed may have left a store or a process open.
process.exit(failures === 0 ? 0 : 1)
