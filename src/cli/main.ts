#!/usr/bin/env node
// The command as a process: its pipes, and the bytes of its arguments.

import { isUtf8 } from 'node:buffer'
import { readFileSync } from 'node:fs'
import { setScript } from './invocation.ts'
import { fail, run } from './program.ts'
import { note, quote } from './terminal.ts'

/** Only Linux shows the bytes themselves, and npx has replaced them before they get here. */
function argumentsAreKnownBad(): boolean {
  try {
    return !isUtf8(readFileSync('/proc/self/cmdline'))
  } catch {
    return false
  }
}

/** Node puts U+FFFD for each byte of an argument that isn't UTF-8, so different keys would become the same. */
async function checkArguments(args: string[]): Promise<string[]> {
  const doubtful = args.find((text) => text.includes('\ufffd'))
  if (doubtful === undefined) return args
  const remedy = 'To pass arbitrary bytes, use --key-encoding hex or --value-encoding hex.'
  if (argumentsAreKnownBad()) throw new Error(`The argument ${quote(doubtful)} is not valid UTF-8. ${remedy}`)
  note(`note: ${quote(doubtful)} contains U+FFFD, which may have replaced a byte that is not UTF-8. ${remedy}`)
  return args
}

// A reader such as `head` closes the pipe once it has seen enough, which is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(error)
  process.exit()
})
process.stderr.on('error', () => {})

setScript(process.argv[1])
checkArguments(process.argv.slice(2)).then(run, fail)
