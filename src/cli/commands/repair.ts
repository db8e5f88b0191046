// `repair`: makes a damaged store open again, and says what that cost.

import type { Command } from 'commander'
import { BloomLevel, type RepairReport } from '../../index.ts'
import { examples } from '../flags.ts'
import { explainLock, requireNoFile } from '../store/open.ts'
import { report } from '../terminal.ts'

function describe({ lost, setAside }: RepairReport): string {
  return [
    ...lost.map(({ file, message }) => `lost from ${file}: ${message}`),
    ...setAside.map((path) => `set aside: ${path}`),
    lost.length === 0
      ? 'The store is healthy, and nothing was lost.'
      : 'The store is repaired, but the data listed above was lost.',
  ].join('\n')
}

async function repair(directory: string, flags: { json?: boolean }): Promise<void> {
  requireNoFile(directory)
  const result = await BloomLevel.repair(directory).catch(explainLock(directory))
  if (result.lost.length > 0) process.exitCode = 1
  report(flags, result, describe)
}

export function register(program: Command): void {
  program
    .command('repair')
    .description('recover the readable data of a damaged store; exit with 1 if data was lost')
    .argument('<dir>', 'the store')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('repair ./db'))
    .action(repair)
}
