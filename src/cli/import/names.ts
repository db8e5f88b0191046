// How a key's column or field is found by its name, and how a message lists such names.

import { quote } from '../terminal.ts'

const LISTED_NAMES = 12

export function fold(name: string): string {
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

/** The one name that `wanted` means, if any. */
export function nameFor(wanted: string, names: string[]): string | undefined {
  const matches = namesMatching(wanted, names)
  if (matches.length > 1)
    throw new Error(`${quote(wanted)} could be any of ${listNames(matches)}. Give the exact name.`)
  return matches[0]
}

export function listNames(names: string[]): string {
  const more = names.length > LISTED_NAMES ? ` and ${names.length - LISTED_NAMES} more` : ''
  return names.length === 0 ? 'none' : names.slice(0, LISTED_NAMES).map(quote).join(', ') + more
}
