// `scan`: the entries of a range in key order, one a line, streamed.

import { isUtf8 } from 'node:buffer'
import { type Command, Option } from 'commander'
import { type EncodingFlags, encodingOption, NOT_TEXT_HINT, parseTyped, show } from '../encodings/encodings.ts'
import { stringify } from '../encodings/json.ts'
import { examples, integer } from '../flags.ts'
import { inBatches, readStore, type SublevelFlags, sectionOf, sublevelOption } from '../store/open.ts'
import { escapeControls, note, write } from '../terminal.ts'

const BOUNDS = ['gt', 'gte', 'lt', 'lte'] as const
type Range<T> = Partial<Record<(typeof BOUNDS)[number], T>>

interface Flags extends EncodingFlags, SublevelFlags, Range<string> {
  prefix?: string
  reverse?: boolean
  limit?: number
  keysOnly?: boolean
  json?: boolean
}

/** From the prefix itself up to the first key that doesn't start with it, if there can be one. */
function prefixRange(prefix: Buffer): Range<Buffer> {
  const last = prefix.findLastIndex((byte) => byte < 0xff)
  if (last === -1) return { gte: prefix }
  return { gte: prefix, lt: Buffer.concat([prefix.subarray(0, last), Buffer.of(prefix[last] + 1)]) }
}

function rangeOf(flags: Flags): Range<Buffer> {
  const { prefix, keyEncoding } = flags
  if (prefix !== undefined) {
    if (keyEncoding === 'msgpack') throw new Error('msgpack keys have no prefixes to type. Use --key-encoding hex.')
    // The start of a JSON text is not itself JSON.
    return prefixRange(parseTyped('key', prefix, keyEncoding === 'json' ? 'utf8' : keyEncoding))
  }
  const range: Range<Buffer> = {}
  for (const bound of BOUNDS)
    if (flags[bound] !== undefined) range[bound] = parseTyped('key', flags[bound], keyEncoding)
  return range
}

function lineOf(key: Buffer, value: Buffer, { keyEncoding, valueEncoding, keysOnly, json }: Flags): string {
  const form = json ? 'toData' : 'toText'
  const shown = {
    key: show(form, keyEncoding, key),
    ...(!keysOnly && { value: show(form, valueEncoding, key, value) }),
  }
  return (json ? [stringify(shown)] : (Object.values(shown) as string[])).map(escapeControls).join('\t')
}

async function scan(directory: string, flags: Flags): Promise<void> {
  const options = { ...rangeOf(flags), reverse: flags.reverse, limit: flags.limit, values: !flags.keysOnly }
  const showsText = flags.valueEncoding === 'utf8' && !flags.json && !flags.keysOnly
  await readStore(directory, async (db) => {
    let count = 0
    let sawBinary = false
    for await (const entries of inBatches(sectionOf(db, flags).iterator(options))) {
      const lines = entries.map(([key, value]) => lineOf(key, value, flags))
      await write(flags.json ? `${count === 0 ? '[' : ','}\n${lines.join(',\n')}` : `${lines.join('\n')}\n`)
      count += entries.length
      sawBinary ||= showsText && entries.some(([, value]) => !isUtf8(value))
    }
    if (flags.json) await write(count === 0 ? '[]\n' : '\n]\n')
    if (sawBinary) note(NOT_TEXT_HINT)
  })
}

export function register(program: Command): void {
  program
    .command('scan')
    .description('list keys and values in order')
    .argument('<dir>', 'the store')
    .addOption(new Option('--gt <key>', 'only keys after this one').conflicts('gte'))
    .option('--gte <key>', 'only keys from this one on')
    .addOption(new Option('--lt <key>', 'only keys before this one').conflicts('lte'))
    .option('--lte <key>', 'only keys up to this one')
    .addOption(new Option('--prefix <start>', 'only keys that start with this').conflicts([...BOUNDS]))
    .option('--reverse', 'from the last key to the first')
    .option('--limit <n>', 'at most this many entries', integer(0))
    .option('--keys-only', 'leave the values out')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .addOption(encodingOption('value'))
    .option('--json', 'print a JSON array')
    .addHelpText('after', examples('scan ./db --prefix a --limit 10', 'scan ./db --gte a --lt n --reverse --json'))
    .action(scan)
}
