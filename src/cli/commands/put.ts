// `put`: stores one value, durably.

import type { Command } from 'commander'
import { type EncodingFlags, encodingOption, parseTyped } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { type SublevelFlags, sectionOf, sublevelOption, writeStore } from '../store/open.ts'

async function put(directory: string, typedKey: string, typedValue: string, flags: EncodingFlags & SublevelFlags) {
  const key = parseTyped('key', typedKey, flags.keyEncoding)
  const value = parseTyped('value', typedValue, flags.valueEncoding)
  await writeStore(directory, {}, { createIfMissing: true }, (db) =>
    db.batch([{ type: 'put', sublevel: flags.sublevel && sectionOf(db, flags), key, value }], { sync: true }),
  )
}

export function register(program: Command): void {
  program
    .command('put')
    .description('store a value under a key')
    .argument('<dir>', 'the store, which is created if it is missing')
    .argument('<key>')
    .argument('<value>', 'typed as JSON if the encoding is json or msgpack')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .addOption(encodingOption('value'))
    .addHelpText(
      'after',
      examples('put ./db ada Lovelace', `put ./db ada '{"born":1815}' --sublevel users --value-encoding msgpack`),
    )
    .action(put)
}
