// What a run was made with: the machine, and the version of each store.

import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { arch, release, totalmem, type } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { STORES } from './stores.js'

const ROOT = fileURLToPath(new URL('..', import.meta.url))

export const machine = () => ({ system: `${type()} ${release().split('-')[0]} on ${arch()}`, memoryBytes: totalmem() })

function packageIn(folder) {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  return `${name}@${version}`
}

/** Builds between two releases share a version number, so a checkout is named by its commit too. */
function commitOf(folder) {
  if (!existsSync(join(folder, '.git'))) return undefined
  try {
    const args = ['describe', '--always', '--exclude=*', '--dirty=, modified']
    return execFileSync('git', args, { cwd: folder, encoding: 'utf8', stdio: 'pipe' }).trim()
  } catch {
    return undefined
  }
}

/** With the options that make a variant of bloom-level what it is. */
export function versionOf(name, settings) {
  const store = STORES[name]
  if (store.kind !== 'ours') return store.version ?? packageIn(store.folder ?? join(ROOT, 'node_modules', name))
  const folder = name === 'baseline' ? settings.baseline : ROOT
  const commit = commitOf(folder)
  const variant = JSON.stringify(store.variant(settings))
  return `${packageIn(folder)}${commit ? ` (${commit})` : ''}${variant === '{}' ? '' : ` with \`${variant}\``}`
}
