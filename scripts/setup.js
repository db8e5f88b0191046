// Makes a fresh clone ready: installs the dependencies if they are missing or out of date, and builds.

import { execSync } from 'node:child_process'
import { statSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = new URL('..', import.meta.url)
const changedAt = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies...')
  // Every native package that the tests use ships prebuilt, so no install script needs to run.
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { cwd: fileURLToPath(root), stdio: [0, 2, 2] })
}
await import('./build.js')
