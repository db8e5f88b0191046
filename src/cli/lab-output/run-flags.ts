// The flags that `lab` and `bench` share: which keys to use, and where the results go.

import { accessSync, constants, statSync } from 'node:fs'
import { dirname } from 'node:path'
import type { Command } from 'commander'
import { DEFAULT_SEED } from '../../lab/keys.ts'
import { integer } from '../flags.ts'
import { escapeControls, quote, shellWord } from '../terminal.ts'

export interface RunFlags {
  keys?: string
  encoding?: string
  seed: number
  html?: string
  json?: boolean
}

/** Adds `--seed`, `--html` and `--json`. */
export function addRunOptions(command: Command): Command {
  return command
    .option('--seed <n>', 'the seed that picks and orders the keys', integer(0, 2 ** 32 - 1), DEFAULT_SEED)
    .option('--html <file>', 'also write a page with charts, which works offline')
    .option('--json', 'print JSON')
}

/** Fails before the run, and not after it, if the page that `--html` asks for cannot be written. */
export function checkWritable({ html: file, keys: keysFile }: Pick<RunFlags, 'html' | 'keys'>): void {
  if (file === undefined) return
  const statOf = (path: string) => statSync(path, { throwIfNoEntry: false, bigint: true })
  try {
    const existing = statOf(file)
    const keys = keysFile === undefined ? undefined : statOf(keysFile)
    if (file === '' || existing?.isDirectory()) throw new Error('give the name of a file')
    if (existing && existing.ino === keys?.ino && existing.dev === keys.dev)
      throw new Error('it is the file that holds your keys')
    accessSync(existing ? file : dirname(file), constants.W_OK)
  } catch (cause) {
    throw new Error(`Cannot write the report to ${quote(file)}`, { cause })
  }
}

/** The arguments that repeat a run. `words` are the subcommand and its own flags. */
export function withRunFlags(words: string, { seed, keys, encoding }: RunFlags): string {
  const file = keys === undefined ? '' : ` --keys ${keys === '-' ? keys : shellWord(keys)}`
  const read = keys === undefined || encoding === undefined ? '' : ` --encoding ${encoding}`
  return escapeControls(`${words} --seed ${seed}${file}${read}`)
}
