// A sublevel is only a prefix: key `ada` of `users` is stored as `!users!ada`, and in a nested one as `!a!!b!ada`.
// A store keeps no list of them, so they are read off its keys.

import { InvalidArgumentError, Option } from 'commander'
import type { Sublevel } from '../../index.ts'
import { note, quote, shellWord } from '../terminal.ts'
import { AS_BYTES, inBatches, type Store } from './open.ts'

export type Section = Sublevel<Store, Buffer, Buffer>

export interface SublevelFlags {
  sublevel?: string[]
}

/** All keys that start with `!`. */
const PREFIXED = { gte: Buffer.from('!'), lt: Buffer.from('"') }
/** A hint is not worth a long search: an application may have a sublevel for each of its users. */
const MAX_SEEKS = 1000
const MAX_NAMED = 5
const MAX_NESTING = 64

export function sublevelOption(): Option {
  const option = new Option('--sublevel <name>', 'work inside this sublevel; repeat the flag for a nested one')
  return option.argParser((name, outer: string[] = []) => {
    if (/^[#-~]*$/.test(name)) return [...outer, name]
    throw new InvalidArgumentError('A sublevel name must be ASCII, without spaces, ! or ".')
  })
}

/** The sublevel that the flags name, or else the whole store. */
export function sectionOf(db: Store, { sublevel }: SublevelFlags): Section {
  // The store has every method of a sublevel that the commands call.
  return sublevel === undefined ? (db as unknown as Section) : db.sublevel<Buffer, Buffer>(sublevel, AS_BYTES)
}

export async function isEmpty(section: Section): Promise<boolean> {
  return (await section.keys({ limit: 1 }).all()).length === 0
}

/** The prefix of each sublevel that holds this key, from the outermost in. */
function prefixesOf(key: Buffer): string[] {
  let prefix = ''
  const names = key.toString('latin1').match(/![#-~]*!/gy) ?? []
  return names.slice(0, MAX_NESTING).map((name) => (prefix += name))
}

const pathOf = (prefix: string): string[] => prefix.slice(1, -1).split('!!')

function asFlags(prefixes: string[]): string {
  const flags = prefixes
    .slice(0, MAX_NAMED)
    .map((prefix) => pathOf(prefix).map((name) => `--sublevel ${shellWord(name)}`))
  return flags.map((words) => words.join(' ')).join(', or ') + (prefixes.length > MAX_NAMED ? ', and others' : '')
}

/** Reads every entry in a sublevel. A sublevel's size takes in those nested in it. */
export async function measureSublevels(db: Store) {
  const sizes = new Map<string, { path: string[]; prefix: string; entries: number; bytes: number }>()
  for await (const entries of inBatches(db.iterator(PREFIXED))) {
    for (const [key, value] of entries) {
      for (const prefix of prefixesOf(key)) {
        const size = sizes.get(prefix) ?? { path: pathOf(prefix), prefix, entries: 0, bytes: 0 }
        size.entries++
        size.bytes += key.length + value.length
        sizes.set(prefix, size)
      }
    }
  }
  return [...sizes.values()]
}

/** The prefixes of the first sublevels, for one seek each. */
async function findSublevels(db: Store): Promise<string[]> {
  const found = new Set<string>()
  const keys = db.keys(PREFIXED)
  for (let key = await keys.next(); key !== undefined && keys.count <= MAX_SEEKS; key = await keys.next()) {
    const prefixes = prefixesOf(key)
    for (const prefix of prefixes) found.add(prefix)
    const innermost = prefixes.at(-1)
    if (innermost === undefined) continue
    // Among a sublevel's own keys, those of the nested ones lie together, where the next byte is `!`.
    const next = key[innermost.length] ?? 0
    if (next < PREFIXED.gte[0]) keys.seek(Buffer.from(`${innermost}!`))
    else if (next > PREFIXED.gte[0]) keys.seek(Buffer.from(`${innermost.slice(0, -1)}"`))
  }
  await keys.close()
  return [...found]
}

/** For a command that found nothing: the name may be mistyped. */
export async function noteIfNoSublevel(db: Store, flags: SublevelFlags): Promise<void> {
  if (flags.sublevel === undefined || !(await isEmpty(sectionOf(db, flags)))) return
  const others = await findSublevels(db)
  const hint = others.length === 0 ? 'The store has no sublevels.' : `There are keys in ${asFlags(others)}.`
  note(`note: the sublevel ${flags.sublevel.map(quote).join(' / ')} is empty. ${hint}`)
}

/** For a key that was not found: says where else the store has it. */
export async function noteWhereKeyIs(db: Store, key: Buffer, flags: SublevelFlags): Promise<void> {
  const prefixes = await findSublevels(db)
  const has = await db.hasMany(prefixes.map((prefix) => Buffer.concat([Buffer.from(prefix), key])))
  const holders = prefixes.filter((_, i) => has[i])
  if (holders.length > 0) note(`note: a sublevel has this key. Use ${asFlags(holders)}.`)
  else if (await db.has(key)) note('note: the store has this key outside any sublevel. Leave out --sublevel.')
  else await noteIfNoSublevel(db, flags)
}
