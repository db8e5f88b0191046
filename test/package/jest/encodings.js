// For each encoding, a function that makes a distinct value of its kind from a number.

const text = (n) => `value ${n} é ${'x'.repeat(n % 200)}`
const bytes = (n) => Buffer.concat([Buffer.of(0xff, 0, n % 256), Buffer.from(text(n))])
const record = (n) => ({ n, text: text(n), list: [n, null, { half: n / 2 }] })

export const VALUES = {
  utf8: text,
  json: record,
  buffer: bytes,
  view: (n) => Uint8Array.from(bytes(n)),
  hex: (n) => bytes(n).toString('hex'),
  base64: (n) => bytes(n).toString('base64'),
  msgpack: (n) => ({ ...record(n), at: new Date(n), set: new Set([n]), map: new Map([[n, 'a']]), bytes: bytes(n) }),
  'msgpack-standard': (n) => ({ ...record(n), at: new Date(n), bytes: bytes(n) }),
}
