// Rows from JSON: an array of objects, objects one after another as in JSON Lines, or the array that `--rows` names.
// A row is stored as it was written, less its layout, so no number in it is ever rounded.

import { minify } from '../../encodings/json.ts'
import type { TextFile } from '../../input/text.ts'
import { describeError, quote } from '../../terminal.ts'
import type { KeyTemplate } from '../key-template.ts'
import type { Row } from '../row.ts'
import { keyOf } from './key.ts'
import { ObjectScanner } from './objects.ts'
import { ArrayFinder, adviseRows } from './path.ts'

export interface JsonOptions {
  key: KeyTemplate
  rows?: string
}

async function* arrayAt(path: string, file: TextFile, chunks: AsyncIterable<string>): AsyncGenerator<string> {
  const finder = new ArrayFinder(path)
  for await (const chunk of chunks) yield finder.keep(chunk)
  if (finder.isUnfinished) throw new Error(`${file.name} ends before its JSON does. It may be cut short.`)
  if (finder.found) return
  const remedy = finder.advice === undefined ? 'Check --rows, or leave it out.' : `Try ${finder.advice}.`
  throw new Error(`${file.name} has no array at ${quote(path)}. ${remedy}`)
}

function toRow(file: TextFile, line: number, text: string, { names }: KeyTemplate): Row {
  try {
    const row = JSON.parse(text)
    return { line, keyParts: names.map((name) => keyOf(row, text, name)), json: minify(text) }
  } catch (error) {
    const problem = describeError(error)
    throw file.error(
      line,
      error instanceof SyntaxError ? `the object that starts here is not valid JSON: ${problem}.` : problem,
    )
  }
}

export async function* readJson(
  file: TextFile,
  chunks: AsyncIterable<string>,
  { key, rows }: JsonOptions,
): AsyncGenerator<Row> {
  const scanner = new ObjectScanner(file)
  let count = 0
  let last: Row | undefined
  for await (const chunk of rows === undefined ? chunks : arrayAt(rows, file, chunks)) {
    for (const { line, text } of scanner.scan(chunk)) {
      last = toRow(file, line, text, key)
      count++
      yield last
    }
  }
  scanner.end()
  const advice = count === 1 && !scanner.sawArray && last?.keyParts.every(Boolean) && adviseRows(last.json)
  if (last && advice)
    file.note(
      last.line,
      `the file is one object, and is stored as one row. To import the rows inside it, use ${advice}.`,
    )
}
