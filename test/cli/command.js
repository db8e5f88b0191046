// Runs the built command in a directory of the test's own. Starting Node takes far longer than most commands, so `run`
// stays in this process. `start` makes a real one, for pipes, signals and locks.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { test as base, vi } from 'vitest'
import { run } from '../../src/cli/program.ts'
import { BloomLevel } from '../../src/index.ts'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const MAIN = join(ROOT, 'dist/cli/main.js')
export const AS_BYTES = { keyEncoding: 'buffer', valueEncoding: 'buffer' }

function outcome(code, out, err) {
  const bytes = Buffer.concat(out)
  return { code, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() }
}

/** A running program, with `result` for when it has ended. */
export function launch(program, args, options) {
  const child = spawn(program, args, options)
  const [out, err] = [child.stdout, child.stderr].map((stream) => {
    const chunks = []
    stream.on('data', (chunk) => chunks.push(chunk))
    return chunks
  })
  child.stdin.on('error', () => {})
  const result = once(child, 'close').then(([code]) => outcome(code, out, err))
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

  /** One at a time: it borrows this process's directory, output and exit code. */
  async run(words, ...more) {
    const [out, err] = [[], []]
    const spies = [
      vi.spyOn(process.stdout, 'write').mockImplementation((data) => out.push(Buffer.from(data)) > 0),
      vi.spyOn(process.stderr, 'write').mockImplementation((data) => err.push(Buffer.from(data)) > 0),
    ]
    const home = process.cwd()
    process.chdir(this.root)
    try {
      await run([...words.split(' '), ...more])
      return outcome(process.exitCode ?? 0, out, err)
    } finally {
      process.exitCode = undefined
      process.chdir(home)
      for (const spy of spies) spy.mockRestore()
    }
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
})

export function numbered(count) {
  return Array.from({ length: count }, (_, i) => [`key-${String(i).padStart(6, '0')}`, `value ${i}`])
}

/** Exports a store of these entries, and imports the export. */
export async function roundTrip(here, entries) {
  await here.fill('db', entries, AS_BYTES)
  const exported = await here.run('export db')
  here.write('backup.jsonl', exported.bytes)
  const { stderr } = await here.run('import restored backup.jsonl')
  const [before, after] = await Promise.all(
    ['db', 'restored'].map((name) => here.entries(name, { keyEncoding: 'hex', valueEncoding: 'base64' })),
  )
  return { text: exported.stdout, stderr, same: JSON.stringify(before) === JSON.stringify(after) }
}
