// `del`: deletes one key, durably.

import type { Command } from 'commander'
import { type EncodingFlags, encodingOption, parseTyped } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { writeStore } from '../store/open.ts'
import { noteWhereKeyIs, type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'
import { note, quote } from '../terminal.ts'

async function del(directory: string, typed: string, flags: Pick<EncodingFlags, 'keyEncoding'> & SublevelFlags) {
  const key = parseTyped('key', typed, flags.keyEncoding)
  await writeStore(directory, {}, { createIfMissing: false }, async (db) => {
    const section = sectionOf(db, flags)
    if (await section.has(key)) {
      await db.batch([{ type: 'del', sublevel: flags.sublevel && section, key }], { sync: true })
    } else {
      note(`${quote(typed)} was not found.`)
      await noteWhereKeyIs(db, key, flags)
      process.exitCode = 1
    }
  })
}

export function register(program: Command): void {
  program
    .command('del')
    .description('delete a key; exit with 1 if it is not found')
    .argument('<dir>', 'the store')
    .argument('<key>')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .addHelpText('after', examples('del ./db ada'))
    .action(del)
}
