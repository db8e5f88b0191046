// Runs the built command as a user would, in a directory of the test's own.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { test as base } from 'vitest'
import { BloomLevel } from '../../src/index.ts'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const MAIN = join(ROOT, 'dist/cli/main.js')
export const AS_BYTES = { keyEncoding: 'buffer', valueEncoding: 'buffer' }

/** A running program, with `result` for when it has ended. */
export function launch(program, args, options) {
  const child = spawn(program, args, options)
  const [out, err] = [child.stdout, child.stderr].map((stream) => {
    const chunks = []
    stream.on('data', (chunk) => chunks.push(chunk))
    return chunks
  })
  child.stdin.on('error', () => {})
  const result = once(child, 'close').then(([code]) => {
    const bytes = Buffer.concat(out)
    return { code, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() }
  })
  return Object.assign(child, { result })
}

class Place {
  root = mkdtempSync(join(tmpdir(), 'bloom-level-cli-'))

  path(...names) {
    return join(this.root, ...names)
  }

  write(name, content) {
    writeFileSync(this.path(name), content)
    return this.path(name)
  }

  /** `words` are split at spaces, and `more` are passed as they are. */
  start(words, ...more) {
    return launch(process.execPath, [MAIN, ...words.split(' '), ...more], { cwd: this.root })
  }

  run(words, ...more) {
    return this.start(words, ...more).result
  }

  async json(words, ...more) {
    return JSON.parse((await this.run(words, ...more, '--json')).stdout)
  }

  async withStore(name, options, work) {
    const db = new BloomLevel(this.path(name), options)
    db.on('warning', () => {})
    await db.open()
    try {
      return await work(db)
    } finally {
      await db.close()
    }
  }

  fill(name, entries, options = {}) {
    return this.withStore(name, options, async (db) => {
      await db.batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
      await db.flush()
    })
  }

  entries(name, options = {}) {
    return this.withStore(name, { readOnly: true, ...options }, (db) => db.iterator().all())
  }

  /** The name and content of each file in a directory. */
  files(name) {
    return readdirSync(this.path(name)).map((file) => [file, readFileSync(this.path(name, file), 'base64')])
  }
}

export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern
  here: async ({}, use) => {
    const place = new Place()
    await use(place)
    rmSync(place.root, { recursive: true, force: true })
  },
}).concurrent

export function numbered(count) {
  return Array.from({ length: count }, (_, i) => [`key-${String(i).padStart(6, '0')}`, `value ${i}`])
}
