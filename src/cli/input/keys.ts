// `--keys FILE`: a user's own keys for the demo and the labs, one per line. They are all held in memory, hence the
// limits.

import type { Command } from 'commander'
import { formatNumber } from '../format.ts'
import { Doubts } from './doubts.ts'
import { COMMENT_MARK, encodingOfFile, LINE_END, TextFile } from './text.ts'

const MAX_FILE_BYTES = 64 << 20
const MAX_KEYS = 5_000_000
const MAX_KEY_LENGTH = 10_000

/** The distinct keys of a file, in its order. Blank lines are skipped, and so is the space around a key. */
export async function readKeys(path: string, options: { encoding?: string } = {}): Promise<string[]> {
  const file = new TextFile(path, { encoding: options.encoding })
  const tooLarge = (limit: string) =>
    new Error(`${file.name} is over the limit of ${limit} for --keys. Give a part of it.`)
  const keys = new Set<string>()
  const doubts = new Doubts()
  let line = 1
  let unfinished = ''

  function take(text: string): void {
    const key = text.trim()
    if (COMMENT_MARK.test(key)) doubts.add(line, 'this looks like a comment, but every line is taken as a key.')
    if (key !== '') keys.add(key)
    line++
  }

  for await (const chunk of file.read()) {
    if (file.isOver(MAX_FILE_BYTES)) throw tooLarge('64 MiB')
    const lines = (unfinished + chunk).split(LINE_END)
    const long = lines.findIndex((text) => text.length > MAX_KEY_LENGTH)
    if (long !== -1) {
      throw file.error(
        line + long,
        `this is over ${formatNumber(MAX_KEY_LENGTH)} characters long. Give one key a line.`,
      )
    }
    unfinished = lines.pop() ?? ''
    lines.forEach(take)
    if (keys.size > MAX_KEYS) throw tooLarge(`${formatNumber(MAX_KEYS)} keys`)
  }
  take(unfinished)
  if (keys.size === 0) throw new Error(`${file.name} has no keys. Give a text file with one key a line.`)
  doubts.note(file)
  return [...keys]
}

/** Adds `--keys` and `--encoding`, which arrive as `keys` and `encoding` among the command's options. */
export function addKeysOptions(command: Command): Command {
  return command
    .option('--keys <file>', 'use your own keys: a text file of up to 64 MiB, one key a line')
    .addOption(encodingOfFile())
}
