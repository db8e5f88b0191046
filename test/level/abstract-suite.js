// Runs abstract-level's own suite, which is written for tape. The argument holds the store's options as JSON,
// and among them `disk`, which puts the stores in memory on a disk that is 'quick', 'slow' or 'flipping'.
// With `multiprocess`, another handle holds the lock of each store, so the suite runs on followers.

import assert from 'node:assert/strict'
import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import suite from 'abstract-level/test/index.js'
import test from 'tape'
import { BloomLevel } from '../../src/index.ts'
import { storeOf } from '../../src/level/open-stores.ts'
import { FILE_SYSTEM } from '../../src/level/options.ts'
import { diskThatIs } from '../support/disks.js'

// tape's deep comparison takes most of the suite's time. Node's is no less strict, so tape's is left to judge the rest.
for (const name of ['same', 'deepEqual']) {
  const compare = test.Test.prototype[name]
  test.Test.prototype[name] = function (actual, expected, message, ...rest) {
    if (isDeepStrictEqual(actual, expected)) this.pass(message)
    else compare.call(this, actual, expected, message, ...rest)
  }
}

const { disk, ...storeOptions } = JSON.parse(process.argv[2] ?? '{}')
// Sharing needs real files. Syncing those of hundreds of stores takes minutes on a busy disk, and no time in memory.
const parent = storeOptions.multiprocess && existsSync('/dev/shm') ? '/dev/shm' : tmpdir()
const base = mkdtempSync(join(parent, 'bloom-level-suite-'))
const fs = disk && diskThatIs(disk, 1)
let stores = 0
let tables = 0

class CountingTables extends BloomLevel {
  #leader

  // The suite checks the options that its hooks see, so ours go in past them.
  async _open(options) {
    const own = { ...storeOptions, ...options, [FILE_SYSTEM]: fs }
    if (!own.multiprocess) return super._open(own)
    this.#leader = new BloomLevel(this.location, own)
    await this.#leader.open().catch((error) => Promise.reject(error.cause))
    await super._open({ ...own, errorIfExists: false })
    assert.equal(storeOf(this).writer, null)
  }

  async _close() {
    await super._close()
    await this.#leader?.close()
  }

  // A write resolves while its flush is still under way. Waiting for it makes the suite's reads meet real tables.
  async #flushed(written) {
    await written
    if (storeOptions.writeBufferSize && this.status === 'open') await this.flush()
  }

  _put(...call) {
    return this.#flushed(super._put(...call))
  }

  _batch(...call) {
    return this.#flushed(super._batch(...call))
  }

  // These two make blocking reads even on a slow disk, so their reads are left out of the count.
  _getSync(...call) {
    const direct = fs?.direct
    const result = super._getSync(...call)
    if (fs) fs.direct = direct
    return result
  }

  async _clear(...call) {
    const direct = fs?.direct
    await super._clear(...call)
    if (fs) fs.direct = direct
  }

  close() {
    if (this.status === 'open') tables += this.stats().tables.length
    return super.close()
  }
}

suite({
  test,
  factory: (options) => new CountingTables(join(base, ...String(stores++).padStart(4, '0').match(/../g)), options),
})

test.onFinish(() => {
  console.log(`# tables ${tables}\n# fetched ${fs?.fetched}\n# direct ${fs?.direct}`)
})
process.prependListener('exit', () => rmSync(base, { recursive: true, force: true }))
