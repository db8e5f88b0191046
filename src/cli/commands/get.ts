// `get`: one value.

import { isUtf8 } from 'node:buffer'
import type { Command } from 'commander'
import {
  type EncodingFlags,
  type EncodingName,
  encodingOption,
  NOT_TEXT_HINT,
  parseTyped,
  show,
} from '../encodings/encodings.ts'
import { stringify } from '../encodings/json.ts'
import { examples } from '../flags.ts'
import { readStore } from '../store/open.ts'
import { noteWhereKeyIs, type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'
import { note, print, quote, write } from '../terminal.ts'

async function printValue(key: Buffer, value: Buffer, encoding: EncodingName): Promise<void> {
  if (encoding === 'utf8' && !process.stdout.isTTY) {
    // A pipe or a file gets the bytes themselves.
    await write(value)
    await write('\n')
  } else {
    print(show('toText', encoding, key, value))
    if (encoding === 'utf8' && !isUtf8(value)) note(NOT_TEXT_HINT)
  }
}

async function get(directory: string, typed: string, flags: EncodingFlags & SublevelFlags & { json?: boolean }) {
  const { keyEncoding, valueEncoding } = flags
  const key = parseTyped('key', typed, keyEncoding)
  const value = await readStore(directory, async (db) => {
    const found = await sectionOf(db, flags).get(key)
    if (found !== undefined) return found
    process.exitCode = 1
    if (!flags.json) note(`${quote(typed)} was not found.`)
    await noteWhereKeyIs(db, key, flags)
    return undefined
  })

  if (flags.json) {
    const rest =
      value === undefined ? { found: false } : { found: true, value: show('toData', valueEncoding, key, value) }
    print(stringify({ key: show('toData', keyEncoding, key), ...rest }))
  } else if (value !== undefined) await printValue(key, value, valueEncoding)
}

export function register(program: Command): void {
  program
    .command('get')
    .description("print a key's value; exit with 1 if it is not found")
    .argument('<dir>', 'the store')
    .argument('<key>')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .addOption(encodingOption('value'))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('get ./db ada', 'get ./db ada --sublevel users --value-encoding msgpack'))
    .action(get)
}
