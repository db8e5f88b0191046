// The files of a LevelDB store. This is the only code that opens them, and it only reads.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'

const PATTERNS = { log: /^(\d{6,})\.log$/, table: /^(\d{6,})\.(?:ldb|sst)$/, manifest: /^MANIFEST-(\d+)$/ }
const EXTENSIONS = { log: 'log', table: 'ldb' }

export function requireLevelDb(directory: string): void {
  const refusal = (reason: string) => new Error(`${directory} is not a LevelDB store: ${reason}. Check the path.`)
  if (!existsSync(directory)) throw refusal('there is no such directory')
  if (!statSync(directory).isDirectory()) throw refusal('it is a file')
  // A store that has lost CURRENT can still be salvaged.
  const isLevelDb = (name: string) => name === 'CURRENT' || Object.values(PATTERNS).some((kind) => kind.test(name))
  if (!readdirSync(directory).some(isLevelDb)) throw refusal('it has no file named CURRENT')
}

function byNumber(names: string[], pattern: RegExp): Map<number, string> {
  const matches = names.map((name) => pattern.exec(name)).filter((match) => match !== null)
  return new Map(matches.map(([name, digits]) => [Number(digits), name] as const).sort((a, b) => a[0] - b[0]))
}

export class Files {
  /** The names of those that are there, by their numbers, in ascending order. No number serves for two files. */
  readonly log: Map<number, string>
  readonly table: Map<number, string>
  readonly manifest: Map<number, string>
  readonly directory: string

  constructor(directory: string) {
    // Of two names for one table, .ldb comes last and wins, as it does in LevelDB.
    const names = readdirSync(directory).sort().reverse()
    this.log = byNumber(names, PATTERNS.log)
    this.table = byNumber(names, PATTERNS.table)
    this.manifest = byNumber(names, PATTERNS.manifest)
    this.directory = directory
  }

  /** Also for a file that is missing. */
  name(kind: 'log' | 'table', number: number): string {
    return this[kind].get(number) ?? `${String(number).padStart(6, '0')}.${EXTENSIONS[kind]}`
  }

  path(name: string): string {
    return join(this.directory, name)
  }

  /** A file that can't be read has no bytes, and `problem` says why. */
  read(name: string): { bytes: Buffer; problem: string | null } {
    const unreadable = (problem: string) => ({ bytes: Buffer.alloc(0), problem })
    try {
      if (!statSync(this.path(name)).isFile()) return unreadable('it is not a regular file')
      return { bytes: readFileSync(this.path(name)), problem: null }
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException
      return unreadable(code === 'ENOENT' ? 'it is missing' : `it can't be read (${code})`)
    }
  }
}
