// Projects outside the checkout, which install the packed package as users do.

import { execFile } from 'node:child_process'
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterAll } from 'vitest'
import { ROOT } from '../docs/pages.js'

export const root = fileURLToPath(ROOT)
export const base = mkdtempSync(join(tmpdir(), 'bloom-level-package-'))
afterAll(() => rmSync(base, { recursive: true, force: true }))

// npm and the test runner pass their own settings down, and a user's shell has none of them.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_ENV|NODE_PATH)/.test(name),
  ),
)

export function exec(cwd, command, ...args) {
  return promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    // tsc reports on standard output, which the message leaves out.
    error.message += error.stdout
    throw error
  })
}

export const tool = (name) => join(root, 'node_modules', '.bin', name)

await exec(root, 'npm', 'pack', '--pack-destination', base)
export const tarball = join(base, readdirSync(base)[0])

export function writeFiles(directory, files) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text)
}

export const npmInstall = (directory, ...args) =>
  exec(directory, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args)

/** A new project, after `npm install` with these arguments. */
export async function install(...args) {
  const directory = mkdtempSync(join(base, 'app-'))
  writeFiles(directory, { 'package.json': JSON.stringify({ private: true, type: 'module' }) })
  await npmInstall(directory, ...args)
  return directory
}

export async function runFile(directory, name, code) {
  writeFiles(directory, { [name]: code })
  return (await exec(directory, process.execPath, name)).stdout.trim()
}
