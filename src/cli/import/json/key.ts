// The key of a JSON row, or a part of it: a field, or a path of fields such as `address.city`.

import { parseExactly } from '../../encodings/json.ts'
import { quote, shellWord } from '../../terminal.ts'
import { joinedTemplate } from '../key-template.ts'
import { nameFor } from '../names.ts'
import { wrappedText } from './mongodb.ts'

type Fields = Record<string, unknown>

const LISTED_DEPTH = 3
const LISTED_PARTS = 4

const hasFields = (value: unknown): value is Fields => typeof value === 'object' && value !== null

/** A name may have dots of its own, so the longest that fits comes first. */
function valueAt(value: unknown, path: string): unknown {
  if (!hasFields(value)) return undefined
  if (Object.hasOwn(value, path) && !Array.isArray(value)) return value[path]
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const name = nameFor(path.slice(0, end), Object.keys(value))
    if (name === undefined) continue
    const found = end === path.length ? value[name] : valueAt(value[name], path.slice(end + 1))
    if (found !== undefined) return found
  }
  return undefined
}

/** What `--key` could name, the nearest first. */
export function pathsIn(value: object, depth = LISTED_DEPTH): string[] {
  const fields = Object.entries(value)
  const opens = (field: unknown) =>
    depth > 1 &&
    hasFields(field) &&
    !Array.isArray(field) &&
    Object.keys(field).length > 0 &&
    wrappedText(field) === undefined
  return [
    ...fields.flatMap(([name, field]) => (opens(field) ? [] : name)),
    ...fields.flatMap(([name, field]) =>
      opens(field) ? pathsIn(field, depth - 1).map((path) => `${name}.${path}`) : [],
    ),
  ]
}

/** `row` is `text`, parsed. Empty if the row has no key. */
export function keyOf(row: object, text: string, wanted: string): string {
  const isExact = (value: unknown) => typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER
  const rounded = valueAt(row, wanted)
  const key = wrappedText(rounded) ?? (isExact(rounded) ? rounded : valueAt(parseExactly(text), wanted)) ?? ''
  if (!isExact(key))
    throw new Error(`the number in ${quote(wanted)} would be rounded as a key. Write out all its digits.`)
  if (hasFields(key) || typeof key === 'boolean') {
    const inner = pathsIn(Object(key))
      .slice(0, LISTED_PARTS)
      .map((path) => `${wanted}.${path}`)
    const all = inner.length > 1 ? `, or join several with --key-template ${shellWord(joinedTemplate(inner))}` : ''
    const example = inner.length === 0 ? ' --key' : `, such as --key ${shellWord(inner[0])}${all}`
    const holdsRows = Array.isArray(key) && hasFields(key[0])
    const remedy = holdsRows
      ? `If it holds the rows, use --rows ${shellWord(wanted)}, with a --key inside those rows`
      : `Choose another${example}`
    throw new Error(`${quote(wanted)} is neither a string nor a number, so it can't be a key. ${remedy}.`)
  }
  // UTF-8 has no form for it, so different keys would become the same.
  if (/\p{Surrogate}/u.test(String(key))) throw new Error(`the key ${quote(String(key))} has half of a surrogate pair.`)
  return String(key)
}
