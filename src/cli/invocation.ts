// How the user can run this program again. Advice such as "run: bloom-level repair ./db" must work as printed, but the
// name is on the PATH only after a global install. In a clone or a project, the advice names the script instead.

import { realpathSync } from 'node:fs'
import { basename, delimiter, dirname, join, relative } from 'node:path'
import { shellWord } from './terminal.ts'

const NAME = 'bloom-level'

/** The absolute path of the script that Node was started with. Undefined if the name alone runs it. */
let script: string | undefined

/** Call it once, with `process.argv[1]`. */
export function setScript(path: string): void {
  script = isOnPath(path) ? undefined : path
}

/** Package managers put node_modules/.bin on the PATH of the scripts that they run. The user's shell doesn't have it. */
function isOnPath(path: string): boolean {
  const directories = (process.env.PATH ?? '').split(delimiter)
  return directories.some((directory) => {
    if (basename(dirname(directory)) === 'node_modules') return false
    try {
      return realpathSync(join(directory, NAME)) === realpathSync(path)
    } catch {
      return false
    }
  })
}

/** A command line that works in any directory. `words` are the subcommand and its arguments. */
export function commandFromAnywhere(words: string): string {
  return script === undefined ? portableCommand(words) : `node ${shellWord(script)} ${words}`
}

/** A command line that works in the user's current directory. */
export function commandLine(words: string): string {
  if (script === undefined) return portableCommand(words)
  const path = relative(process.cwd(), script)
  // npm runs a script in the package's root. INIT_CWD is the directory in which the user typed the command.
  const isUsersDirectory = (process.env.INIT_CWD ?? process.cwd()) === process.cwd()
  return isUsersDirectory && !path.startsWith('..') ? `node ${shellWord(path)} ${words}` : commandFromAnywhere(words)
}

/** The command as the manual writes it. JSON and HTML reports use this form, because they are read on other machines. */
export function portableCommand(words: string): string {
  return `${NAME} ${words}`
}

/** The library's errors recommend two subcommands, and can't know how the program was started. */
export function withCommandLines(message: string): string {
  return message.replace(/(?:npx )?bloom-level (repair|migrate)\b/g, (_, subcommand) => commandLine(subcommand))
}
