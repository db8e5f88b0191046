// The bloom-level command. Each file under commands/ adds one subcommand.
// Results go to standard output, progress and errors to standard error. A command sets `process.exitCode = 1` for
// "not found" or "problems found", and throws for an error, which ends here as a plain message and exit code 2.

import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { withCommandLines } from './invocation.ts'
import { describeError, escapeLines, note } from './terminal.ts'

/** In the order that `--help` lists them. */
// biome-ignore format: related commands share a line
const COMMANDS = [
  'demo', 'lab', 'bench', 'explore',
  'get', 'put', 'del', 'scan', 'clear',
  'explain', 'inspect', 'dump',
  'verify', 'repair', 'compact', 'size',
  'import', 'export', 'migrate',
]

// The build makes a .js file of each command. Vitest finds the .ts file, provided that it leaves the path as it is.
const load = (name: string): Promise<{ register(program: Command): void }> =>
  import(/* @vite-ignore */ `./commands/${name}.js`)

export function fail(error: unknown): void {
  // Commander has already printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2
    return
  }
  note(`error: ${withCommandLines(describeError(error))}`)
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
  // Loading all of them would add half to the time of a short command.
  const needed = COMMANDS.includes(args[0]) ? [args[0]] : COMMANDS
  for (const { register } of await Promise.all(needed.map(load))) register(program)
  await program.parseAsync(args, { from: 'user' }).catch(fail)
}
