// The 'msgpack' encoding. level-transcoder knows an encoding of ours by name only once it has met it,
// and each database and sublevel has a transcoder of its own, so each is introduced as it is made.

import type { AbstractLevel, Transcoder } from 'abstract-level'
import { Packr } from 'msgpackr'

// `moreTypes` keeps Set and typed arrays, and `copyBuffers` keeps decoded binary data apart from its neighbours.
// There are no shared `structures`, so each stored value decodes by itself.
const packr = new Packr({ moreTypes: true, copyBuffers: true })

const msgpack: Transcoder.IEncoding<unknown, Buffer, unknown> = {
  name: 'msgpack',
  format: 'buffer',
  encode: (value) => packr.pack(value),
  decode: (bytes) => packr.unpack(bytes),
}

/** For a constructor's options, which are read before `registerMsgpack` can be called. */
export function resolveMsgpack<T extends { keyEncoding?: unknown; valueEncoding?: unknown }>(options?: T): T {
  const resolved = { ...options } as T
  if (resolved.keyEncoding === 'msgpack') resolved.keyEncoding = msgpack
  if (resolved.valueEncoding === 'msgpack') resolved.valueEncoding = msgpack
  return resolved
}

export function registerMsgpack(
  db: Pick<AbstractLevel<unknown>, 'supports'> & { keyEncoding(e: never): unknown },
): void {
  // A user's own encoding of this name, given to the constructor, keeps the name.
  if (db.supports.encodings.msgpack) return
  db.keyEncoding(msgpack as never)
  db.supports.encodings.msgpack = true
}
