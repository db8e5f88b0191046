// Runs abstract-level's own suite, which is written for tape. The argument holds the store's options as JSON.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import suite from 'abstract-level/test/index.js'
import test from 'tape'
import { BloomLevel } from '../../dist/index.js'

const base = mkdtempSync(join(tmpdir(), 'bloom-level-suite-'))
const storeOptions = JSON.parse(process.argv[2] ?? '{}')
let stores = 0
let tables = 0

class CountingTables extends BloomLevel {
  // The suite checks the options that its hooks see, so ours go in past them.
  _open(options) {
    return super._open({ ...storeOptions, ...options })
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

  close() {
    if (this.status === 'open') tables += this.stats().tables.length
    return super.close()
  }
}

suite({ test, factory: (options) => new CountingTables(join(base, String(stores++)), options) })

test.onFinish(() => {
  console.log(`# tables ${tables}`)
})
process.prependListener('exit', () => rmSync(base, { recursive: true, force: true }))
