// Runs the built command with a temporary directory of its own, so that a test can see what it leaves there.

import { spawn } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

/** A working directory that holds `files`, and is removed when the test ends. */
export function workspace(files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'bloom-level-test-'))
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }))
  const temp = join(cwd, 'temp')
  mkdirSync(temp)
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text)

  function start(...args) {
    const env = { ...process.env, TMPDIR: temp, TEMP: temp }
    const child = spawn(process.execPath, [MAIN, ...args], { cwd, env })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text))
    const done = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })))
    return { child, done }
  }
  return { cwd, start, run: (...args) => start(...args).done, leftovers: () => readdirSync(temp) }
}
