// JSON without loss. `JSON.parse` rounds an integer beyond 2^53, such as a 64-bit id, and `JSON.stringify` refuses a
// BigInt and writes a Map or a Set as {}.

import { randomUUID } from 'node:crypto'

/** JSON that `stringify` passes on as it is. */
export class JsonText {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

/** Whether an odd number of backslashes stands before `index`. */
export function isEscaped(text: string, index: number): boolean {
  let start = index
  while (text[start - 1] === '\\') start--
  return (index - start) % 2 === 1
}

/** Changes what lies between the strings of a valid JSON text. */
function outsideStrings(text: string, change: (part: string) => string): string {
  let result = ''
  let from = 0
  for (let open = text.indexOf('"'); open !== -1; open = text.indexOf('"', from)) {
    let close = text.indexOf('"', open + 1)
    while (isEscaped(text, close)) close = text.indexOf('"', close + 1)
    result += change(text.slice(from, open)) + text.slice(open, close + 1)
    from = close + 1
  }
  return result + change(text.slice(from))
}

/** A valid JSON text without its layout. Every number and string stays as it was written. */
export function minify(text: string): string {
  return /[\n\r\t]|^ | $|["{}[\]:,] | ["{}[\]:,]/.test(text)
    ? outsideStrings(text, (part) => part.replace(/\s+/g, ''))
    : text
}

/** A large integer passes through `JSON.parse` as a string with this prefix, which no input can predict. */
const INTEGER_MARK = randomUUID()

function markIfLarge(number: string): string {
  const digits = /^(-?\d+)(\.0+)?$/.exec(number)?.[1]
  return digits === undefined || Number.isSafeInteger(Number(digits)) ? number : `"${INTEGER_MARK}${digits}"`
}

/** Like `JSON.parse`, but an integer that a double can't hold becomes a BigInt. */
export function parseExactly(text: string): unknown {
  const rounded: unknown = JSON.parse(text)
  if (!/\d{16}/.test(text)) return rounded
  return JSON.parse(
    outsideStrings(text, (part) => part.replace(/-?\d[\d.eE+-]*/g, markIfLarge)),
    (_, value) =>
      typeof value === 'string' && value.startsWith(INTEGER_MARK) ? BigInt(value.slice(INTEGER_MARK.length)) : value,
  )
}

/** One line of JSON for anything that msgpack holds. docs/cli.md lists what each type becomes. */
export function stringify(value: unknown): string {
  if (typeof value === 'bigint') return String(value)
  if (typeof value !== 'object' || value === null || value instanceof Date) return JSON.stringify(value) ?? 'null'
  if (value instanceof JsonText) return value.text
  if (value instanceof RegExp || value instanceof Error) return JSON.stringify(String(value))
  if (value instanceof ArrayBuffer) return stringify(new Uint8Array(value))
  if (value instanceof Uint8Array) return stringify({ base64: Buffer.from(value).toString('base64') })
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, stringify).join(',')}]`
  const fields = Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}:${stringify(field)}`)
  return `{${fields.join(',')}}`
}
