// Node's built-in modules as the standalone page's worker gets them. The build resolves every `node:` import through
// `builtinModule`, so the engine needs no special case for browsers. Only what a store in memory uses is provided.
// Anything else can be imported, and throws if it is called.

import { buf as signedCrc32 } from 'crc-32'
import { EventEmitter } from 'events'
import { basename, dirname, join, resolve } from 'pathe'
import { Buffer } from './node-globals.ts'

const strictUtf8 = new TextDecoder('utf-8', { fatal: true })

function isUtf8(bytes: Uint8Array): boolean {
  try {
    strictUtf8.decode(bytes)
    return true
  } catch {
    return false
  }
}

const sleep = (ms: number): Promise<void> => new Promise((wake) => setTimeout(wake, ms))

/** A message comes in the next turn of the event loop, whereas browsers delay a chain of timers by 4 ms each. */
const channel = new MessageChannel()
const waiting: (() => void)[] = []
Object.assign(channel.port1, { onmessage: () => waiting.shift()?.() })

function nextTurn(): Promise<void> {
  channel.port2.postMessage(null)
  return new Promise((wake) => waiting.push(wake))
}

const PROVIDED: Record<string, object> = {
  'node:buffer': { Buffer, isUtf8 },
  'node:events': { EventEmitter },
  'node:path': { basename, dirname, join, resolve, sep: '/' },
  'node:timers/promises': { scheduler: { wait: sleep, yield: nextTurn }, setTimeout: sleep, setImmediate: nextTurn },
  'node:util': { inspect: (value: unknown): string => JSON.stringify(value) },
  'node:zlib': { crc32: (bytes: Uint8Array, seed = 0): number => signedCrc32(bytes, seed) >>> 0 },
}

/** Any property of this can be read, as modules do with constants while they load, and is unavailable in its turn. */
function unavailable(name: string): object {
  function refuse(): never {
    throw new Error(`${name} is not available in a browser.`)
  }
  return new Proxy(refuse, {
    get(_, property) {
      if (property === Symbol.toPrimitive) return () => name
      return typeof property === 'symbol' || property === '__esModule' ? undefined : unavailable(`${name}.${property}`)
    },
  })
}

export function builtinModule(name: string): object {
  return Object.setPrototypeOf({ ...PROVIDED[name] }, unavailable(name))
}
