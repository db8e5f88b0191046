// MongoDB's Extended JSON wraps a value that JSON has no type for in an object of one field, as in { "$oid": "…" }.
// One collection can mix such ids with plain strings and numbers, so as a key each is read as the text that it wraps.

const WRAPS_TEXT = ['$oid', '$uuid', '$symbol', '$numberInt', '$numberLong', '$numberDouble', '$numberDecimal']
const UUID_SUBTYPE = 4

function dateText(date: unknown): string | undefined {
  if (typeof date === 'string') return date
  const ms = typeof date === 'number' ? date : Number(wrappedText(date))
  // As the relaxed form of the same date spells it.
  return new Date(ms).toJSON()?.replace('.000Z', 'Z')
}

function binaryText({ base64, subType }: Record<string, unknown>): string | undefined {
  if (typeof base64 !== 'string') return undefined
  if (Number(subType) !== UUID_SUBTYPE) return base64
  const hex = Buffer.from(base64, 'base64').toString('hex')
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12})$/, '$1-$2-$3-$4-$5')
}

/** Undefined if the value is no such wrapper. */
export function wrappedText(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  const fields = Object.entries(value)
  if (fields.length !== 1) return undefined
  const [[name, inner]] = fields
  if (name === '$date') return dateText(inner)
  if (name === '$binary') return binaryText(Object(inner))
  return WRAPS_TEXT.includes(name) && typeof inner === 'string' ? inner : undefined
}
