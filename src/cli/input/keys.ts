// `--keys FILE`: a user's own keys for the demo and the labs, one a line.

import type { Command } from 'commander'
import { readText } from './text.ts'

/** The distinct keys of a file, in its order. Blank lines are skipped, and so is the space around a key. */
export async function readKeys(file: string, options: { encoding?: string } = {}): Promise<string[]> {
  let text = ''
  for await (const chunk of readText(file, options)) text += chunk
  const keys = new Set(text.split(/\r\n?|\n/).map((line) => line.trim()))
  keys.delete('')
  if (keys.size === 0) throw new Error(`${file} has no keys. Give a text file with one key a line.`)
  return [...keys]
}

/** Adds `--keys` and `--encoding`, which arrive as `keys` and `encoding` among the command's options. */
export function addKeysOptions(command: Command): Command {
  return command
    .option('--keys <file>', 'use your own keys: a text file with one key a line')
    .option('--encoding <name>', 'the text encoding of that file, such as windows-1250 (default: detected)')
}
