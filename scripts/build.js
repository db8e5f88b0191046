// Builds dist/, unless nothing has changed since the last build.

import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

const LAST_BUILD = 'node_modules/.cache/bloom-level-build'

function filesUnder(folder) {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true }) : []
  return names.map((name) => `${folder}/${name}`).filter((path) => statSync(path).isFile())
}

function stateOf(paths) {
  const lines = paths.map((path) => {
    const stats = statSync(path, { throwIfNoEntry: false })
    return `${path} ${stats?.size} ${stats?.mtimeMs}\n`
  })
  return lines.join('')
}

const sources = ['src', 'scripts'].flatMap(filesUnder).filter((path) => !path.startsWith('src/generated'))
// Taken before the build, so that a file saved meanwhile is built next time.
const inputs = stateOf([...sources, 'package.json', 'package-lock.json', 'tsconfig.json'])
const outputs = () => stateOf(['src/generated', 'dist'].flatMap(filesUnder))

if (!existsSync(LAST_BUILD) || readFileSync(LAST_BUILD, 'utf8') !== inputs + outputs()) {
  const { generateStrings } = await import('./build/strings.js')
  const { writeBundles } = await import('./build/bundles.js')
  const { writeDeclarations } = await import('./build/declarations.js')
  // First, so that a build that fails leaves no stale files to be tested.
  rmSync('dist', { recursive: true, force: true })
  await generateStrings()
  await writeBundles()
  writeDeclarations()
  chmodSync('dist/cli/main.js', 0o755)
  mkdirSync(dirname(LAST_BUILD), { recursive: true })
  writeFileSync(LAST_BUILD, inputs + outputs())
}
