// From a file of rows, in whichever format, to the entries that `import --key` stores. Each stage is a stream:
//
//   input/source.ts   the file's bytes, unpacked if they are gzip
//   input/text.ts     its text
//   csv/ or json/     its rows, each the parts of a key and a JSON object. Start at read.ts in either
//   here              entries, for loader.ts to write

import { ENCODINGS } from '../encodings/encodings.ts'
import { peek } from '../input/peek.ts'
import type { TextFile } from '../input/text.ts'
import { describeError, quote } from '../terminal.ts'
import { type CsvOptions, findLayout } from './csv/layout.ts'
import { readCsv } from './csv/read.ts'
import { pathsIn } from './json/key.ts'
import { adviseRows } from './json/path.ts'
import { type JsonOptions, readJson } from './json/read.ts'
import { fillTemplate, type KeyTemplate, templateOfKey } from './key-template.ts'
import { listNames, namesMatching } from './names.ts'
import type { Entry, Row } from './row.ts'

interface RowOptions extends CsvOptions, JsonOptions {
  valueEncoding: 'json' | 'msgpack' | 'msgpack-standard'
  format?: 'csv' | 'tsv' | 'json' | 'jsonl'
  skipMissingKeys?: boolean
}

/** As the command's flags give them: the key may be one name. */
export type RowFlags = Omit<RowOptions, 'key'> & { key: string | KeyTemplate }

/** How much of the file's start is looked at to tell its format and find its header. */
const HEAD_LENGTH = 128 << 10

function isJson(file: TextFile, start: string, { format, rows, delimiter, header, headerLine }: RowOptions): boolean {
  if (format !== undefined) return format.startsWith('json')
  if (rows !== undefined) return true
  if (delimiter !== undefined || header === false || headerLine !== undefined) return false
  // The content counts for more than the name, but a title such as "[Draft]" starts no JSON.
  return /^\s*(\[\s*)?\{\s*["}]|^\s*\[\s*\]\s*$/.test(start) || /\.(json|jsonl|ndjson|geojson)(\.gz)?$/i.test(file.name)
}

async function openRows(file: TextFile, options: RowOptions) {
  const { head, failure, whole } = await peek(file.read(), (chunks) => chunks.join('').length >= HEAD_LENGTH)
  const start = head.join('')
  if (failure === null && start.length < HEAD_LENGTH && start.trim() === '') throw new Error(`${file.name} is empty.`)
  if (isJson(file, start, options)) return readJson(file, whole, options)
  try {
    const delimiter = options.delimiter ?? (options.format === 'tsv' ? '\t' : undefined)
    return readCsv(file, whole, await findLayout(file, start, { ...options, delimiter }), options)
  } catch (error) {
    // If the text broke off before the header was whole, that is the cause.
    throw failure ?? error
  }
}

/** Says what the row has in place of a key. */
function keyless(file: TextFile, { line, json, keyParts }: Row, options: RowOptions): Error {
  const { rows, skipMissingKeys } = options
  const key = options.key.names[keyParts.indexOf('')]
  const fields = pathsIn(JSON.parse(json))
  const isEmpty = namesMatching(key, fields).length > 0
  if (isEmpty && !skipMissingKeys) {
    return file.error(line, `this row has no ${quote(key)}. Give it one, or skip such rows with --skip-missing-keys.`)
  }
  const nowhere =
    keyParts.length === 1
      ? `neither this row nor any other has a key in ${quote(key)}.`
      : `this row has no ${quote(key)}, and no other row has every part of the key.`
  const problem = skipMissingKeys ? nowhere : `there is no field ${quote(key)}.`
  const choose = `Choose one with ${options.key.flag}${skipMissingKeys ? '' : ', or skip such rows with --skip-missing-keys'}.`
  const advice = rows === undefined && adviseRows(json)
  const inner = advice ? ` If the rows are inside this object, use ${advice}.` : ''
  return file.error(line, `${problem} The fields are: ${listNames(fields)}. ${choose}${inner}`)
}

function toEntry(file: TextFile, { line, keyParts, json }: Row, { key, valueEncoding }: RowOptions): Entry {
  try {
    return {
      line,
      key: Buffer.from(fillTemplate(key, keyParts)),
      value: valueEncoding === 'json' ? Buffer.from(json) : ENCODINGS[valueEncoding].parse(json),
    }
  } catch (error) {
    throw file.error(line, `${describeError(error)}.`)
  }
}

/** Yields nothing before the first row that has a key, so that a file with none is refused before a store is made. */
export async function* readEntries(file: TextFile, flags: RowFlags, onSkip: () => void): AsyncGenerator<Entry> {
  const options = { ...flags, key: typeof flags.key === 'string' ? templateOfKey(flags.key) : flags.key }
  let firstSkipped: Row | undefined
  let hasEntries = false
  for await (const row of await openRows(file, options)) {
    if (!row.keyParts.includes('')) {
      hasEntries = true
      yield toEntry(file, row, options)
    } else if (options.skipMissingKeys) {
      firstSkipped ??= row
      onSkip()
    } else throw keyless(file, row, options)
  }
  if (firstSkipped !== undefined && !hasEntries) throw keyless(file, firstSkipped, options)
}
