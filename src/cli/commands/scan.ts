// `scan`: streams the entries of a range in key order, one per line.

import { isUtf8 } from 'node:buffer'
import type { Command } from 'commander'
import { type EncodingFlags, encodingOption, NOT_TEXT_HINT, show } from '../encodings/encodings.ts'
import { stringify } from '../encodings/json.ts'
import { examples } from '../flags.ts'
import { noteRepeatedFlags } from '../repeated-flags.ts'
import { inBatches, readStore } from '../store/open.ts'
import { addRangeOptions, countKeys, type RangeFlags, rangeOf } from '../store/range.ts'
import { noteIfNoSublevel, type Section, sectionOf } from '../store/sublevels.ts'
import { escapeControls, note, report, write } from '../terminal.ts'

interface Flags extends EncodingFlags, RangeFlags {
  keysOnly?: boolean
  count?: boolean
  json?: boolean
}

function lineOf(key: Buffer, value: Buffer, { keyEncoding, valueEncoding, keysOnly, json }: Flags): string {
  const form = json ? 'toData' : 'toText'
  const shown = {
    key: show(form, keyEncoding, key),
    ...(!keysOnly && { value: show(form, valueEncoding, key, value) }),
  }
  return (json ? [stringify(shown)] : (Object.values(shown) as string[])).map(escapeControls).join('\t')
}

async function list(section: Section, flags: Flags): Promise<void> {
  const options = { ...rangeOf(flags), values: !flags.keysOnly }
  const showsText = flags.valueEncoding === 'utf8' && !flags.json && !flags.keysOnly
  let isFirst = true
  let sawBinary = false
  for await (const entries of inBatches(section.iterator(options))) {
    const lines = entries.map(([key, value]) => lineOf(key, value, flags))
    await write(flags.json ? `${isFirst ? '[' : ','}\n${lines.join(',\n')}` : `${lines.join('\n')}\n`)
    isFirst = false
    sawBinary ||= showsText && entries.some(([, value]) => !isUtf8(value))
  }
  if (flags.json) await write(isFirst ? '[]\n' : '\n]\n')
  if (sawBinary) note(NOT_TEXT_HINT)
}

function scan(directory: string, flags: Flags): Promise<void> {
  return readStore(directory, async (db) => {
    const section = sectionOf(db, flags)
    if (flags.count) {
      const count = await countKeys(section, rangeOf(flags))
      report(flags, { count }, () => String(count))
    } else await list(section, flags)
    await noteIfNoSublevel(db, flags)
  })
}

export function register(program: Command): void {
  const command = addRangeOptions(program.command('scan'))
    .description('list keys and values in order')
    .argument('<dir>', 'the store')
    .option('--keys-only', 'print the keys without their values')
    .option('--count', 'print only the number of entries')
    .addOption(encodingOption('value'))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('scan ./db --prefix a --limit 10', 'scan ./db --gte a --lt n --reverse --json'))
    .action(scan)
  noteRepeatedFlags(command)
}
