// `import`: streams a file into a store. Given a key, each row becomes a value. Without one, an export is restored.

import { type Command, InvalidArgumentError, Option } from 'commander'
import { quoteBytes } from '../encodings/encodings.ts'
import { examples, integer } from '../flags.ts'
import { formatBytes, formatCount } from '../format.ts'
import { type RowFlags, readEntries } from '../import/entries.ts'
import { readExport } from '../import/export-format.ts'
import { joinedTemplate, type KeyTemplate, parseKeyTemplate } from '../import/key-template.ts'
import { Loader } from '../import/loader.ts'
import { peek } from '../input/peek.ts'
import { encodingOfFile, TextFile } from '../input/text.ts'
import { interruptibly } from '../interrupt.ts'
import { Progress } from '../progress.ts'
import { noteRepeatedFlags } from '../repeated-flags.ts'
import { addFilterOptions, type FilterFlags } from '../store/filter-flags.ts'
import { writeStore } from '../store/open.ts'
import { type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'
import { describeError, printJson, report, shellWord } from '../terminal.ts'

interface Flags extends Omit<RowFlags, 'key'>, FilterFlags, SublevelFlags {
  key?: string
  keyTemplate?: KeyTemplate
  encoding?: string
  json?: boolean
}

const CSV_FLAGS = ['delimiter', 'header', 'headerLine', 'comment', 'quotes', 'trim']
const ROW_FLAGS = ['valueEncoding', 'format', 'rows', 'skipMissingKeys', ...CSV_FLAGS]

function delimiter(text: string): string {
  if (text === 'tab' || text === '\\t') return '\t'
  if (/^[^"\r\n]$/u.test(text)) return text
  throw new InvalidArgumentError('Give one character, or "tab".')
}

/** Repeated `--comment` flags add up, and "none" drops those before it. */
function parseCommentFlag(text: string, earlier: string[] = []): string[] {
  if (text === 'none') return []
  if (text !== '') return [...earlier, text]
  throw new InvalidArgumentError('Give the start of a comment, such as "#", or "none".')
}

function describeCounts({ counts, firstRepeat }: Loader): string[] {
  const { repeated, replaced, skipped } = counts
  const lines = []
  if (firstRepeat !== null) {
    const first = `first ${quoteBytes(firstRepeat.key)} on line ${firstRepeat.line}`
    lines.push(`${formatCount(repeated, 'row')} repeated an earlier key (${first}). The last row of each key was kept.`)
  }
  if (replaced > 0) lines.push(`${formatCount(replaced, 'key')} already in the store got a new value.`)
  if (skipped > 0) lines.push(`Skipped ${formatCount(skipped, 'row')} without a key.`)
  return lines
}

function describeSuccess(loader: Loader): string {
  const { rows, keys } = loader.counts
  return [`Imported ${formatCount(rows, 'row')} as ${formatCount(keys, 'key')}.`, ...describeCounts(loader)].join('\n')
}

function describeFailure(loader: Loader): string {
  const { rows, lastLine } = loader.counts
  if (rows === 0) return 'Nothing was stored.'
  const stored = `Stored ${formatCount(rows, 'row')}, up to and including the one on line ${lastLine}, and none after it.`
  return [`${stored} It is safe to import the whole file again.`, ...describeCounts(loader)].join(' ')
}

async function load(directory: string, file: TextFile, flags: Flags, loader: Loader): Promise<void> {
  const key = flags.keyTemplate ?? flags.key
  // Reading comes first, so that a file that is refused outright leaves no new store behind.
  const { whole: entries } = await peek(
    key === undefined ? readExport(file) : readEntries(file, { ...flags, key }, () => loader.counts.skipped++),
    () => true,
  )
  const progress = new Progress()
  const describe = () => {
    const total = file.sizeBytes === undefined ? '' : ` of ${formatBytes(file.sizeBytes)}`
    return `${formatCount(loader.counts.rows, 'row')}, ${formatBytes(file.bytesRead)}${total}`
  }
  await writeStore(directory, flags, { createIfMissing: true }, async (db) => {
    await loader.load(sectionOf(db, flags), entries, () => progress.update(describe))
    await db.flush()
  }).finally(() => progress.clear())
}

async function importFile(directory: string, path: string, flags: Flags, command: Command): Promise<void> {
  const isExport = flags.key === undefined && flags.keyTemplate === undefined
  const stray = command.options.find((option) => {
    const name = option.attributeName()
    return isExport && ROW_FLAGS.includes(name) && command.getOptionValueSource(name) === 'cli'
  })
  if (stray)
    throw new Error(`${stray.long} needs --key or --key-template. Without either, the file is restored as an export.`)
  if (flags.rows !== undefined && flags.format?.endsWith('sv')) throw new Error('--rows is for JSON only.')

  const loader = new Loader()
  try {
    await interruptibly((signal) => {
      const file = new TextFile(path, { encoding: flags.encoding, guess: !isExport, signal })
      return load(directory, file, flags, loader).finally(() => file.close())
    })
  } catch (error) {
    if (flags.json) printJson({ ...loader.counts, error: describeError(error) })
    throw new Error(`${describeError(error)} ${describeFailure(loader)}`)
  }
  report(flags, { ...loader.counts, error: null }, () => describeSuccess(loader))
}

export function register(program: Command): void {
  const command = program
    .command('import')
    .description('load CSV, TSV, JSON or JSON Lines, gzipped or not, or restore an export')
    .argument('<dir>', 'the store, which is created if it is missing')
    .argument('<file>', 'the file, or - for standard input')
    .option('--key <column>', 'the column, field or path (a.b) that holds the key; omit it to restore an export')
    .addOption(
      new Option('--key-template <text>', "a key made of several columns or paths, as in '{country}:{year}'")
        .argParser(parseKeyTemplate)
        .conflicts('key'),
    )
    .addOption(
      new Option('--value-encoding <name>', 'the encoding in which rows are stored')
        .choices(['json', 'msgpack', 'msgpack-standard'])
        .default('json'),
    )
    .addOption(sublevelOption())
    .option('--skip-missing-keys', 'skip rows that have no key instead of stopping')
    .addOption(encodingOfFile())
    .addOption(
      new Option('--format <name>', 'the file format, if the detected one is wrong').choices([
        'csv',
        'tsv',
        'json',
        'jsonl',
      ]),
    )
    .addOption(new Option('--rows <path>', 'the path (a.b) of the array of rows in a JSON file').conflicts(CSV_FLAGS))
    .option('--delimiter <character>', 'the cell delimiter, such as ";" or tab (default: detected)', delimiter)
    .option('--header-line <n>', 'the number of the header line (default: detected)', integer(1))
    .addOption(
      new Option('--no-header', 'the file has no header; name the columns column_1, column_2 and so on').conflicts(
        'headerLine',
      ),
    )
    .option(
      '--comment <start>',
      'skip lines that start with this text (repeatable); "none" skips no lines',
      parseCommentFlag,
    )
    .option('--no-quotes', 'treat " as an ordinary character')
    .option('--trim', 'remove the spaces around each cell')
  addFilterOptions(command)
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        'import ./db elements.csv --key symbol',
        'import ./db planets.jsonl --key name --sublevel planets --value-encoding msgpack',
        'import ./db elements.csv --key-template {number}:{symbol} --sublevel numbered',
        'import ./restored backup.jsonl',
      ),
    )
    .action(importFile)
  noteRepeatedFlags(command, {
    key: (names) => `For a key of several columns, use --key-template ${shellWord(joinedTemplate(names))}.`,
  })
}
