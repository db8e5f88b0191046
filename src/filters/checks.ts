// The limits of every filter, and the checks of a caller's arguments against them. A value of the wrong type is a
// TypeError, one out of range is a RangeError, and both name the option.

/** 512 MiB. Every bit's index then fits the 32 bits that JavaScript's shifts work on. */
export const MAX_BITS = 2 ** 32

/** More than the lowest rate needs. It bounds the work that a byte form can ask of a lookup. */
export const MAX_HASHES = 128

/** Near this rate, collisions of the 64-bit hash cause more false positives than the filter does. */
export const MIN_RATE = 1e-15

export const MAX_COUNT = Number.MAX_SAFE_INTEGER

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw new TypeError(`${name} must be a number, not ${typeName(value)}`)
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new RangeError(`${name} must be an integer from ${min} to ${max}, not ${value}`)
  }
  return value
}

export function checkRate(name: string, value: unknown, min = MIN_RATE): number {
  if (typeof value !== 'number') throw new TypeError(`${name} must be a number, not ${typeName(value)}`)
  if (!(value >= min && value < 1)) throw new RangeError(`${name} must be at least ${min} and below 1, not ${value}`)
  return value
}

export function checkOptions(options: unknown): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`options must be an object, not ${typeName(options)}`)
  }
}

/** Also true of a Uint8Array from another realm (an iframe, a test sandbox), which `instanceof` misses. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || (ArrayBuffer.isView(value) && typeName(value) === 'Uint8Array')
}

export function typeName(value: unknown): string {
  if (value === null) return 'null'
  return typeof value === 'object' ? Object.prototype.toString.call(value).slice(8, -1) : typeof value
}
