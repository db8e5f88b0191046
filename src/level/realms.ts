// A realm is one set of JavaScript's built-in classes. Jest and `node:vm` run code in a realm of their own, so a program
// can meet a Map that is not `instanceof Map`. msgpackr tests values that way, and would store such a Map as `{}`.

const TypedArray: abstract new () => unknown = Object.getPrototypeOf(Uint8Array)

/** The language's own name for a value's kind, which is the same in every realm. */
const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1)
const classNamed = (name: string) => Reflect.get(globalThis, name)

const COPIERS: Record<string, (value: never) => unknown> = {
  Map: (map: Map<unknown, unknown>) => new Map(map),
  Set: (set: Set<unknown>) => new Set(set),
  Date: (date: Date) => new Date(date),
  RegExp: (pattern: RegExp) => new RegExp(pattern),
  Error: ({ name, message, cause }: Error) => Object.assign(new Error(message, { cause }), { name }),
  ArrayBuffer: (buffer: ArrayBuffer) => new Uint8Array(buffer).slice().buffer,
  DataView: (view: DataView) => new DataView(view.buffer, view.byteOffset, view.byteLength),
}

/** Whether `value` is an instance of a built-in class from another realm. */
export function isForeign(value: unknown): boolean {
  const tag = tagOf(value)
  if (Object.hasOwn(COPIERS, tag)) return !(value instanceof classNamed(tag))
  return ArrayBuffer.isView(value) && !(value instanceof TypedArray)
}

/** A shallow copy of a foreign value, made from this realm's class. */
export function toThisRealm(value: unknown): unknown {
  const tag = tagOf(value)
  const copy = COPIERS[tag]?.(value as never) ?? new (classNamed(tag))(value)
  // Jest takes Uint8Array from the outer realm, and the other typed arrays from its own. Cloning gives the outer's.
  return isForeign(copy) ? structuredClone(copy) : copy
}
