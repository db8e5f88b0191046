// The flags that choose a range of keys, for `scan` to list and for `clear` to delete.

import { type Command, Option } from 'commander'
import { type EncodingName, encodingOption, parseTyped } from '../encodings/encodings.ts'
import { integer } from '../flags.ts'
import { inBatches } from './open.ts'
import { type Section, type SublevelFlags, sublevelOption } from './sublevels.ts'

export const BOUNDS = ['gt', 'gte', 'lt', 'lte'] as const
type Bounds<T> = Partial<Record<(typeof BOUNDS)[number], T>>

export interface Range<T> extends Bounds<T> {
  reverse?: boolean
  limit?: number
}

export interface RangeFlags extends Range<string>, SublevelFlags {
  prefix?: string
  keyEncoding: EncodingName
}

export function addRangeOptions(command: Command): Command {
  return command
    .addOption(new Option('--gt <key>', 'only keys greater than this key').conflicts('gte'))
    .option('--gte <key>', 'only keys greater than or equal to this key')
    .addOption(new Option('--lt <key>', 'only keys less than this key').conflicts('lte'))
    .option('--lte <key>', 'only keys less than or equal to this key')
    .addOption(new Option('--prefix <start>', 'only keys that start with this prefix').conflicts([...BOUNDS]))
    .option('--reverse', 'go from the last key to the first')
    .option('--limit <n>', 'at most this many entries', integer(0))
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
}

/** From the prefix itself up to the first key that doesn't start with it, if there can be one. */
function prefixRange(prefix: Buffer): Bounds<Buffer> {
  const last = prefix.findLastIndex((byte) => byte < 0xff)
  if (last === -1) return { gte: prefix }
  return { gte: prefix, lt: Buffer.concat([prefix.subarray(0, last), Buffer.of(prefix[last] + 1)]) }
}

function boundsOf(flags: RangeFlags): Bounds<Buffer> {
  const { prefix, keyEncoding } = flags
  if (prefix !== undefined) {
    if (keyEncoding.startsWith('msgpack'))
      throw new Error('--prefix does not work with msgpack keys. Use --key-encoding hex.')
    // The start of a JSON text is not itself JSON.
    return prefixRange(parseTyped('key', prefix, keyEncoding === 'json' ? 'utf8' : keyEncoding))
  }
  const bounds: Bounds<Buffer> = {}
  for (const bound of BOUNDS)
    if (flags[bound] !== undefined) bounds[bound] = parseTyped('key', flags[bound], keyEncoding)
  return bounds
}

export function rangeOf(flags: RangeFlags): Range<Buffer> {
  return { ...boundsOf(flags), reverse: flags.reverse, limit: flags.limit }
}

export async function countKeys(section: Section, range: Range<Buffer>): Promise<number> {
  let count = 0
  for await (const keys of inBatches(section.keys(range))) count += keys.length
  return count
}
