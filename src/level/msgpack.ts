// The two MessagePack encodings, built on the same level-transcoder class as abstract-level's own binary encodings.
// A transcoder knows an encoding by name only after it has been given the encoding itself. Each database and sublevel
// has a transcoder of its own, so each of them registers both encodings in its constructor.

import type { AbstractLevel } from 'abstract-level'
import { BufferFormat } from 'level-transcoder/lib/formats.js'
import type { Options, Packr } from 'msgpackr'
import { installGlobalRequire } from './lend-require.ts'
import { isForeign, toThisRealm } from './realms.ts'
import { requireMsgpackr } from './require-msgpackr.cjs'

/**
 * msgpackr's options for each encoding. Stored values depend on them. There are no shared `structures`, so each value
 * can be decoded by itself. `copyBuffers` keeps decoded binary data from sharing memory with the data around it.
 */
export const MSGPACK_OPTIONS = {
  // msgpackr's own dialect: objects are records, and extensions keep Set and typed arrays.
  msgpack: { moreTypes: true, copyBuffers: true },
  // Only what the MessagePack specification defines.
  'msgpack-standard': {
    useRecords: false,
    mapsAsObjects: true,
    encodeUndefinedAsNil: true,
    onInvalidDate: () => null,
    // The shortest header for each map. The fixed one can't count past 65,535 keys.
    variableMapSize: true,
    // Other languages write any integer past 32 bits as 64. It becomes a BigInt only if a number can't hold it.
    int64AsType: 'auto' as Options['int64AsType'],
    copyBuffers: true,
  },
} satisfies Record<string, Options>

/** msgpackr keeps the last buffer that it wrote and the last that it read. Above this size, we swap in small ones. */
const MAX_KEPT_BYTES = 4 << 20

type Name = keyof typeof MSGPACK_OPTIONS

/** msgpackr's extensions are global, so the one for foreign values applies only while one of these encodings packs. */
let isPacking = false
const FOREIGN = { [Symbol.hasInstance]: (value: unknown) => isPacking && isForeign(value) }

/** msgpackr and its addon take longer to load than the store does, so they wait for the first value. */
function loadPackr(name: Name): Packr {
  const removeRequire = installGlobalRequire()
  try {
    const { addExtension, Packr } = requireMsgpackr()
    addExtension({ Class: FOREIGN as never, write: toThisRealm })
    return new Packr({ ...MSGPACK_OPTIONS[name] })
  } finally {
    removeRequire()
  }
}

function encodingNamed(name: Name): BufferFormat<unknown, unknown> {
  let loaded: Packr | undefined
  const packr = () => (loaded ??= loadPackr(name))
  const encode = (value: unknown): Buffer => {
    try {
      isPacking = true
      const bytes = packr().pack(value)
      if (bytes.buffer.byteLength > MAX_KEPT_BYTES) packr().useBuffer(Buffer.alloc(8192))
      return bytes
    } finally {
      isPacking = false
    }
  }
  const decode = (bytes: Buffer): unknown => {
    try {
      return packr().unpack(bytes)
    } finally {
      if (bytes.length > MAX_KEPT_BYTES) packr().unpack(Buffer.alloc(1))
    }
  }
  return new BufferFormat({ name, encode, decode })
}

const ENCODINGS = new Map((Object.keys(MSGPACK_OPTIONS) as Name[]).map((name) => [name, encodingNamed(name)]))

/** For a constructor's options, which are read before `registerMsgpack` can be called. */
export function resolveMsgpack<T extends { keyEncoding?: unknown; valueEncoding?: unknown }>(options?: T): T {
  const resolved = { ...options } as T
  for (const option of ['keyEncoding', 'valueEncoding'] as const) {
    const encoding = ENCODINGS.get(resolved[option] as Name)
    if (encoding !== undefined) resolved[option] = encoding
  }
  return resolved
}

export function registerMsgpack(
  db: Pick<AbstractLevel<unknown>, 'supports'> & { keyEncoding(e: never): unknown },
): void {
  for (const [name, encoding] of ENCODINGS) {
    // A user's own encoding of this name, given to the constructor, keeps the name.
    if (db.supports.encodings[name]) continue
    db.keyEncoding(encoding as never)
    db.supports.encodings[name] = true
  }
}
