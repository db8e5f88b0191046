// `put`: stores one value, durably.

import type { Command } from 'commander'
import { MAX_VALUE_BYTES } from '../../inspect/open-store.ts'
import { type EncodingFlags, encodingOption, parseTyped } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { Source } from '../input/source.ts'
import { TextFile } from '../input/text.ts'
import { writeStore } from '../store/open.ts'
import { type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'

type Flags = EncodingFlags & SublevelFlags & { file?: string }

/** All of a file's chunks, unless it is too large to be a value. */
async function readAll<Chunk>(source: Source, chunks: AsyncIterable<Chunk>): Promise<Chunk[]> {
  const all: Chunk[] = []
  for await (const chunk of chunks) {
    if (source.isOver(MAX_VALUE_BYTES)) throw new Error(`${source.name} is over the limit of 500 MiB for a value.`)
    all.push(chunk)
  }
  return all
}

async function valueFrom(typed: string | undefined, { file, valueEncoding }: Flags): Promise<Buffer> {
  if (file === undefined && typed !== undefined) return parseTyped('value', typed, valueEncoding)
  if (file === undefined) throw new Error("missing required argument 'value'. Type it after the key, or use --file.")
  if (typed !== undefined) throw new Error('Give a value or --file, not both.')
  if (valueEncoding === 'utf8') {
    const source = new Source(file)
    return Buffer.concat(await readAll(source, source.raw()))
  }
  const text = new TextFile(file, { guess: false })
  const whole = (await readAll(text, text.read())).join('')
  // Programs that write digits break them into lines.
  const isDigits = valueEncoding === 'hex' || valueEncoding === 'base64'
  return parseTyped('value', isDigits ? whole.replace(/\s/g, '') : whole, valueEncoding)
}

async function put(directory: string, typedKey: string, typedValue: string | undefined, flags: Flags) {
  const key = parseTyped('key', typedKey, flags.keyEncoding)
  const value = await valueFrom(typedValue, flags)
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
    .argument('[value]', 'the value; write it as JSON if the encoding is json or msgpack')
    .option('--file <file>', 'read the value from a file; - means standard input')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .addOption(encodingOption('value'))
    .addHelpText(
      'after',
      examples(
        'put ./db ada Lovelace',
        'put ./db table --file elements.csv',
        `put ./db ada '{"born":1815}' --sublevel users --value-encoding msgpack`,
      ),
    )
    .action(put)
}
