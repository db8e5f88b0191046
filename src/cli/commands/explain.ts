// `explain`: looks a key up, or starts a scan of a prefix, and reports each step, down to the filter bit that saved a
// read.

import type { Command } from 'commander'
import { sum } from '../../bytes/entry.ts'
import type { Step } from '../../index.ts'
import { ANY_BYTES, type EncodingFlags, encodingOption, parseTyped, quoteBytes, show } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { formatCount, formatNumber, formatPercent, formatTable } from '../format.ts'
import { readStore } from '../store/open.ts'
import { rangeOf } from '../store/range.ts'
import { type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'
import { quote, report } from '../terminal.ts'

type Flags = Pick<EncodingFlags, 'keyEncoding'> & SublevelFlags & { prefix?: string; json?: boolean }

const WORDS = {
  key: { plural: 'keys', unasked: 'the table has no filter' },
  prefix: { plural: 'prefixes', unasked: 'the table has no filter for such a prefix' },
}

function reasonFor({ source, outcome, probes, falsePositiveProbability = 0 }: Step, sought: 'key' | 'prefix'): string {
  if (source === 'memtable') return ''
  if (outcome === 'out-of-range') return `the ${sought} is outside the table's range`
  if (probes === undefined) return WORDS[sought].unasked
  // A fuse filter compares a fingerprint, so no single bit decides.
  if (outcome === 'filter-rejected') {
    const unset = probes.filter((probe) => !probe.set).map((probe) => formatNumber(probe.bit))
    return unset.length === 0 ? 'the fingerprint differs' : unset.map((bit) => `bit ${bit} is 0`).join('; ')
  }
  const maybe = probes.length === 0 ? 'the fingerprint matches' : `the ${sought}'s bits are all 1`
  if (outcome !== 'false-positive') return maybe
  return `${maybe}, as for ${formatPercent(falsePositiveProbability)} of absent ${WORDS[sought].plural}`
}

/** `result` is the start of the last sentence. */
function describe(steps: Step[], sought: 'key' | 'prefix', result: string): string {
  const rows = steps.map((step) => [
    step.source === 'memtable' ? 'memtable' : `table ${step.table}`,
    step.level ?? '-',
    step.outcome,
    step.blockReads,
    reasonFor(step, sought),
  ])
  const reads = sum(steps, (step) => step.blockReads)
  const table = formatTable(['source', 'level', 'outcome', 'reads', 'why'], rows)
  return `${table}\n\n${result}, with ${formatCount(reads, 'block')} read.`
}

async function explainKey(directory: string, typed: string, flags: Flags): Promise<void> {
  const key = parseTyped('key', typed, flags.keyEncoding)
  const explanation = await readStore(directory, (db) => sectionOf(db, flags).explain(key))
  const { found, steps } = explanation
  if (!found) process.exitCode = 1
  report(flags, explanation, () => describe(steps, 'key', `${quote(typed)} was ${found ? 'found' : 'not found'}`))
}

async function explainPrefix(directory: string, flags: Flags): Promise<void> {
  const range = rangeOf(flags)
  const { prefix, steps } = await readStore(directory, (db) => sectionOf(db, flags).explainScan(range))
  const encoding = ANY_BYTES.includes(flags.keyEncoding) ? flags.keyEncoding : 'utf8'
  const asked = prefix === null ? null : Buffer.from(prefix)
  const shown = asked && (encoding === 'utf8' ? quoteBytes(asked) : quote(show('toText', encoding, asked)))
  const filters = shown ? `The filters were checked for ${shown}` : 'No filter was checked'
  report(flags, { prefix: asked && show('toData', encoding, asked), steps }, () =>
    describe(steps, 'prefix', `${filters}. The scan is ready to start`),
  )
}

async function explain(directory: string, key: string | undefined, flags: Flags): Promise<void> {
  if (key !== undefined && flags.prefix !== undefined) throw new Error('Give a key or --prefix, not both.')
  if (key !== undefined) return explainKey(directory, key, flags)
  if (flags.prefix !== undefined) return explainPrefix(directory, flags)
  throw new Error("missing required argument 'key'. Type it after the store, or use --prefix.")
}

export function register(program: Command): void {
  program
    .command('explain')
    .description('trace a lookup or a scan: which tables were skipped, why, and what was read')
    .argument('<dir>', 'the store')
    .argument('[key]')
    .option('--prefix <start>', 'trace the start of a scan over this prefix instead of a lookup')
    .addOption(sublevelOption())
    .addOption(encodingOption('key'))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('explain ./db ada', 'explain ./db --prefix user:42:'))
    .action(explain)
}
