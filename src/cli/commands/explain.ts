// `explain`: looks a key up and tells each step, down to the filter bit that spared a read.

import type { Command } from 'commander'
import type { Explanation, Step } from '../../index.ts'
import { type EncodingFlags, encodingOption, parseTyped } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { formatCount, formatNumber, formatPercent, formatTable } from '../format.ts'
import { readStore } from '../store/open.ts'
import { type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'
import { quote, report } from '../terminal.ts'

type Flags = Pick<EncodingFlags, 'keyEncoding'> & SublevelFlags & { json?: boolean }

function reasonFor({ source, outcome, probes, falsePositiveProbability = 0 }: Step): string {
  if (source === 'memtable') return ''
  if (outcome === 'out-of-range') return "the key is outside the table's range"
  if (probes === undefined) return 'the table has no filter'
  // A fuse filter compares a fingerprint, so no single bit decides.
  if (outcome === 'filter-rejected') {
    const unset = probes.filter((probe) => !probe.set).map((probe) => formatNumber(probe.bit))
    return unset.length === 0 ? 'the fingerprint differs' : unset.map((bit) => `bit ${bit} is 0`).join('; ')
  }
  const maybe = probes.length === 0 ? 'the fingerprint matches' : "the key's bits are all 1"
  return outcome === 'false-positive'
    ? `${maybe}, as for ${formatPercent(falsePositiveProbability)} of absent keys`
    : maybe
}

function describe(key: string, { found, steps }: Explanation): string {
  const rows = steps.map((step) => [
    step.source === 'memtable' ? 'memtable' : `table ${step.table}`,
    step.level ?? '-',
    step.outcome,
    step.blockReads,
    reasonFor(step),
  ])
  const reads = steps.reduce((total, step) => total + step.blockReads, 0)
  const verdict = `${quote(key)} was ${found ? 'found' : 'not found'}, with ${formatCount(reads, 'block')} read.`
  return `${formatTable(['source', 'level', 'outcome', 'reads', 'why'], rows)}\n\n${verdict}`
}

async function explain(directory: string, typed: string, flags: Flags): Promise<void> {
  const key = parseTyped('key', typed, flags.keyEncoding)
  const explanation = await readStore(directory, (db) => sectionOf(db, flags).explain(key))
  if (!explanation.found) process.exitCode = 1
  report(flags, explanation, () => describe(typed, explanation))
}

export function register(program: Command): void {
  program
    .command('explain')
    .description('trace a lookup: which tables were skipped, why, and what was read')
    .argument('<dir>', 'the store')
    .argument('<key>')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('explain ./db ada'))
    .action(explain)
}
