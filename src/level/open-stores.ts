// The engine behind each open database, for the tools in inspect/. It is not part of the public API.

import type { Engine } from '../engine/store.ts'
import { notOpen } from './calls.ts'

export const stores = new WeakMap<object, Engine>()

export function storeOf(db: object): Engine {
  const store = stores.get(db)
  if (store === undefined) throw notOpen()
  return store
}
