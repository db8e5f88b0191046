// `lab`: seeded experiments that put a prediction beside a measurement, as text, JSON or a page with charts.

import { accessSync, constants, statSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import type { Command } from 'commander'
import { LABS, type Lab, type LabRun, runLabs } from '../../lab/catalog.ts'
import { DEFAULT_SEED } from '../../lab/keys.ts'
import { examples, integer } from '../flags.ts'
import { formatTable } from '../format.ts'
import { addKeysOptions, readKeys } from '../input/keys.ts'
import { labScreen } from '../lab-output/lab.ts'
import { noteKeyChanges } from '../lab-output/text.ts'
import { Progress } from '../progress.ts'
import { escapeControls, note, print, printJson, quote, shellWord } from '../terminal.ts'

interface Options {
  keys?: string
  encoding?: string
  seed: number
  html?: string
  json?: boolean
}

export function register(program: Command): void {
  addKeysOptions(program.command('lab'))
    .description('run an experiment on Bloom filters or the LSM tree, or list the experiments')
    .argument('[name]', `${LABS.map((lab) => lab.name).join(', ')}, or all`)
    .option('--seed <n>', 'the seed that picks and orders the keys', integer(0, 2 ** 32 - 1), DEFAULT_SEED)
    .option('--html <file>', 'also write a page with charts, which works offline')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('lab', 'lab overfill', 'lab sizing --keys words.txt', 'lab all --html report.html'))
    .action((name: string | undefined, options: Options) => (name === undefined ? list(options) : run(name, options)))
}

function list(options: Options): void {
  if (options.html !== undefined) throw new Error('Name a lab to report on, as in: lab all --html report.html')
  if (options.json) {
    printJson({ labs: LABS.map(({ name, question }) => ({ name, question })) })
    return
  }
  const rows = LABS.map(({ name, question }) => [name, question])
  print(formatTable([], rows))
  print('\nRun one:      bloom-level lab overfill\nWith charts:  bloom-level lab all --html report.html')
}

async function run(name: string, options: Options): Promise<void> {
  const labs = choose(name)
  if (options.html !== undefined) checkWritable(options.html, options.keys)
  const keys = options.keys === undefined ? undefined : await readKeys(options.keys, options)
  const progress = new Progress()
  const onProgress = (text: string) => progress.update(text)
  const result = await runLabs(labs, { keys, seed: options.seed, onProgress }).finally(() => progress.clear())
  noteKeyChanges(result.keys)

  if (options.html !== undefined) {
    const { reportPage } = await import('../../lab/report/page.ts')
    writeFileSync(
      options.html,
      reportPage(result, (lab) => commandFor(lab, options)),
    )
  }
  if (options.json) printJson(withoutLayout(result))
  else print(`${result.labs.map(labScreen).join('\n\n\n')}\n\nTo repeat: ${commandFor(name, options)}`)
  if (options.html !== undefined) note(`Wrote ${escapeControls(options.html)}.`)
}

function choose(name: string): readonly Lab[] {
  const labs = LABS.filter((lab) => name === 'all' || lab.name === name)
  if (labs.length > 0) return labs
  throw new Error(`There is no lab ${quote(name)}. Choose ${LABS.map((lab) => lab.name).join(', ')}, or all.`)
}

/** Fails now, and not after the labs have run. */
function checkWritable(file: string, keysFile: string | undefined): void {
  const statOf = (path: string) => statSync(path, { throwIfNoEntry: false, bigint: true })
  try {
    const existing = statOf(file)
    const keys = keysFile === undefined ? undefined : statOf(keysFile)
    if (file === '' || existing?.isDirectory()) throw new Error('give the name of a file')
    if (existing && existing.ino === keys?.ino && existing.dev === keys.dev) throw new Error('it holds your keys')
    accessSync(existing ? file : dirname(file), constants.W_OK)
  } catch (cause) {
    throw new Error(`Cannot write the report to ${quote(file)}`, { cause })
  }
}

function commandFor(name: string, { seed, keys, encoding }: Options): string {
  const file = keys === undefined ? '' : ` --keys ${keys === '-' ? keys : shellWord(keys)}`
  const read = keys === undefined || encoding === undefined ? '' : ` --encoding ${encoding}`
  return escapeControls(`bloom-level lab ${name} --seed ${seed}${file}${read}`)
}

/** Columns and charts are only ways to draw the rows, and are free to change. */
function withoutLayout({ labs, ...run }: LabRun): object {
  return {
    ...run,
    labs: labs.map(({ experiments, ...lab }) => ({
      ...lab,
      experiments: experiments.map(({ name, title, setup, finding, rows }) => ({ name, title, setup, finding, rows })),
    })),
  }
}
