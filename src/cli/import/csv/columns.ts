// The columns of a table: the names that they are stored under, and a row of cells as an object with those names.

import { fold, nameFor } from '../names.ts'

export const isBlank = (cell: string): boolean => cell.trim() === ''

/** Names the unnamed columns by their place, and numbers the repeats: a, a_2, column_3. */
export function storedNames(cells: string[]): string[] {
  const typed = cells.map((cell) => cell.trim())
  const taken = new Set(typed)
  const uses = new Map<string, number>()
  return typed.map((given, column) => {
    const stem = given || `column_${column + 1}`
    let use = (uses.get(stem) ?? 0) + 1
    let name = use === 1 ? stem : `${stem}_${use}`
    while (name !== given && taken.has(name)) name = `${stem}_${++use}`
    if (given !== '') uses.set(stem, use)
    taken.add(name)
    return name
  })
}

/** For a table without a header. */
export function numberedNames(count: number): string[] {
  return storedNames(Array(count).fill(''))
}

export class Columns {
  /** One for each name in the key's template. */
  readonly #keyColumns: number[]
  /** Up to the last column that has a name. */
  readonly width: number
  /** What the repeats of a name are stored as. */
  readonly renamed: string[]
  /** As in the file, less the spaces around them. */
  readonly #typed: string[]
  readonly #folded: Set<string>
  /** Each column's `"name":`. Writing the JSON directly keeps the order of the columns, and any name is safe. */
  readonly #labels: string[]

  constructor(header: string[], keyNames: string[]) {
    const names = storedNames(header)
    this.#typed = header.map((cell) => cell.trim())
    this.#folded = new Set(header.map(fold).filter((name) => name !== ''))
    this.#labels = names.map((name) => `${JSON.stringify(name)}:`)
    this.#keyColumns = keyNames.map((name) => names.indexOf(nameFor(name, names) as string))
    this.width = this.#typed.findLastIndex((name) => name !== '') + 1
    this.renamed = names.filter((name, column) => this.#typed[column] !== '' && this.#typed[column] !== name)
  }

  keyParts(cells: string[]): string[] {
    return this.#keyColumns.map((column) => (cells[column] ?? '').trim())
  }

  hasRoomFor(cells: string[]): boolean {
    return cells.length <= this.#labels.length || cells.slice(this.#labels.length).every(isBlank)
  }

  /** Whether there are neither too few cells nor too many. */
  fit(cells: string[]): boolean {
    return cells.length >= this.width && this.hasRoomFor(cells)
  }

  /** How far a row looks like a header, as where files were joined or a report starts a new page. */
  likenessOf(cells: string[]): 'same' | 'most names' | "key's name" | 'none' {
    const keyName = this.#typed[this.#keyColumns[0]]
    // This first test is all that nearly every row costs.
    const sought = (keyName || this.#typed[this.width - 1]).toLowerCase()
    if (!cells.some((cell) => cell.length >= sought.length && cell.trim().toLowerCase() === sought)) return 'none'
    if (this.width === 1) return "key's name"
    const folded = cells.map(fold)
    if (this.hasRoomFor(cells) && this.#typed.every((name, i) => fold(name) === (folded[i] ?? ''))) return 'same'
    const shared = new Set(folded.filter((name) => this.#folded.has(name))).size
    if (shared > 1 && shared > this.#folded.size / 2) return 'most names'
    return keyName ? "key's name" : 'none'
  }

  toJson(cells: string[]): string {
    let json = ''
    for (let column = 0; column < Math.max(this.#labels.length, cells.length); column++) {
      const cell = cells[column] ?? ''
      // A column with no name and no content is only a delimiter too many.
      if (this.#typed[column] || (column < this.#labels.length ? cell !== '' : !isBlank(cell))) {
        json += `,${this.#labels[column] ?? `"column_${column + 1}":`}${JSON.stringify(cell)}`
      }
    }
    return `{${json.slice(1)}}`
  }
}
