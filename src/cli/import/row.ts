// What the readers of CSV and of JSON have in common: a row, its limit, and how `--key` finds its column.

import { quote } from '../terminal.ts'

export interface Row {
  /** Where it starts. */
  line: number
  /** Empty if the row has none. */
  key: string
  /** The whole row, as a JSON object. */
  json: string
}

/** Far past any real row, and soon reached when a quote or a brace is left open. */
export const MAX_ROW_LENGTH = 16 << 20

const LISTED_NAMES = 12

function fold(name: string): string {
  return name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]+/g, '')
}

/** The name itself if it is there, or else those that differ only in case, spaces, hyphens and underscores. */
export function namesMatching(wanted: string, names: string[]): string[] {
  if (names.includes(wanted)) return [wanted]
  const folded = fold(wanted)
  return folded === '' ? [] : names.filter((name) => fold(name) === folded)
}

export function listNames(names: string[]): string {
  const more = names.length > LISTED_NAMES ? ` and ${names.length - LISTED_NAMES} more` : ''
  return names.slice(0, LISTED_NAMES).map(quote).join(', ') + more
}

export function ambiguousKey(wanted: string, matches: string[]): string {
  return `${quote(wanted)} could be any of ${listNames(matches)}. Give --key the exact name.`
}
