// Runs the built command with a temporary directory of its own, so that a test can see what it leaves there.

import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { launch, MAIN } from '../cli/command.js'

/** A working directory that holds `files`, and is removed when the test ends. */
export function workspace(files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'bloom-level-test-'))
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }))
  const temp = join(cwd, 'temp')
  mkdirSync(temp)
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text)

  function start(...args) {
    const env = { ...process.env, TMPDIR: temp, TEMP: temp }
    return launch(process.execPath, [MAIN, ...args], { cwd, env })
  }
  return { cwd, start, run: (...args) => start(...args).result, leftovers: () => readdirSync(temp) }
}
