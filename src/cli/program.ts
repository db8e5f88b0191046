// The bloom-level command. Each file under commands/ adds one subcommand.
// Results go to standard output, progress and errors to standard error. A command sets `process.exitCode = 1` for
// "not found" or "problems found", and throws for an error, which ends here as a plain message and exit code 2.

import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { register as clear } from './commands/clear.ts'
import { register as compact } from './commands/compact.ts'
import { register as del } from './commands/del.ts'
import { register as demo } from './commands/demo.ts'
import { register as dump } from './commands/dump.ts'
import { register as explain } from './commands/explain.ts'
import { register as explore } from './commands/explore.ts'
import { register as exportStore } from './commands/export.ts'
import { register as get } from './commands/get.ts'
import { register as importFile } from './commands/import.ts'
import { register as inspect } from './commands/inspect.ts'
import { register as lab } from './commands/lab.ts'
import { register as migrate } from './commands/migrate.ts'
import { register as put } from './commands/put.ts'
import { register as repair } from './commands/repair.ts'
import { register as scan } from './commands/scan.ts'
import { register as size } from './commands/size.ts'
import { register as verify } from './commands/verify.ts'
import { describeError, escapeLines, note } from './terminal.ts'

/** In the order that `--help` lists them. */
// biome-ignore format: one command a line
const COMMANDS = [
  demo,
  lab,
  explore,
  get,
  put,
  del,
  scan,
  clear,
  explain,
  inspect,
  dump,
  verify,
  repair,
  compact,
  size,
  importFile,
  exportStore,
  migrate,
]

export function fail(error: unknown): void {
  // Commander has already printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2
    return
  }
  note(`error: ${describeError(error)}`)
  process.exitCode = 2
}

export async function run(args: string[]): Promise<void> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string }
  const program = new Command('bloom-level')
    .description('An LSM-tree key-value store whose Bloom filters can be seen, chosen and tuned.')
    .version(version)
    .configureOutput({ outputError: (text, write) => write(escapeLines(text)) })
    .showHelpAfterError('(add --help for usage and examples)')
    .exitOverride()
  for (const register of COMMANDS) register(program)
  await program.parseAsync(args, { from: 'user' }).catch(fail)
}
