// `compact`: merges the whole store into its last level, or rebuilds each table's filter without moving the table.

import type { Command } from 'commander'
import { examples } from '../flags.ts'
import { addFilterOptions, type FilterFlags } from '../store/filter-flags.ts'
import { writeStore } from '../store/open.ts'
import { formatSummaries, summarize } from '../store/summary.ts'
import { report } from '../terminal.ts'

async function compact(directory: string, flags: FilterFlags & { rebuildFilters?: boolean; json?: boolean }) {
  const states = await writeStore(directory, flags, { createIfMissing: false, autoCompact: false }, async (db) => {
    const before = summarize(db.stats().tables)
    await (flags.rebuildFilters ? db.rebuildFilters() : db.compactRange())
    return { before, after: summarize(db.stats().tables) }
  })
  report(flags, states, () => formatSummaries('', Object.entries(states)))
}

export function register(program: Command): void {
  const command = program
    .command('compact')
    .description('merge all tables into one level, dropping old and deleted values')
    .argument('<dir>', 'the store; its filter settings are kept unless flags change them')
    .option('--rebuild-filters', 'rebuild the filter of each table instead of merging')
  addFilterOptions(command)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('compact ./db', 'compact ./db --rebuild-filters --filter fuse --rate 0.1%'))
    .action(compact)
}
