// `--rows a.b`: finds an array in a JSON text that is too large to parse. It follows only strings and brackets, and
// blanks out all that lies outside the array. Line ends stay, so the reader of rows still counts lines rightly.

import { LINE_END } from '../../input/text.ts'
import { shellWord } from '../../terminal.ts'

/** An object or an array that is open. */
interface Container {
  path: string
  /** The field's name or the item's index that is being read. */
  member: string | number
}

/** Bounds on what is remembered, far past any path that one would type. */
const MAX_DEPTH = 32
const MAX_NAME_LENGTH = 1000
const MAX_ARRAYS = 100

function parseName(text: string): string {
  try {
    return JSON.parse(`"${text}"`)
  } catch {
    return text
  }
}

export class ArrayFinder {
  found = false
  readonly #wanted: string | null
  readonly #open: Container[] = []
  /** The number of objects in each array met. */
  readonly #arrays = new Map<string, number>()
  /** Brackets open within the wanted array, or below MAX_DEPTH. */
  #unfollowed = 0
  #isKeeping = false
  #inString = false
  #escaped = false
  #lastString = ''

  constructor(wanted: string | null) {
    this.#wanted = wanted
  }

  get isUnfinished(): boolean {
    return this.#open.length > 0 || this.#inString
  }

  /** The flag for the array with the most objects so far. */
  get advice(): string | undefined {
    const [largest] = [...this.#arrays].sort((a, b) => b[1] - a[1])
    return largest && `--rows ${shellWord(largest[0])}`
  }

  keep(chunk: string): string {
    let kept = ''
    let from = 0
    const cut = (to: number, isKept: boolean) => {
      const part = chunk.slice(from, to)
      kept += isKept ? part : '\n'.repeat(part.match(LINE_END)?.length ?? 0)
      from = to
    }
    for (let at = 0; at < chunk.length; at++) {
      const wasKeeping = this.#isKeeping
      this.#step(chunk[at])
      if (this.#isKeeping !== wasKeeping) cut(wasKeeping ? at + 1 : at, wasKeeping)
    }
    cut(chunk.length, this.#isKeeping)
    return kept
  }

  #step(character: string): void {
    if (this.#inString) {
      this.#inString = this.#escaped || character !== '"'
      this.#escaped = !this.#escaped && character === '\\'
      if (this.#inString && this.#unfollowed === 0 && this.#lastString.length < MAX_NAME_LENGTH)
        this.#lastString += character
    } else if (character === '"') {
      this.#inString = true
      this.#lastString = ''
    } else if (this.#unfollowed === 0) this.#follow(character)
    else if (character === '{' || character === '[') this.#unfollowed++
    else if ((character === '}' || character === ']') && --this.#unfollowed === 0) this.#isKeeping = false
  }

  #follow(character: string): void {
    const parent = this.#open.at(-1)
    if (character === '}' || character === ']') this.#open.pop()
    else if (character === ':' && parent) parent.member = parseName(this.#lastString)
    else if (character === ',' && typeof parent?.member === 'number') parent.member++
    else if (character === '{' || character === '[') {
      const path = this.#open.length > 1 ? `${parent?.path}.${parent?.member}` : `${parent?.member ?? ''}`
      this.#isKeeping = character === '[' && path === this.#wanted
      this.found ||= this.#isKeeping
      if (character === '{' && typeof parent?.member === 'number') this.#countObject(parent.path)
      if (this.#isKeeping || this.#open.length === MAX_DEPTH) this.#unfollowed = 1
      else this.#open.push({ path, member: character === '[' ? 0 : '' })
    }
  }

  /** An array within one of an array's objects is part of a row, however long it is. */
  #countObject(path: string): void {
    const isInRow = this.#open.some(
      ({ member }, i) => typeof member === 'number' && typeof this.#open[i + 1]?.member === 'string',
    )
    if (path === '' || isInRow || (this.#arrays.size === MAX_ARRAYS && !this.#arrays.has(path))) return
    this.#arrays.set(path, (this.#arrays.get(path) ?? 0) + 1)
  }
}

/** The `--rows` flag that suits a JSON text, or its start, if it holds an array of objects. */
export function adviseRows(text: string): string | undefined {
  const finder = new ArrayFinder(null)
  finder.keep(text)
  return finder.advice
}
