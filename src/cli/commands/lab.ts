// `lab`: seeded experiments that put a prediction beside a measurement, as text, JSON or a page with charts.

import { writeFileSync } from 'node:fs'
import type { Command } from 'commander'
import { LABS, type Lab, type LabRun, runLabs } from '../../lab/catalog.ts'
import { examples } from '../flags.ts'
import { formatTable } from '../format.ts'
import { addKeysOptions, readKeys } from '../input/keys.ts'
import { commandLine, portableCommand } from '../invocation.ts'
import { labScreen } from '../lab-output/lab.ts'
import { addRunOptions, checkWritable, type RunFlags, withRunFlags } from '../lab-output/run-flags.ts'
import { noteKeyChanges } from '../lab-output/text.ts'
import { Progress } from '../progress.ts'
import { escapeControls, note, print, printJson, quote } from '../terminal.ts'

export function register(program: Command): void {
  addRunOptions(addKeysOptions(program.command('lab')))
    .description('run an experiment on Bloom filters or the LSM tree, or list the experiments')
    .argument('[name]', `${LABS.map((lab) => lab.name).join(', ')}, or all`)
    .addHelpText('after', examples('lab', 'lab overfill', 'lab sizing --keys words.txt', 'lab all --html report.html'))
    .action((name: string | undefined, options: RunFlags) => (name === undefined ? list(options) : run(name, options)))
}

function list(options: RunFlags): void {
  const allWithCharts = commandLine('lab all --html report.html')
  if (options.html !== undefined) throw new Error(`Name a lab to report on, as in: ${allWithCharts}`)
  if (options.json) {
    printJson({ labs: LABS.map(({ name, question }) => ({ name, question })) })
    return
  }
  const rows = LABS.map(({ name, question }) => [name, question])
  print(formatTable([], rows))
  print(`\nTo run one lab:\n  ${commandLine('lab overfill')}\nTo run them all, with charts:\n  ${allWithCharts}`)
}

async function run(name: string, options: RunFlags): Promise<void> {
  const labs = choose(name)
  checkWritable(options)
  const keys = options.keys === undefined ? undefined : await readKeys(options.keys, options)
  const progress = new Progress()
  const onProgress = (text: string) => progress.update(text)
  const result = await runLabs(labs, { keys, seed: options.seed, onProgress }).finally(() => progress.clear())
  noteKeyChanges(result.keys)

  if (options.html !== undefined) {
    const { reportPage } = await import('../../lab/report/page.ts')
    writeFileSync(
      options.html,
      reportPage(result, (lab) => portableCommand(withRunFlags(`lab ${lab}`, options))),
    )
  }
  const command = commandLine(withRunFlags(`lab ${name}`, options))
  if (options.json) printJson(withoutLayout(result))
  else print(`${result.labs.map(labScreen).join('\n\n\n')}\n\nTo repeat: ${command}`)
  if (options.html !== undefined) note(`Wrote ${escapeControls(options.html)}.`)
}

function choose(name: string): readonly Lab[] {
  const labs = LABS.filter((lab) => name === 'all' || lab.name === name)
  if (labs.length > 0) return labs
  throw new Error(`There is no lab ${quote(name)}. Choose ${LABS.map((lab) => lab.name).join(', ')}, or all.`)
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
