// Opens the engine behind a database, and remembers it for transactions and for the tools in inspect/. None of this is
// part of the public API.

import { type Engine, Store } from '../engine/store.ts'
import type { Warn } from '../engine/tree/warnings.ts'
import { Directory } from '../host/directory.ts'
import type { FileSystem } from '../host/file-system.ts'
import { nodeFileSystem } from '../host/node-file-system.ts'
import { notOpen } from './calls.ts'
import { FILE_SYSTEM, toSettings, toSharingOptions } from './options.ts'
import type { OpenOptions } from './types.ts'

export const stores = new WeakMap<object, Engine>()

export async function openStore(
  path: string,
  options: OpenOptions & { [FILE_SYSTEM]?: FileSystem },
  warn: Warn,
): Promise<Engine> {
  const directory = new Directory(options[FILE_SYSTEM] ?? nodeFileSystem, path)
  const [settings, sharing] = [toSettings(options), toSharingOptions(options)]
  if (sharing === null) return Store.open(directory, settings, warn)
  // Loaded only now, so that a program that doesn't share starts no slower.
  const { SharedStore } = await import('../sharing/shared-store.ts')
  return SharedStore.open(directory, settings, sharing, warn)
}

export function storeOf(db: object): Engine {
  const store = stores.get(db)
  if (store === undefined) throw notOpen()
  return store
}
