// From a file of rows, in whichever format, to the entries that `import --key` stores.

import { toMsgpack } from '../encodings/encodings.ts'
import { peek, type TextFile } from '../input/text.ts'
import { describeError, quote } from '../terminal.ts'
import { readCsv } from './csv.ts'
import { type CsvOptions, findLayout } from './csv-layout.ts'
import { readJson } from './json-rows.ts'
import type { Entry } from './loader.ts'

export interface RowOptions extends CsvOptions {
  valueEncoding: 'json' | 'msgpack'
  format?: 'csv' | 'tsv' | 'json' | 'jsonl'
  skipMissingKeys?: boolean
}

/** How much of the file's start is looked at to tell its format and find its header. */
const HEAD_LENGTH = 128 << 10

function isJson(file: TextFile, start: string, { format, delimiter, headerLine }: RowOptions): boolean {
  if (format !== undefined) return format.startsWith('json')
  if (delimiter !== undefined || headerLine !== undefined) return false
  // The content counts for more than the name, but a title such as "[Draft]" starts no JSON.
  return /^\s*(\[\s*)?\{\s*["}]|^\s*\[\s*\]\s*$/.test(start) || /\.(json|jsonl|ndjson)$/i.test(file.name)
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

/** Null stands for a row that was skipped. */
export async function* readRows(file: TextFile, options: RowOptions): AsyncGenerator<Entry | null> {
  const encode = options.valueEncoding === 'msgpack' ? toMsgpack : (json: string) => Buffer.from(json)
  for await (const { line, key, json } of await openRows(file, options)) {
    if (key === '') {
      if (!options.skipMissingKeys) {
        throw file.error(
          line,
          `this row has no ${quote(options.key)}. Give it one, or skip such rows with --skip-missing-keys.`,
        )
      }
      yield null
      continue
    }
    let value: Buffer
    try {
      value = encode(json)
    } catch (error) {
      throw file.error(line, `${describeError(error)}.`)
    }
    yield { line, key: Buffer.from(key), value }
  }
}
