// The first lines of a file, as one delimiter cuts them: the evidence from which its layout is worked out.

import { COMMENT_MARK, type TextFile } from '../../input/text.ts'
import { type CsvRecord, type Dialect, readRecords } from './records.ts'

export interface Line extends CsvRecord {
  delimiter: string
  /** The cells that aren't blank. */
  names: string[]
  above?: Line
  below?: Line
}

/** The most lines that may stand above a header which no flag points to. */
const SEARCHED_LINES = 200
/** Excel's line that names the delimiter, or the fence of a Markdown code block. */
export const WRAPPING = /^("?sep=|```)/i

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
