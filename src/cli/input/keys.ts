// `--keys FILE`: a user's own keys, one per line. The demo and the labs hold them all in memory, and `bench` streams them.

import type { Command } from 'commander'
import { formatNumber } from '../format.ts'
import { Doubts } from './doubts.ts'
import { COMMENT_MARK, encodingOfFile, LINE_END, TextFile } from './text.ts'

const MAX_BYTES_IN_MEMORY = 64 << 20
const MAX_KEYS_IN_MEMORY = 5_000_000
const MAX_LINE_LENGTH = 10_000

/** The distinct keys of a file, in its order. */
export async function readKeys(path: string, options: { encoding?: string } = {}): Promise<string[]> {
  const file = new TextFile(path, { encoding: options.encoding })
  const keys = new Set<string>()
  for await (const chunk of streamKeys(file, MAX_BYTES_IN_MEMORY)) {
    for (const key of chunk) keys.add(key)
    if (keys.size > MAX_KEYS_IN_MEMORY) throw tooLarge(file, `${formatNumber(MAX_KEYS_IN_MEMORY)} keys`)
  }
  return [...keys]
}

/** The keys of a file in chunks, with its duplicates. Blank lines are skipped, and so is the space around a key. */
export async function* streamKeys(file: TextFile, maxBytes: number): AsyncGenerator<string[]> {
  const doubts = new Doubts()
  let line = 0
  let isEmpty = true
  const keysOf = (lines: string[]): string[] =>
    lines.flatMap((text) => {
      const key = text.trim()
      line++
      if (text.length > MAX_LINE_LENGTH) {
        throw file.error(line, `this is over ${formatNumber(MAX_LINE_LENGTH)} characters long. Give one key per line.`)
      }
      if (COMMENT_MARK.test(key)) doubts.add(line, 'this looks like a comment, but every line is taken as a key.')
      isEmpty &&= key === ''
      return key === '' ? [] : key
    })

  let unfinished = ''
  for await (const chunk of file.read()) {
    if (file.isOver(maxBytes)) throw tooLarge(file, `${formatNumber(maxBytes / 2 ** 20)} MiB`)
    const lines = (unfinished + chunk).split(LINE_END)
    // A last line that is too long already is refused now, so that it cannot fill the memory.
    unfinished = lines[lines.length - 1].length > MAX_LINE_LENGTH ? '' : (lines.pop() ?? '')
    yield keysOf(lines)
  }
  yield keysOf([unfinished])
  if (isEmpty) throw new Error(`${file.name} has no keys. Give a text file with one key per line.`)
  doubts.note(file)
}

function tooLarge(file: TextFile, limit: string): Error {
  return new Error(`${file.name} is over the limit of ${limit} for --keys. Use a smaller file.`)
}

/** Adds `--keys` and `--encoding`, which arrive as `keys` and `encoding` among the command's options. */
export function addKeysOptions(command: Command): Command {
  return command
    .option('--keys <file>', 'use your own keys: a text file of up to 64 MiB, one key per line')
    .addOption(encodingOfFile())
}
