// How a row's key is made of its columns or fields. `--key-template '{country}:{year}'` names several, with text
// around them, and `--key id` is the template that has one name and nothing else.

import { InvalidArgumentError } from 'commander'

export interface KeyTemplate {
  /** The flag that gave it, for messages. */
  flag: '--key' | '--key-template'
  names: string[]
  /** What stands before each name, and after the last. */
  texts: string[]
}

export const templateOfKey = (name: string): KeyTemplate => ({ flag: '--key', names: [name], texts: ['', ''] })

/** As in Python and Rust, a doubled brace stands for the brace itself. */
export function parseKeyTemplate(typed: string): KeyTemplate {
  const names: string[] = []
  const texts = ['']
  for (const [piece, name] of typed.matchAll(/\{\{|\}\}|\{([^{}]+)\}|./gs)) {
    if (piece === '{' || piece === '}') {
      throw new InvalidArgumentError('Put a name between each pair of braces, and write {{ or }} for a brace itself.')
    }
    if (name === undefined) texts[names.length] += piece[0]
    else texts[names.push(name)] = ''
  }
  if (names.length > 0) return { flag: '--key-template', names, texts }
  throw new InvalidArgumentError("Name at least one column in braces, as in '{country}:{year}'.")
}

/** The template that joins these names, to suggest in a message. */
export const joinedTemplate = (names: string[]): string => names.map((name) => `{${name}}`).join(':')

/** `parts` has a row's value for each of the template's names. */
export function fillTemplate({ texts }: KeyTemplate, parts: string[]): string {
  return parts.reduce((key, part, i) => key + part + texts[i + 1], texts[0])
}
