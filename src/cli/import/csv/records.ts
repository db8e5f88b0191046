// Cuts CSV into records of cells with csv-parse, and adds what a message needs: the line on which each one starts.

import { Parser } from 'csv-parse'
import { parse } from 'csv-parse/sync'
import { countLineEnds, END_MARK, type TextFile } from '../../input/text.ts'
import { describeError } from '../../terminal.ts'
import { MAX_ROW_LENGTH } from '../row.ts'

export interface Dialect {
  delimiter: string
  quotes: boolean
  /** Whether spaces after a delimiter are layout, as in `a, b, "c"`. */
  padded: boolean
  /** The lines above this one are not parsed. */
  firstLine: number
}

export interface CsvRecord {
  line: number
  cells: string[]
  /** As in the file. */
  text: string
  /** The line ends within its cells. */
  breaks: number
}

/** Data may start with a mark too, as `#fff` does, but seldom with a space after it. */
export const SPACED_COMMENT = /^(#+|\/\/)\s/

/** The starts of comments that --comment gives, if it is given. */
export type Comments = string[] | undefined

/** The start that makes this line a comment, if any does. */
export function givenMarkOf(text: string, comments: Comments): string | undefined {
  return comments?.find((start) => text.startsWith(start))
}

const QUOTE_REMEDY = 'Close the quote or, if the file does not use quoting, use --no-quotes.'

/** Collects records as they are parsed. Read as a stream, it would drop those before an error in the same chunk. */
class CollectingParser extends Parser {
  readonly gathered: { record: string[]; raw: string }[] = []

  override push(parsed: { record: string[]; raw: string } | null): boolean {
    if (parsed !== null) this.gathered.push(parsed)
    return true
  }

  /** Null ends the text. Resolves to the error, if there is one. */
  feed(text: string | null): Promise<unknown> {
    return new Promise((resolve) => (text === null ? this.end(resolve) : this.write(text, resolve)))
  }
}

function parses(text: string, options: object): boolean {
  try {
    parse(text, options)
    return true
  } catch {
    return false
  }
}

/** To csv-parse, a space before or after a quoted cell makes the quotes part of it. The pattern finds such spaces. */
function spacesAroundQuotes(delimiter: string): RegExp {
  const cut = `\\u{${delimiter.codePointAt(0)?.toString(16)}}`
  // A file that was joined on may bring its byte-order mark.
  const spaces = `(?:(?!${cut})[ \\t\\xa0\\ufeff])*`
  return new RegExp(`(?<=^|${cut})${spaces}("[^"]*(?:""[^"]*)*")${spaces}(?=${cut}|[\\r\\n]|$)`, 'gu')
}

/** Yields the records of each chunk together. */
export async function* readRecords(
  file: TextFile,
  chunks: AsyncIterable<string> | Iterable<string>,
  { delimiter, quotes, padded, firstLine }: Dialect,
): AsyncGenerator<CsvRecord[]> {
  const strict = { delimiter, quote: quotes, ltrim: padded, record_delimiter: ['\r\n', '\n', '\r'] }
  // A quote within a cell, as in 5" disk, is common and harmless.
  const lenient = { ...strict, relax_quotes: true, relax_column_count: true }
  const parser = new CollectingParser({ ...lenient, raw: true })
  const padding = spacesAroundQuotes(delimiter)
  parser.on('error', () => {})
  let line = 1
  let unfinishedLength = 0

  async function* take(text: string | null): AsyncGenerator<CsvRecord[]> {
    const failure = await parser.feed(text)
    const records: CsvRecord[] = []
    let problem = failure ? describeFailure(failure) : null
    for (const { record, raw } of parser.gathered.splice(0)) {
      const breaks = /[\r\n]./s.test(raw) ? countLineEnds(record.join()) : 0
      const keptQuotes = quotes && raw.includes('"') && record.some((cell) => /^\s*"/.test(cell))
      // Ctrl-Z ends a file from DOS, and so starts the line where another was joined on.
      const text = raw.startsWith(END_MARK) ? raw.slice(1) : raw
      const tidy = keptQuotes ? text.replace(padding, '$1') : text
      // Across lines it is not harmless: a quote left open swallows rows until the next quote.
      if (breaks > 0 && keptQuotes && !parses(tidy, strict)) {
        problem = `a quote opens here and is not properly closed. ${QUOTE_REMEDY}`
        break
      }
      records.push({ line, cells: tidy === raw ? record : (parse(tidy, lenient)[0] ?? []), text, breaks })
      line += 1 + breaks
    }
    yield records
    unfinishedLength = records.length > 0 ? 0 : unfinishedLength + (text?.length ?? 0)
    if (unfinishedLength > MAX_ROW_LENGTH)
      problem ??= `this row is over 16 MiB, perhaps because a quote is left open. ${QUOTE_REMEDY}`
    if (problem !== null) throw file.error(line, problem)
  }

  for await (let chunk of chunks) {
    for (; line < firstLine && chunk !== ''; ) {
      const [skipped, lineEnd] = /^[^\r\n]*(\r\n?|\n)?/.exec(chunk) as RegExpExecArray
      chunk = chunk.slice(skipped.length)
      if (lineEnd !== undefined) line++
    }
    yield* take(chunk)
  }
  yield* take(null)
}

function describeFailure(error: unknown): string {
  const isOpenQuote = (error as { code?: string }).code === 'CSV_QUOTE_NOT_CLOSED'
  return isOpenQuote ? `a quote opens here and is never closed. ${QUOTE_REMEDY}` : `${describeError(error)}.`
}
