// All that the page can ask for. Each action checks its input, and none writes to a store that is read-only.

import { bitPage, closeUp, partsOf } from './close-up.ts'
import { fromText } from './key-text.ts'
import { measure } from './measure.ts'
import { mergeState } from './merge.ts'
import { type Actions, ALLOCATIONS, FILTER_TYPES, KEY_KINDS, type Settings, type Tree } from './protocol.ts'
import { Refusal } from './refusal.ts'
import { sampleOf } from './sample.ts'
import { settle } from './scratch.ts'
import type { Subject } from './subject.ts'
import { findKey, trace } from './trace.ts'
import { describeTree } from './tree.ts'

export type Input = Record<string, unknown>
type Result<Name extends keyof Actions> = ReturnType<Actions[Name]>
type Handlers = { [Name in keyof Actions]: (subject: Subject, input: Input) => Result<Name> | Promise<Result<Name>> }

const MAX_KEYS_PER_LOAD = 10_000
const MAX_GENERATED_WRITES = 100_000
const MAX_BITS_PER_KEY = 32
const MAX_CAPACITY = 10_000

const HANDLERS: Handlers = {
  tree: describeTree,
  measure,
  lookUp: (subject, input) => trace(subject, bytes(input, 'key')),
  lookUpAny: async (subject, input) => trace(subject, await findKey(subject.db, choice(input, 'kind', KEY_KINDS))),
  closeUp: ({ db }, input) => closeUp(db, integer(input, 'table'), bytes(input, 'key')),
  bits: ({ db }, input) => bitPage(db, integer(input, 'table'), integer(input, 'start')),
  parts: ({ db }, input) => partsOf(db, integer(input, 'table')),
  refresh: async (subject) => {
    await subject.db.refresh()
    return describeTree(subject)
  },
  configure,
  put: writing(({ db }, input) => db.put(bytes(input, 'key'), bytes(input, 'value'))),
  del: writing(({ db }, input) => db.del(bytes(input, 'key'))),
  load: writing((subject, input) => subject.loader.load(subject.db, keysToWrite(subject, input))),
  overwrite: writing((subject, input) => subject.loader.overwrite(subject.db, keysToWrite(subject, input))),
  flush: writing(({ db }) => db.flush()),
  compact: writing(({ db }) => db.compactRange()),
  crash: writing((subject) => subject.crash()),
  reset: writing((subject) => subject.reset()),
  moment: async ({ db, history }, input) => history.describeMoment(integer(input, 'number'), await sampleOf(db)),
  merge: ({ history }, input) => mergeState(history, integer(input, 'job'), integer(input, 'position')),
}

export async function perform(subject: Subject, name: string, input: Input): Promise<unknown> {
  if (!Object.hasOwn(HANDLERS, name)) throw new Refusal(404, 'There is no such action.')
  return subject.inTurn<unknown>(() => HANDLERS[name as keyof Actions](subject, input))
}

function writing(write: (subject: Subject, input: Input) => Promise<void>) {
  return async (subject: Subject, input: Input): Promise<Tree> => {
    checkWritable(subject)
    await write(subject, input)
    await settle(subject.db)
    return describeTree(subject)
  }
}

function checkWritable({ readOnly }: Subject): void {
  if (readOnly)
    throw new Refusal(
      403,
      'This store is open read-only. To get a store that you can change, start the explorer without a directory.',
    )
}

function keysToWrite({ loader }: Subject, input: Input): number {
  const count = integer(input, 'count', 1, MAX_KEYS_PER_LOAD)
  if (loader.written + count <= MAX_GENERATED_WRITES) return count
  throw new Refusal(
    409,
    `The scratch store takes ${MAX_GENERATED_WRITES.toLocaleString('en')} writes at most. Press Start over.`,
  )
}

async function configure(subject: Subject, input: Input): Promise<Tree> {
  if (Object.keys(input).some((name) => name !== 'filters')) checkWritable(subject)
  await subject.configure(toSettings({ ...subject.settings, ...input }))
  return describeTree(subject)
}

function toSettings(input: Input): Settings {
  const settings = {
    filters: choice(input, 'filters', [true, false]),
    type: choice(input, 'type', FILTER_TYPES),
    bitsPerKey: integer(input, 'bitsPerKey', 1, MAX_BITS_PER_KEY),
    allocation: choice(input, 'allocation', ALLOCATIONS),
    capacity: integer(input, 'capacity', 0, MAX_CAPACITY),
    autoCompact: choice(input, 'autoCompact', [true, false]),
  }
  if (settings.type === 'fuse' && settings.capacity > 0) {
    throw new Refusal(400, 'A fuse filter is built from all its keys at once, so it cannot be overfilled.')
  }
  return settings
}

function bytes(input: Input, name: string): Buffer {
  const value = input[name]
  if (typeof value !== 'string') throw new Refusal(400, `'${name}' must be a string.`)
  return fromText(value)
}

function integer(input: Input, name: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  const value = input[name]
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value
  throw new Refusal(400, `'${name}' must be a whole number from ${least} to ${most}.`)
}

function choice<T>(input: Input, name: string, choices: readonly T[]): T {
  if (choices.includes(input[name] as T)) return input[name] as T
  throw new Refusal(400, `'${name}' must be one of: ${choices.join(', ')}.`)
}
