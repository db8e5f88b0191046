// `demo`: what Bloom filters save, on one screen.

import { basename } from 'node:path'
import type { Command } from 'commander'
import { examples } from '../flags.ts'
import { addKeysOptions, readKeys } from '../input/keys.ts'
import { demoScreen } from '../lab-output/demo.ts'
import { noteKeyChanges } from '../lab-output/text.ts'
import { Progress } from '../progress.ts'
import { note, print, printJson } from '../terminal.ts'

interface Options {
  keys?: string
  encoding?: string
  json?: boolean
}

export function register(program: Command): void {
  addKeysOptions(program.command('demo'))
    .description('show on one screen how many reads Bloom filters save')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('demo', 'demo --keys words.txt'))
    .action(run)
}

async function run(options: Options): Promise<void> {
  const keys = options.keys === undefined ? undefined : await readKeys(options.keys, options)
  const { runDemo } = await import('../../lab/demo.ts')
  const progress = new Progress()
  // There are few steps, so each is printed even when the output is not a terminal.
  const onProgress = process.stderr.isTTY ? (text: string) => progress.update(text) : note
  const demo = await runDemo({ keys, onProgress }).finally(() => progress.clear())
  noteKeyChanges(demo.keys)
  if (options.json) printJson(demo)
  else print(demoScreen(demo, options.keys === undefined ? undefined : basename(options.keys)))
}
