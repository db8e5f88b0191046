// `export`: every entry as a line of JSON, from one consistent view of the store.

import type { Command } from 'commander'
import { examples } from '../flags.ts'
import { formatCount } from '../format.ts'
import { exportText } from '../import/export-format.ts'
import { Progress } from '../progress.ts'
import { inBatches, readStore } from '../store/open.ts'
import { noteIfNoSublevel, type SublevelFlags, sectionOf, sublevelOption } from '../store/sublevels.ts'
import { write } from '../terminal.ts'

async function exportStore(directory: string, flags: SublevelFlags): Promise<void> {
  // On a terminal, the entries themselves show the progress.
  const progress = process.stdout.isTTY ? null : new Progress()
  await readStore(directory, async (db) => {
    let count = 0
    for await (const entries of inBatches(sectionOf(db, flags).iterator())) {
      for (const text of exportText(entries)) await write(text)
      count += entries.length
      progress?.update(() => `exported ${formatCount(count, 'entry', 'entries')}`)
    }
    progress?.clear()
    await noteIfNoSublevel(db, flags)
  })
}

export function register(program: Command): void {
  program
    .command('export')
    .description('print every entry as JSON Lines, which import restores byte for byte')
    .argument('<dir>', 'the store')
    .addOption(sublevelOption())
    .addHelpText('after', examples('export ./db > backup.jsonl'))
    .action(exportStore)
}
