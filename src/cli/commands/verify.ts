// `verify`: reads all of a store, and says what is wrong with it.

import type { Command } from 'commander'
import { BloomLevel, type VerifyReport } from '../../index.ts'
import { examples } from '../flags.ts'
import { formatCount } from '../format.ts'
import { commandLine } from '../invocation.ts'
import { requireNoFile } from '../store/open.ts'
import { report, shellWord } from '../terminal.ts'

function describe(directory: string, { ok, problems }: VerifyReport): string {
  if (ok) return 'No problems found.'
  const remedy = `Restore a backup, or recover the readable data with: ${commandLine(`repair ${shellWord(directory)}`)}`
  const lines = problems.map(({ file, message }) => `${file}: ${message}`)
  return [...lines, `${formatCount(problems.length, 'problem')} found. ${remedy}`].join('\n')
}

async function verify(directory: string, flags: { json?: boolean }): Promise<void> {
  requireNoFile(directory)
  const result = await BloomLevel.verify(directory)
  if (!result.ok) process.exitCode = 1
  report(flags, result, () => describe(directory, result))
}

export function register(program: Command): void {
  program
    .command('verify')
    .description('check every checksum, index and filter; exit with 1 if there is damage')
    .argument('<dir>', 'the store')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('verify ./db'))
    .action(verify)
}
