// `clear`: deletes the entries that `scan` lists with the same flags.

import { type Command, Option } from 'commander'
import { examples } from '../flags.ts'
import { formatCount } from '../format.ts'
import { noteRepeatedFlags } from '../repeated-flags.ts'
import { writeStore } from '../store/open.ts'
import { addRangeOptions, BOUNDS, countKeys, type RangeFlags, rangeOf } from '../store/range.ts'
import { noteIfNoSublevel, sectionOf } from '../store/sublevels.ts'
import { report } from '../terminal.ts'

async function clear(directory: string, flags: RangeFlags & { all?: boolean; json?: boolean }): Promise<void> {
  const range = rangeOf(flags)
  // An empty prefix or lower bound, which is what an unset shell variable gives, matches every key.
  const isBounded = BOUNDS.some((bound) => (bound.startsWith('lt') ? range[bound] : range[bound]?.length))
  if (!isBounded && !flags.all && (flags.sublevel === undefined || (flags.prefix ?? flags.gt ?? flags.gte) === '')) {
    throw new Error('That would delete everything. Give a range, --prefix or --sublevel, or confirm with --all.')
  }
  const deleted = await writeStore(directory, {}, { createIfMissing: false }, async (db) => {
    await noteIfNoSublevel(db, flags)
    const section = sectionOf(db, flags)
    const count = await countKeys(section, range)
    if (count > 0) await section.clear(range)
    await db.flush()
    return count
  })
  report(flags, { deleted }, () => `Deleted ${formatCount(deleted, 'entry', 'entries')}.`)
}

export function register(program: Command): void {
  const command = addRangeOptions(program.command('clear'))
    .description('delete a range of keys, a prefix or a sublevel')
    .argument('<dir>', 'the store')
    .addOption(new Option('--all', 'delete every entry').conflicts([...BOUNDS, 'prefix']))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('clear ./db --prefix session:', 'clear ./db --sublevel cache'))
    .action(clear)
  noteRepeatedFlags(command)
}
