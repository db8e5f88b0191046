// `bench`: measures a grid of stores on the user's keys, with the formulas' predictions beside the measurements.

import { writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { type Command, InvalidArgumentError, Option } from 'commander'
import type { FilterKind, Grid, Tables } from '../../lab/bench/grid.ts'
import { examples, integer } from '../flags.ts'
import { streamKeys } from '../input/keys.ts'
import { encodingOfFile, TextFile } from '../input/text.ts'
import { commandLine, portableCommand } from '../invocation.ts'
import { benchCsv, benchScreen } from '../lab-output/bench.ts'
import { addRunOptions, checkWritable, type RunFlags, withRunFlags } from '../lab-output/run-flags.ts'
import { Progress } from '../progress.ts'
import { FILTER_KINDS } from '../store/filter-flags.ts'
import { escapeControls, note, print, printJson, quote } from '../terminal.ts'

interface Flags extends RunFlags, Grid {
  size?: number
  valueSize: number
  csv?: boolean
}

const DEFAULT_GRID: Grid = { tables: [1, 4, 20], bitsPerKey: [0, 5, 10], overfill: [1, 2, 5, 10], filter: ['bloom'] }
const DEFAULT_SIZE = 100_000
/** With this much time for each timing, the default grid takes about 20 seconds. */
const TIMING_MS = 120
const MAX_SIZE = 100_000_000
const MAX_VALUE_BYTES = 100_000
const MAX_TABLES = 200
const MAX_LIST_LENGTH = 50
const MAX_FILE_BYTES = 4 * 2 ** 30

export function register(program: Command): void {
  const command = program
    .command('bench')
    .description('benchmark filter settings and table counts, on your own keys or generated ones')
    .option('--keys <file>', 'use your own keys: a text file with one key per line')
    .addOption(encodingOfFile())
    .option('--size <n>', `the number of keys in each store (default: up to ${DEFAULT_SIZE})`, integer(1, MAX_SIZE))
    .option('--value-size <n>', 'the size of each value, in bytes', integer(0, MAX_VALUE_BYTES), 100)
    .addOption(
      listOption(
        '--tables',
        'numbers of overlapping tables; auto lets compaction shape the tree',
        DEFAULT_GRID.tables,
        tables,
      ),
    )
    .addOption(listOption('--bits-per-key', 'filter sizes; 0 means no filter', DEFAULT_GRID.bitsPerKey, bitsPerKey))
    .addOption(listOption('--overfill', "ratios of keys to the filter's capacity", DEFAULT_GRID.overfill, overfill))
    .addOption(listOption('--filter', `filter types, from ${FILTER_KINDS.join(', ')}`, DEFAULT_GRID.filter, kind))
  addRunOptions(command)
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .addHelpText(
      'after',
      examples(
        'bench',
        'bench --keys ids.txt --value-size 500 --html report.html',
        'bench --tables 4,auto --filter bloom,fuse --overfill 1 --csv',
      ),
    )
    .action((flags: Flags) => run(flags, program.version()))
}

/** A flag that takes values separated by commas. If it is repeated, its lists add up. */
function listOption<T>(flag: string, help: string, defaults: T[], parse: (item: string) => T): Option {
  return new Option(`${flag} <list>`, help).default(defaults, defaults.join(',')).argParser((text, before: T[]) => {
    const items = text.split(',').map((item) => parse(item.trim().toLowerCase()))
    const all = [...new Set([...(before === defaults ? [] : before), ...items])]
    if (all.length > MAX_LIST_LENGTH) throw new InvalidArgumentError(`Give at most ${MAX_LIST_LENGTH} values.`)
    return all
  })
}

function refuse(item: string, wanted: string): never {
  throw new InvalidArgumentError(`Each value must be ${wanted}, and ${quote(item)} is not.`)
}

const decimal = (item: string): number => (/^(\d+\.?\d*|\.\d+)$/.test(item) ? Number(item) : Number.NaN)

function tables(item: string): Tables {
  if (item === 'auto') return item
  const value = decimal(item)
  const isValid = Number.isInteger(value) && value >= 1 && value <= MAX_TABLES
  return isValid ? value : refuse(item, `a whole number from 1 to ${MAX_TABLES}, or auto`)
}

function bitsPerKey(item: string): number {
  const value = decimal(item)
  return value === 0 || (value >= 0.1 && value <= 64) ? value : refuse(item, '0, or a number from 0.1 to 64')
}

function overfill(item: string): number {
  const value = decimal(item.replace(/[x×]$/, ''))
  return value >= 0.1 && value <= 1000 ? value : refuse(item, 'a number from 0.1 to 1000')
}

function kind(item: string): FilterKind {
  return FILTER_KINDS.find((name) => name === item) ?? refuse(item, `one of ${FILTER_KINDS.join(', ')}`)
}

async function run(flags: Flags, version: string | undefined): Promise<void> {
  checkWritable(flags)
  const { runBench } = await import('../../lab/bench/run.ts')
  const { seed, valueSize } = flags
  const progress = new Progress()
  const result = await runBench({
    grid: flags,
    keys:
      flags.keys === undefined
        ? undefined
        : streamKeys(new TextFile(flags.keys, { encoding: flags.encoding }), MAX_FILE_BYTES),
    size: flags.size ?? DEFAULT_SIZE,
    sizeIsLimit: flags.size === undefined,
    valueSize,
    seed,
    timeMs: TIMING_MS,
    onProgress: (text) => progress.update(text),
    onNote: (text) => note(`note: ${text}`),
  }).finally(() => progress.clear())

  const rows = result.cells.map(({ row }) => row)
  const lists = `--tables ${flags.tables} --bits-per-key ${flags.bitsPerKey} --overfill ${flags.overfill} --filter ${flags.filter}`
  const words = withRunFlags(`bench --size ${rows[0].keys} --value-size ${valueSize} ${lists}`, flags)
  const processor = cpus()[0]?.model.trim() ?? process.arch
  const host = `bloom-level ${version} and Node ${process.versions.node}, on ${process.platform} with ${processor}`
  if (flags.html !== undefined) {
    const { benchPage } = await import('../../lab/report/bench-page.ts')
    writeFileSync(flags.html, benchPage(result, portableCommand(words), host))
  }
  if (flags.json) printJson({ seed, rows })
  else print(flags.csv ? benchCsv(rows) : benchScreen(result, commandLine(words), host))
  if (flags.html !== undefined) note(`Wrote ${escapeControls(flags.html)}.`)
}
