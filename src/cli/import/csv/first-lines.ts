// The first lines of a file, split by one candidate delimiter. The file's layout is inferred from them.

import { COMMENT_MARK, type TextFile } from '../../input/text.ts'
import { type Comments, type CsvRecord, type Dialect, givenMarkOf, readRecords } from './records.ts'

export interface Line extends CsvRecord {
  delimiter: string
  /** The cells that aren't blank. */
  names: string[]
  above?: Line
  below?: Line
  /** Set if this line is a comment that was parsed without its comment mark. It holds that mark. */
  mark?: string
}

/** The most lines that may stand above a header which no flag points to. */
const SEARCHED_LINES = 200
/** Excel's line that names the delimiter, or the fence of a Markdown code block. */
export const WRAPPING = /^("?sep=|```)/i

/** How loggers and scripts set off a header: `# time`, `//time`, `% time`, `#Fields: time`. */
const HEADER_MARK = /^(#+|\/\/+|%+|--)[ \t]*((columns|fields|header) *:[ \t]*)?/i

/** A lone # before other cells is the name of a column of numbers. */
export const isRemark = ({ cells: [first], names }: Line): boolean =>
  WRAPPING.test(first) || (COMMENT_MARK.test(first) && (first !== '#' || names.length === 1))

export async function readLines(file: TextFile, start: string, dialect: Dialect): Promise<Line[]> {
  const lines: Line[] = []
  const text = start.split(/(?<=\n|\r(?!\n))/, dialect.firstLine + SEARCHED_LINES).join('')
  try {
    for await (const records of readRecords(file, [text], dialect)) {
      for (const record of records) {
        const names = record.cells.map((cell) => cell.trim()).filter((cell) => cell !== '')
        lines.push({ ...record, delimiter: dialect.delimiter, names })
      }
    }
  } catch {
    // The start may end inside a quote. A real fault is met again when the rows are read.
  }
  return lines.map((line, i) => Object.assign(line, { above: lines[i - 1], below: lines[i + 1] }))
}

/** What sets this line off as a comment, with the spaces after it. A spreadsheet may have put a quote before it. */
export function markOf({ text }: Line, comments: Comments): string | undefined {
  const given = givenMarkOf(text, comments)
  const usual = HEADER_MARK.exec(text.replace(/^"/, ''))?.[0]
  if (given === undefined || usual?.startsWith(given)) return usual
  return given + /^[ \t]*/.exec(text.slice(given.length))?.[0]
}

/** Each of these lines that is a comment, cut into cells again without its mark. */
export async function uncomment(
  file: TextFile,
  lines: Line[],
  dialect: Omit<Dialect, 'delimiter'>,
  comments: Comments,
): Promise<Line[]> {
  const texts: Line[] = []
  for (const comment of lines) {
    const mark = markOf(comment, comments)
    if (mark === undefined) continue
    const { line, delimiter, above, below } = comment
    const [text] = await readLines(file, comment.text.replace(mark, ''), { ...dialect, delimiter, firstLine: 1 })
    if (text !== undefined) texts.push({ ...text, line, above, below, mark })
  }
  return texts
}
