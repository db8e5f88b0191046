// `size`: how large a Bloom filter has to be for a number of keys and a false-positive rate.

import type { Command } from 'commander'
import { falsePositiveRate, optimalBits, optimalHashes } from '../../filters/index.ts'
import { examples, integer, rate } from '../flags.ts'
import { formatBytes, formatNumber, formatPercent, formatTable } from '../format.ts'
import { report } from '../terminal.ts'

function size(flags: { capacity: number; rate: number; json?: boolean }): void {
  const bits = optimalBits(flags.capacity, flags.rate)
  const hashes = optimalHashes(bits, flags.capacity)
  const result = {
    capacity: flags.capacity,
    rate: flags.rate,
    bits,
    bytes: Math.ceil(bits / 8),
    bitsPerKey: bits / flags.capacity,
    hashes,
    expectedFalsePositiveRate: falsePositiveRate({ bits, hashes, count: flags.capacity }),
  }
  const rows = [
    ['bits', `${formatNumber(bits)} (${formatBytes(result.bytes)})`],
    ['bits per key', formatNumber(result.bitsPerKey, 2)],
    ['hashes', hashes],
    ['false positives', formatPercent(result.expectedFalsePositiveRate)],
  ]
  report(flags, result, () => formatTable([], rows))
}

export function register(program: Command): void {
  program
    .command('size')
    .description('calculate the bits and hashes that a Bloom filter needs')
    .requiredOption('--capacity <n>', 'the number of keys', integer(1))
    .requiredOption('--rate <p>', 'the false-positive rate, as 0.01 or 1%', rate)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('size --capacity 1000000 --rate 0.01'))
    .action(size)
}
