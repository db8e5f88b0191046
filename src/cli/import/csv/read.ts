// Rows from CSV and TSV. Each becomes an object with the header's names, and each cell stays the text that was typed.
//
// Not every line below a header is a row. A line that can't be a row is skipped. A doubtful line is stored, so that
// nothing is lost, and a note names the line and the flag that would settle the doubt.

import { Doubts } from '../../input/doubts.ts'
import { COMMENT_MARK, countLineEnds, LINE_END, type TextFile } from '../../input/text.ts'
import { describeError, quote } from '../../terminal.ts'
import { fillTemplate } from '../key-template.ts'
import { listNames } from '../names.ts'
import type { Row } from '../row.ts'
import { Columns, isBlank, numberedNames } from './columns.ts'
import type { CsvOptions, Layout } from './layout.ts'
import { type CsvRecord, givenMarkOf, readRecords, SPACED_COMMENT } from './records.ts'

/** The fence of a Markdown code block, and what Postgres puts after a table. */
const END_OF_TABLE = /^(```|\\\.|\(\d+ rows?\))$/
/** A line drawn under the header, as by Markdown and by the shells of databases. */
const RULER = /^(?=.*[-=]{3})[-=+:|,;\s]+$/

/** What was found, and what became of it. Each gets one note, however many lines it is found on. */
const DOUBTS = {
  comment: 'this is skipped as a comment. If it is a row, use --comment none.',
  marked: "this may be a comment, but is stored as a row. To skip such lines, name their marker, as in --comment '#'.",
  header: 'this contains the name of the key column, but is stored as a row. If it is the header, use --header-line.',
  swallowing: 'a quoted cell runs over lines that look like rows. If the file does not use quoting, use --no-quotes.',
  short:
    'this row has fewer cells than there are columns, so the rest are stored as "". If it is not a row, use --comment.',
  long: 'this row has more cells than the first row. If it was split wrongly, use --delimiter.',
}

/** Decides what each record below the header is. */
class RowClassifier {
  readonly #file: TextFile
  readonly #layout: Layout
  readonly #options: CsvOptions
  readonly #columns: Columns
  readonly #doubts = new Doubts()
  #headerText = ''
  #rows = 0
  #last: CsvRecord | undefined

  constructor(file: TextFile, layout: Layout, options: CsvOptions) {
    this.#file = file
    this.#layout = layout
    this.#options = options
    try {
      this.#columns = new Columns(layout.header ?? numberedNames(layout.width), options.key.names)
    } catch (error) {
      throw file.error(layout.firstLine, describeError(error))
    }
    const { renamed } = this.#columns
    if (renamed.length > 0)
      file.note(layout.firstLine, `repeated column names are stored with a number: ${listNames(renamed)}.`)
  }

  /** Null if the record is not a row. */
  toRow(record: CsvRecord): Row | null {
    const { line, cells } = record
    if (this.#layout.header !== null && line === this.#layout.firstLine) {
      this.#headerText = record.text.trim()
      return null
    }
    if (this.#isLayout(record) || this.#isComment(record) || this.#isHeader(record)) return null
    if (this.#swallowsRows(record)) this.#doubts.add(line, DOUBTS.swallowing)
    this.#checkWidth(record)
    this.#rows++
    this.#last = record
    const json = this.#columns.toJson(this.#options.trim ? cells.map((cell) => cell.trim()) : cells)
    return { line, keyParts: this.#columns.keyParts(cells), json }
  }

  end(): void {
    const [file, doubts] = [this.#file, this.#doubts]
    if (this.#last !== undefined) this.#doubtFooter(this.#last)
    else if (doubts.count(DOUBTS.comment) > 0) {
      throw new Error(`${file.name} has only comments below its header. If they are rows, use --comment none.`)
    } else doubts.add(this.#layout.firstLine, 'no row follows this header. If it is a row, use --no-header.')
  }

  noteDoubts(): void {
    // Where every row starts with the mark, as with colours, it is data.
    if (this.#doubts.count(DOUBTS.marked) >= this.#rows) this.#doubts.dismiss(DOUBTS.marked)
    this.#doubts.note(this.#file)
  }

  #isLayout({ line, cells, text }: CsvRecord): boolean {
    if (cells.every(isBlank)) return true
    // A logger writes its header again each time that it starts.
    if (this.#layout.headerMark !== undefined && text.trim() === this.#headerText) return true
    if (this.#layout.header !== null && line === this.#layout.firstLine + 1 && RULER.test(text)) return true
    // In a single column, any text can be a row.
    return cells.length === 1 && (this.#columns.width > 1 || this.#layout.fenced) && END_OF_TABLE.test(text.trim())
  }

  #isComment({ line, cells, text }: CsvRecord): boolean {
    const { comment } = this.#options
    const { headerMark } = this.#layout
    if (comment !== undefined) return givenMarkOf(text, comment) !== undefined
    // Where the header itself is a comment, so is any line that is set off in the same way.
    const isLikeHeader = headerMark !== undefined && /\s$/.test(headerMark) && text.startsWith(headerMark)
    if (!isLikeHeader && !COMMENT_MARK.test(text)) return false
    const isSure = isLikeHeader || (!this.#columns.fit(cells) && (cells.length === 1 || SPACED_COMMENT.test(cells[0])))
    this.#doubts.add(line, isSure ? DOUBTS.comment : DOUBTS.marked)
    return isSure
  }

  #isHeader({ line, cells }: CsvRecord): boolean {
    const { header, firstLine } = this.#layout
    const likeness = header === null ? 'none' : this.#columns.likenessOf(cells)
    if (likeness === 'same') return true
    const isGiven = this.#options.headerLine !== undefined
    if (likeness === 'none' || (likeness === "key's name" && isGiven)) return false
    if (likeness === 'most names' && !isGiven) {
      const problem = `this looks like the header of another file, with other columns than on line ${firstLine}.`
      throw this.#file.error(
        line,
        `${problem} Import each file by itself or, if this is a row, use --header-line ${firstLine}.`,
      )
    }
    this.#doubts.add(line, DOUBTS.header)
    return false
  }

  #checkWidth({ line, cells }: CsvRecord): void {
    const { header, firstLine, delimiter } = this.#layout
    const { width } = this.#columns
    if (cells.length < width) this.#doubts.add(line, DOUBTS.short)
    if (this.#columns.hasRoomFor(cells)) return
    if (header !== null) {
      const problem = `this row has ${cells.length} cells, but the header on line ${firstLine} names ${width}.`
      const remedy = `Put quotes around a cell that has ${quote(delimiter)} in it, or use --delimiter or --header-line.`
      throw this.#file.error(line, `${problem} ${remedy}`)
    }
    this.#doubts.add(line, DOUBTS.long)
  }

  /** Two stray quotes, as in `"Untitled` and a later `12"`, make one valid cell of all the rows between them. */
  #swallowsRows({ cells, text, breaks }: CsvRecord): boolean {
    if (breaks === 0) return false
    if (!this.#columns.fit(cells)) return true
    const { delimiter } = this.#layout
    // Prose has no tabs, and has a space after its commas. That tells even short rows from prose.
    const hasCuts = (cell: string) =>
      cell.split(delimiter).some((piece, i) => i > 0 && (delimiter === '\t' || !/^\s/.test(piece)))
    if (cells.some((cell) => countLineEnds(cell) > 0 && hasCuts(cell))) return true
    const lines = text.split(LINE_END).filter((line) => !isBlank(line))
    const full = lines.filter((line) => line.split(delimiter).length >= this.#columns.width)
    return full.length > lines.length / 2
  }

  #doubtFooter({ line, cells }: CsvRecord): void {
    const parts = this.#columns.keyParts(cells)
    if (parts.includes('')) return
    const key = fillTemplate(this.#options.key, parts)
    const isFootnote = this.#rows > 1 && parts[0].includes(' ') && cells.length > 1 && cells.slice(1).every(isBlank)
    if (!isFootnote && !parts.some((part) => /^(grand )?totals?:?$/i.test(part))) return
    const finding = `the last row looks like ${isFootnote ? 'a footnote' : 'totals'}, but is stored under ${quote(key)}.`
    this.#doubts.add(line, `${finding} To skip it, pass its first word to --comment.`)
  }
}

export async function* readCsv(
  file: TextFile,
  chunks: AsyncIterable<string>,
  layout: Layout,
  options: CsvOptions,
): AsyncGenerator<Row> {
  const classifier = new RowClassifier(file, layout, options)
  try {
    for await (const records of readRecords(file, chunks, layout)) {
      for (const record of records) {
        const row = classifier.toRow(record)
        if (row !== null) yield row
      }
    }
    classifier.end()
  } finally {
    // Also after an error, since the rows before it stay in the store.
    classifier.noteDoubts()
  }
}
