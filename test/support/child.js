// Runs a program against the built package, in a process of its own. global-setup.js keeps the build up to date.

import { spawn } from 'node:child_process'
import { once } from 'node:events'

export const PACKAGE_URL = new URL('../../dist/index.js', import.meta.url).href

/** Node's flags for a program that imports src/, because it needs more than the package exports. */
export const FROM_SOURCE = ['--import', import.meta.resolve('tsx')]

/** `code` is the body of an ES module that has `BloomLevel` and `args`. `wrapper` is a command to run Node under. */
export function start(code, args = [], { flags = [], wrapper = [] } = {}) {
  const source = `import { BloomLevel } from '${PACKAGE_URL}'; const args = ${JSON.stringify(args)};\n${code}`
  const [command, ...rest] = [...wrapper, process.execPath, ...flags, '--input-type=module', '--eval', source]
  const child = spawn(command, rest)
  const result = { stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr']) {
    child[stream].on('data', (chunk) => {
      result[stream] += chunk
    })
  }
  child.finished = once(child, 'close').then(([exitCode, signal]) => ({ ...result, exitCode, signal }))
  /** Resolves to all the output so far, once it matches. */
  child.prints = async (pattern) => {
    while (!pattern.test(result.stdout)) {
      const ended = await Promise.race([once(child.stdout, 'data').then(() => false), child.finished])
      if (ended && !pattern.test(result.stdout)) throw new Error(`The program ended early: ${result.stderr}`)
    }
    return result.stdout
  }
  return child
}

/** Resolves to what the program printed. Rejects unless it ended well and in silence on standard error. */
export async function run(code, args, options) {
  const { stdout, stderr, exitCode } = await start(code, args, options).finished
  if (exitCode !== 0 || stderr !== '') throw new Error(`The program ended with ${exitCode}: ${stderr}`)
  return stdout.trim()
}
