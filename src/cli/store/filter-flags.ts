// The filters of the tables that a command writes. Where no flag says otherwise they follow the store's own options,
// so a store with fuse filters keeps them.

import { type Command, InvalidArgumentError, Option } from 'commander'
import type { FilterOptions } from '../../index.ts'
import { integer, positive, rate } from '../flags.ts'

export const FILTER_KINDS = ['bloom', 'blocked', 'scalable', 'fuse', 'none'] as const

export interface FilterFlags {
  filter?: (typeof FILTER_KINDS)[number]
  bitsPerKey?: number
  rate?: number
  capacity?: number
  prefixSeparator?: Buffer
  /** 0 drops the store's rule. */
  prefixLength?: number
}

const FLAG_OF_OPTION: Record<string, string> = {
  type: '--filter',
  bitsPerKey: '--bits-per-key',
  falsePositiveRate: '--rate',
  capacity: '--capacity',
  prefixSeparator: '--prefix-separator',
  prefixLength: '--prefix-length',
}

/** The library checks the filter's options, and the user knows them as flags. */
export function inTermsOfFlags(message: string): string {
  return message.replace(/filter\.(\w+):?/g, (option, name) => FLAG_OF_OPTION[name] ?? option)
}

/** An argument can't hold a zero byte, which is a common separator. So \xNN stands for any byte. */
function separator(text: string): Buffer {
  if (text === '') throw new InvalidArgumentError('Give one or more characters, such as ":".')
  const pieces = text.split(/\\x([\da-f]{2})/i)
  return Buffer.concat(pieces.map((piece, i) => Buffer.from(piece, i % 2 === 0 ? 'utf8' : 'hex')))
}

/** As `--prefix-separator` takes it. */
export function spellSeparator(bytes: Uint8Array): string {
  const spell = (byte: number) => `\\x${byte.toString(16).padStart(2, '0')}`
  return Array.from(bytes, (byte) => String.fromCharCode(byte).replace(/[^!-~]|\\/, spell(byte))).join('')
}

export function addFilterOptions(command: Command): Command {
  return command
    .addOption(new Option('--filter <type>', 'the type of filter for new tables').choices(FILTER_KINDS))
    .addOption(
      new Option('--bits-per-key <n>', 'the filter size, from 0.1 to 64').argParser(positive).conflicts('rate'),
    )
    .option('--rate <p>', "each filter's false-positive rate, instead of --bits-per-key", rate)
    .option('--capacity <n>', 'size each filter for this many keys, however many its table holds', integer(1))
    .addOption(
      new Option('--prefix-separator <text>', 'add key prefixes that end in this text to the filters (\\xNN is a byte)')
        .argParser(separator)
        .conflicts('prefixLength'),
    )
    .option('--prefix-length <n>', "add each key's first n bytes to the filters; 0 turns prefixes off", integer(0))
}

/**
 * A capacity is never carried over, because it is what overfills filters. Nor is the uniform allocation that it forced.
 */
function kindAndSize({ type, bitsPerKey, falsePositiveRate, capacity, allocation }: FilterOptions): FilterOptions {
  return { type, bitsPerKey, falsePositiveRate, allocation: capacity === undefined ? allocation : undefined }
}

/** The `filter` option for a store that has had `present` so far. */
export function chooseFilter(flags: FilterFlags, present: FilterOptions | false = {}): FilterOptions | false {
  const { filter, bitsPerKey, rate: falsePositiveRate, capacity } = flags
  const setsSize = (bitsPerKey ?? falsePositiveRate ?? capacity) !== undefined
  const setsPrefixes = (flags.prefixSeparator ?? flags.prefixLength) !== undefined
  const needsFilter = setsSize || Boolean(flags.prefixSeparator ?? flags.prefixLength)
  if (filter === 'none' && needsFilter) {
    throw new Error('--filter none has no size and no prefixes. Leave out the other filter flags.')
  }
  if (filter === 'none' || (present === false && filter === undefined && !needsFilter)) return false

  const old = present || {}
  const type = filter ?? old.type
  const size = setsSize || type !== old.type ? { type, bitsPerKey, falsePositiveRate, capacity } : kindAndSize(old)
  const { prefixSeparator, prefixLength } = setsPrefixes ? flags : old
  return { ...size, prefixSeparator, prefixLength: prefixLength || undefined }
}
